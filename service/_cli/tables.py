"""Tables in the terminal."""

from rich import box
from rich.table import Table

from modco.service._cli.display import console


def new_table(*headings: str, text_columns: int = 1) -> Table:
    table = Table(box=box.HORIZONTALS)
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="left" if place < text_columns else "right", overflow="fold")
    return table


def print_table(table: Table) -> None:
    # A number folded over two lines would be misread, so a wide table overflows instead.
    table.width = console.measure(table, options=console.options.update_width(10_000)).maximum
    console.print(table, crop=False)
