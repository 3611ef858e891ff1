"""Tables in the terminal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from textwrap import wrap

from rich import box
from rich.cells import cell_len
from rich.table import Table
from rich.text import Text

from modco.service._cli.display import console, has_width, inert

_GAP = 2
_NARROWEST_NOTE = 20


def new_table(*headings: str, text_columns: int = 1) -> Table:
    table = Table(box=box.HORIZONTALS, padding=(0, 1, 0, 0), pad_edge=False)
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="left" if place < text_columns else "right", overflow="fold")
    return table


def print_table(table: Table) -> None:
    # A number folded over two lines would be misread, so a wide table overflows instead.
    table.width = console.measure(table, options=console.options.update_width(10_000)).maximum
    console.print(table, crop=False)


def better(directions: Mapping[str, str], name: str) -> str:
    """The mark for which way an objective is better."""
    down, up = ("min", "max") if console.options.ascii_only else ("↓", "↑")
    return {"minimize": down, "maximize": up}.get(directions.get(name, ""), "")


def legend_of(directions: Mapping[str, str]) -> str:
    words = {"minimize": "lower", "maximize": "higher"}
    marks = dict.fromkeys(
        f"{better(directions, name)} {words[way]} is better" for name, way in directions.items()
    )
    return f"{', '.join(marks)}." if marks else ""


@dataclass(frozen=True)
class SheetRow:
    name: str
    cells: Sequence[str]
    unit: str = ""
    note: str = ""
    """Words beside the name. They give way to the numbers."""
    style: str = ""


@dataclass
class Sheet:
    """Named rows in sections, with a column for each design, run or objective."""

    title: str
    headings: Sequence[str]
    sections: list[Sequence[SheetRow]] = field(default_factory=list)

    def add(self, rows: Sequence[SheetRow]) -> None:
        if rows:
            self.sections.append(rows)

    def show(self) -> None:
        """Columns that do not fit go into further tables below."""
        rows = [SheetRow(self.title, self.headings), *(row for section in self.sections for row in section)]
        unit = max(_width(row.unit) for row in rows)
        names = max(_width(row.name) for row in rows)
        noted = max((_width(f"{row.name}: {row.note}") for row in rows if row.note), default=0)
        widths = [max(_width(row.cells[at]) for row in rows) + _GAP for at in range(len(self.headings))]
        room = console.width - _GAP - (unit and unit + _GAP)
        least = max(names, min(noted, _NARROWEST_NOTE))
        for columns in _groups(widths, room - least) if has_width() else [range(len(widths))]:
            self._show_part(columns, max(least, room - sum(widths[at] for at in columns)), has_units=unit > 0)

    def _show_part(self, columns: range, name_width: int, *, has_units: bool) -> None:
        left = [self.title, ""] if has_units else [self.title]
        table = new_table(
            *map(inert, [*left, *(self.headings[at] for at in columns)]), text_columns=len(left)
        )
        for section in self.sections:
            for row in section:
                unit = [Text(inert(row.unit), "dim")] if has_units else []
                cells = (inert(row.cells[at]) for at in columns)
                table.add_row(_label(row, name_width), *unit, *cells, style=row.style)
            table.add_section()
        print_table(table)


def _label(row: SheetRow, width: int) -> Text:
    if not row.note:
        return Text(inert(row.name))
    lines = wrap(inert(f"{row.name}: {row.note}"), width, subsequent_indent="  ", break_long_words=False)
    label = Text("\n".join(lines))
    label.stylize("dim", len(row.name))
    return label


def _groups(widths: Sequence[int], room: int) -> list[range]:
    """As few as fit, and of like size, so that no column stands alone without need."""
    for count in range(1, len(widths)):
        size = -(-len(widths) // count)
        groups = [range(at, min(at + size, len(widths))) for at in range(0, len(widths), size)]
        if all(sum(widths[at] for at in group) <= room for group in groups):
            return groups
    # If not even one fits beside the names, splitting gains nothing.
    is_hopeless = not widths or max(widths) > room
    return [range(len(widths))] if is_hopeless else [range(at, at + 1) for at in range(len(widths))]


def _width(text: str) -> int:
    return max(map(cell_len, text.split("\n")))
