"""Whether a catalogue's column holds numbers or names: `304H` is a steel, and `10M` may be a resistor or a bar."""

import re
from typing import NamedTuple

from modco.simulators._common import shown
from modco.simulators._parsing.quantities import read_quantity
from modco.simulators._parsing.tables.cells import as_text
from modco.simulators._parsing.tables.headings import identifier, unit_of
from modco.simulators._parsing.tables.lines import is_number
from modco.simulators._parsing.tables.table import Column
from modco.simulators._parsing.units import is_unit

_NAMING = re.compile(
    r"(?:^|_)(?:grade|name|part|type|model|class|fit|designation|code|alloy|material|steel|magnet|rebar|bar|series|id"
    r"|mpn|sku|article|thread|profile|section|bearing|temper)s?(?:$|_(?:no|nr|number|size)$)"
)
_MEASURING = re.compile(
    r"value|ohm|resist|farad|capac|henr|induct|volt|current|power|watt|freq|mass|weight|force|load|time|^[rlcv]\d*$"
)
_CODE = re.compile(r"\d+[A-Za-z]{1,3}\d{0,2}")
_DOUBTFUL = re.compile(r"\d+[HFVAWNJRgsMGTK]")
"""Read as a quantity, but as well a grade, a thread's class or a model."""
_PREFIX_OR_UNIT = re.compile(r"[\d.,]+ [GM]")
_EXACT_DIGITS = 15
_GAP = re.compile(r"(?i)[-\u2013\u2014\u2026.]*|n/?a")
_ZERO_FIRST = re.compile(r"0\d")
_FRACTION = re.compile(r"(?:\d+[- ])?\d+/\d+\"?")
_WITH_SUFFIX = re.compile(r"[-+±<>]?[-\d.,/ ]*\d ?([^-\d.,/ ].*)")


class Meaning(NamedTuple):
    is_numbers: bool
    doubt: str = ""
    """Names a cell that may have been meant the other way."""


def meaning_of(column: Column) -> Meaning:
    if column.table.reading == 1:
        return Meaning(column.mostly_numbers)
    texts = [as_text(cell) for cell in column.cells]
    header = identifier(column.header)
    is_naming = bool(_NAMING.search(header)) and not unit_of(column.header)
    if not column.mostly_numbers:
        # Where all else is a gap, the gaps are the fault.
        if (
            not is_naming
            and all(is_number(text) or _GAP.fullmatch(text) for text in texts)
            and not any(map(_ZERO_FIRST.match, texts))
        ):
            return Meaning(True)
        return Meaning(False, "" if is_naming else _unknown_unit(column, texts))
    if is_naming and any(text.isdigit() and len(text) > _EXACT_DIGITS for text in texts):
        return Meaning(False)
    lettered = [row for row, text in enumerate(texts) if not re.fullmatch(r"\d*", text)]
    if all(_PREFIX_OR_UNIT.fullmatch(text) for text in texts) and not _MEASURING.search(header):
        taken = "is read with a prefix. If that is a unit, such as gauss, move it to the header."
        return Meaning(True, f"{column.place(0)}: {shown(texts[0])} {taken}")
    if not lettered or not all(_CODE.fullmatch(texts[row]) for row in lettered):
        return Meaning(True)
    if is_naming and any(read_quantity(texts[row]) is None for row in lettered):
        return Meaning(False)
    is_doubtful = all(_DOUBTFUL.fullmatch(texts[row]) for row in lettered)
    if not is_naming and (not is_doubtful or unit_of(column.header) or _MEASURING.search(header)):
        return Meaning(True)
    first = lettered[0]
    is_numbers = not is_doubtful or not (
        is_naming or any(texts[row].endswith(("H", "g")) for row in lettered)
    )
    amount = (
        f"the number {float(quantity.value):g}" if (quantity := read_quantity(texts[first])) else "a number"
    )
    taken = f"{amount}, and not as a name" if is_numbers else f"a name, and not as {amount}"
    return Meaning(is_numbers, f"{column.place(first)}: {shown(texts[first])} is read as {taken}.")


def _unknown_unit(column: Column, texts: list[str]) -> str:
    """Amounts in a unit that cannot be converted would pass for names, and lose their order."""
    suffixes = [found[1] if (found := _WITH_SUFFIX.fullmatch(text)) else "" for text in texts]
    spaced = {suffix for suffix, text in zip(suffixes, texts, strict=True) if text.endswith(f" {suffix}")}
    amounts = [
        row
        for row, suffix in enumerate(suffixes)
        if suffix and ((is_unit(suffix) and len(suffix) > 1) or suffix in ('"', "°") or spaced == {suffix})
    ]
    amounts += [
        row
        for row, text in enumerate(texts)
        if not suffixes[row] and (_FRACTION.fullmatch(text) or is_number(text))
    ]
    unknown = [row for row in amounts if read_quantity(texts[row]) is None]
    if not unknown or 2 * len(amounts) <= len(texts):
        return ""
    return (
        f"{column.place(unknown[0])}: modco cannot convert {shown(texts[unknown[0]])}, "
        "so the column is taken as names, "
        "with no order. For numbers, write decimals, with the unit in the header."
    )
