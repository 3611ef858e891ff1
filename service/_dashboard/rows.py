"""What the table of candidates is made of."""

from collections.abc import Sequence

from modco.service._common import Answer, Value
from modco.service._dashboard.formatting import written

MOST_ROWS = 200
UNFOLDED_ROWS = 25


class Cell(Answer):
    text: str
    exact: str = ""
    bar: float | None = None
    """From 0 to 1."""
    tone: str = ""
    note: str = ""
    error: str = ""
    """The standard error of a mean."""
    details: tuple[str, ...] = ()
    """Lines below the value."""
    alike: tuple[int, ...] = ()
    """The other designs, counted from 1, that the simulator cannot tell from this one."""


class Row(Answer):
    name: str
    description: str = ""
    hint: str = ""
    cells: list[Cell]


class Part(Answer):
    title: str
    hint: str
    rows: list[Row]
    folded: bool = False


def part_of(title: str, hint: str, rows: list[Row], *, folded: bool = False) -> Part:
    if len(rows) > MOST_ROWS:
        hint = f"the first {MOST_ROWS} of {len(rows):,}; the export has all"
    return Part(title=title, hint=hint, rows=rows[:MOST_ROWS], folded=folded or len(rows) > UNFOLDED_ROWS)


def cells_of(
    values: Sequence[Value | None], unit: str, *, digits: int = 4, parts: bool = False
) -> list[Cell]:
    texts = written(values, digits=digits, parts=parts, unit=unit)
    return [
        Cell(text=text, exact="" if value is None else str(value))
        for text, value in zip(texts, values, strict=True)
    ]
