"""Numbers in cells. What one cell leaves open, the others may settle; nothing is guessed."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property

from modco.simulators._common import InputError, Reading, shown
from modco.simulators._parsing.quantities import Quantity, read_quantity

Cell = str | float
Row = tuple[int, list[Cell]]
"""Its number as a spreadsheet shows it, and its cells."""

EMPTY_CELL = "it is empty. Fill it in, or delete the row."

_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?])")
_PLUS_MINUS = re.compile(r"(?:±|\+/?-)\s*(?=[\d.,])")
_OHM = re.compile("(?i)\N{GREEK CAPITAL LETTER OMEGA}|ohms?|R")
_CURRENCY = re.compile(r"^(?:[$€£¥]|EUR|USD|GBP|CHF)\s?|\s?(?:[$€£¥]|EUR|USD|GBP|CHF)$")
_DIGITS = re.compile(r"([+\-\N{MINUS SIGN}]?)([0-9.,]+(?:[\s'\u2019][0-9]{3}(?![0-9])[0-9.,]*)*)(.*)")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
"""1,234 and 1.234 are a thousand in one country and about one in another."""
_BY_MARK = {
    mark: re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}\s'\u2019][0-9]{{3}})+)(?:[{mark}][0-9]*)?")
    for mark, group in (".,", ",.")
}
_ALSO_UNITS = {
    "T": ("tesla", "tera"),
    "G": ("gauss", "giga"),
    "M": ("molar", "mega"),
    "K": ("kelvin", "kilo"),
}


class ErrorCell(str):
    """A workbook's cell whose formula failed."""


def is_error(cell: Cell) -> bool:
    return isinstance(cell, ErrorCell) or (isinstance(cell, str) and _ERROR.fullmatch(cell) is not None)


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def tidy_cell(text: str) -> str:
    """Without the differences that cannot be seen: macOS's separate accents, and spaces of other kinds."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ").replace("\u200b", "")
    return text.strip()


class AmbiguousNumber(InputError):
    """The cell is a number, but it could be either of two."""


def _parts(cell: str) -> tuple[str, str, str] | None:
    """The sign, the digits with their marks, and the rest."""
    match = _DIGITS.fullmatch(_CURRENCY.sub("", cell)) if len(cell) < 100 else None
    return (match[1], match[2], match[3]) if match else None


def _marks(digits: str, rest: str) -> list[str]:
    """The decimal marks with which the digits make sense."""
    if _EITHER.fullmatch(digits) and re.match(r"[eEdD][+-]?[0-9]", rest):
        return [digits[-4]]
    return [mark for mark, pattern in _BY_MARK.items() if pattern.fullmatch(digits)]


def _read(parts: tuple[str, str, str], mark: str) -> Quantity | None:
    sign, digits, rest = parts
    return read_quantity(sign + re.sub(f"[^0-9{mark}]", "", digits).replace(mark, ".") + rest)


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell shows beyond doubt."""
    found = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and (parts := _parts(cell)):
            marks = _marks(*parts[1:])
            if len(marks) == 1 and marks[0] not in found and _read(parts, marks[0]):
                found.add(marks[0])
    return found


class NumberReader:
    """Reads the cells of one column. `unit` is the one that its header names."""

    def __init__(
        self, cells: list[Cell], marks: set[str], *, point_is_usual: bool, unit: str, reading: Reading
    ) -> None:
        self._reading = reading
        self._cells = cells
        self._marks = marks
        self._point_is_usual = point_is_usual
        self._unit = unit
        self._scaled = (one := read_quantity(f"1 {unit}")) is not None and one.value != 1

    def read(self, cell: Cell) -> float:
        if not isinstance(cell, str):
            return cell
        if not cell:
            raise InputError(EMPTY_CELL)
        if is_error(cell):
            raise InputError(f"it holds the error {cell}. Correct its formula, or delete the row.")
        cell = self._without_plus_minus(cell)
        if (quantity := self._quantity(cell)) is None:
            raise InputError(
                f"{shown(cell)} is not a number. Write it like 0.5, 4k7 or 100 nF, "
                "and put any other unit in the header."
            )
        self._check_unit(cell, quantity)
        return quantity.value

    @property
    def has_bare_numbers_among_units(self) -> bool:
        return "" in self._suffixes and any(self._suffixes.values())

    def _without_plus_minus(self, cell: str) -> str:
        sign = _PLUS_MINUS.match(cell) if self._reading > 1 else None
        return cell[sign.end() :] if sign else cell

    def _quantity(self, cell: str) -> Quantity | None:
        if (parts := _parts(cell)) is None or not (marks := _marks(*parts[1:])):
            return None
        if len(marks) == 1 or not _EITHER.fullmatch(parts[1]) or not _read(parts, "."):
            return _read(parts, marks[0])
        if len(self._marks) == 1:
            return _read(parts, *self._marks)
        if not self._marks and self._point_is_usual and "." in parts[1]:
            return _read(parts, ".")
        whole, fraction = re.split("[.,]", parts[1])
        raise AmbiguousNumber(
            f"{shown(cell)} could mean {whole}{fraction} or {whole}.{fraction}. "
            f"Write it as {whole}{fraction} or {parts[1]}0, or name a catalog's mark with decimal = ','."
        )

    @cached_property
    def _suffixes(self) -> dict[str, str]:
        """Each suffix in the column, with its unit."""
        texts = (
            _parts(self._without_plus_minus(cell) if isinstance(cell, str) else "1")
            for cell in set(self._cells)
            if self._reading == 1 or cell not in (0, "0")
        )
        quantities = (read_quantity(f"1{rest}") for rest in {parts[2] for parts in texts if parts})
        return {quantity.suffix: quantity.unit for quantity in quantities if quantity}

    def _check_unit(self, cell: str, quantity: Quantity) -> None:
        if quantity.suffix == "m":
            self._require_prefixes(cell, "metres", "milli")
        elif quantity.suffix == "K" and not cell[-2].isdigit():
            self._require_prefixes(cell, "kelvin", "kilo")
        elif self._reading > 1 and quantity.suffix in ("T", self._unit) and quantity.suffix in _ALSO_UNITS:
            self._require_prefixes(cell, *_ALSO_UNITS[quantity.suffix])
        # A bare number beside 4k7 is in ohms, but one beside 5 mm or 5 % could be on either scale.
        rescales = self._scaled or (quantity.unit in ("%", "m", "kg") and quantity.suffix != "kg")
        if self._reading > 1 and quantity.unit and not _OHM.fullmatch(quantity.unit):
            rescales |= quantity.suffix != quantity.unit and self._bare_may_be_prefixed
        if quantity.suffix and rescales and "" in self._suffixes:
            raise AmbiguousNumber(
                f"{shown(cell)} has a unit, but other cells of its column have none. Write them all alike."
            )
        if self._reading > 1 and quantity.unit and (other := self._other_unit(quantity.unit)):
            raise AmbiguousNumber(
                f"{shown(cell)} is in {quantity.unit}, but other cells of its column are in {other}."
            )

    @cached_property
    def _bare_may_be_prefixed(self) -> bool:
        """Whether a bare number fits the others better with their prefix: 5 among 20 kN, but not 1e-7 among 4.7 µF."""
        found = [
            self._quantity(self._without_plus_minus(cell))
            if isinstance(cell, str)
            else Quantity(cell, "", "")
            for cell in set(self._cells)
        ]
        bare = [
            math.log(abs(number.value)) for number in found if number and number.value and not number.suffix
        ]
        amounts = {
            number.suffix: math.log(abs(number.value))
            for number in sorted(filter(None, found))
            if number.value and number.unit
        }
        prefixes = {suffix: math.log(one.value) for suffix in amounts if (one := read_quantity(f"1{suffix}"))}
        return any(
            min(abs(number + prefixes[suffix] - amount) for suffix, amount in amounts.items())
            < min(abs(number - amount) for amount in amounts.values())
            for number in bare
            if amounts
        )

    def _other_unit(self, unit: str) -> str:
        others = (other for other in self._suffixes.values() if other and other != unit)
        return next((other for other in others if not (_OHM.fullmatch(other) and _OHM.fullmatch(unit))), "")

    def _require_prefixes(self, cell: str, unit: str, prefix: str) -> None:
        """A letter that is also a unit counts as a prefix only among other bare prefixes."""
        if not any(suffix not in ("", cell[-1]) and not of for suffix, of in self._suffixes.items()):
            raise AmbiguousNumber(
                f"{shown(cell)} could be {unit} or {prefix}. Write plain numbers, the unit in the header."
            )
