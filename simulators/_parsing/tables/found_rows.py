"""What is kept of the rows of a solver's table."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class TableRows:
    """The wanted cells of a table's rows."""

    columns: list[list[str]]
    lines: list[int] = field(default_factory=list)
    """Counted from 1."""
    faults: dict[int, str] = field(default_factory=dict)
    """By row: why it cannot be read."""
    summaries: set[int] = field(default_factory=set)
    """Rows such as `Total`."""
    doubt: str = ""
    left_out: str = ""
    """The doubt about a summary that may be a row."""
    samples: set[str] = field(default_factory=set)
    """Some cells of any column that hold a comma, to tell the decimal mark by."""

    def add(self, line: int, cells: Sequence[str]) -> None:
        self.lines.append(line)
        for column, cell in zip(self.columns, cells, strict=True):
            column.append(cell)

    def add_fault(self, line: int, message: str) -> None:
        self.faults[len(self.lines)] = message
        self.add(line, [""] * len(self.columns))

    def spoil(self, row: int, message: str) -> None:
        self.faults[row] = message
        for column in self.columns:
            column[row] = ""
