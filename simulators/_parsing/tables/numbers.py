"""Numbers in cells. What one cell leaves open, the others may settle; nothing is guessed."""

import re
from collections.abc import Iterable
from functools import cached_property

from modco.simulators._common import InputError, shown
from modco.simulators._parsing.quantities import Quantity, read_quantity
from modco.simulators._parsing.tables.grids import Cell

EMPTY_CELL = "it is empty, or holds an error. Fill it in, or delete the row."

_CURRENCY = re.compile(r"^(?:[$€£¥]|EUR|USD|GBP|CHF)\s?|\s?(?:[$€£¥]|EUR|USD|GBP|CHF)$")
_DIGITS = re.compile(r"([+\-\N{MINUS SIGN}]?)([0-9.,]+(?:[\s'\u2019][0-9]{3}(?![0-9])[0-9.,]*)*)(.*)")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
"""1,234 and 1.234 are a thousand in one country and about one in another."""
_BY_MARK = {
    mark: re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}\s'\u2019][0-9]{{3}})+)(?:[{mark}][0-9]*)?")
    for mark, group in (".,", ",.")
}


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
    """Reads the cells of one column. It is `scaled` if its header has a unit with a prefix, such as nF."""

    def __init__(self, cells: list[Cell], marks: set[str], *, point_is_usual: bool, scaled: bool) -> None:
        self._cells = cells
        self._marks = marks
        self._point_is_usual = point_is_usual
        self._scaled = scaled

    def read(self, cell: Cell) -> float:
        if not isinstance(cell, str):
            return cell
        if not cell:
            raise InputError(EMPTY_CELL)
        if (quantity := self._quantity(cell)) is None:
            raise InputError(
                f"{shown(cell)} is not a number. Write it like 0.5, 4k7 or 100 nF, "
                "and put any other unit in the header."
            )
        self._check_unit(cell, quantity)
        return quantity.value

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
        texts = (_parts(cell if isinstance(cell, str) else "1") for cell in set(self._cells))
        quantities = (read_quantity(f"1{rest}") for rest in {parts[2] for parts in texts if parts})
        return {quantity.suffix: quantity.unit for quantity in quantities if quantity}

    def _check_unit(self, cell: str, quantity: Quantity) -> None:
        if quantity.suffix == "m":
            self._require_prefixes(cell, "metres", "milli")
        elif quantity.suffix == "K" and not cell[-2].isdigit():
            self._require_prefixes(cell, "kelvin", "kilo")
        # A bare number beside 4k7 is in ohms, but one beside 5 mm or 5 % could be on either scale.
        rescales = self._scaled or (quantity.unit in ("%", "m", "kg") and quantity.suffix != "kg")
        if quantity.suffix and rescales and "" in self._suffixes:
            raise AmbiguousNumber(
                f"{shown(cell)} has a unit, but other cells of its column have none. Write them all alike."
            )

    def _require_prefixes(self, cell: str, unit: str, prefix: str) -> None:
        """A letter that is also a unit counts as a prefix only among other bare prefixes."""
        if not any(suffix not in ("", cell[-1]) and not of for suffix, of in self._suffixes.items()):
            raise AmbiguousNumber(
                f"{shown(cell)} could be {unit} or {prefix}. Write plain numbers, the unit in the header."
            )
