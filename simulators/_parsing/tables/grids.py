"""The ways in which a file can be read as rows of cells: one per sheet, or one per separator."""

import csv
import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from modco.simulators._common import InputError, limits
from modco.simulators._parsing.text import decode

Cell = str | float
Row = tuple[int, list[Cell]]
"""Its number as a spreadsheet shows it, and its cells."""

_SEPARATORS = ";\t,| "
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_TOO_LARGE = (
    f"a table may have {limits.TABLE_CELLS:,} cells and {limits.TABLE_BYTES // limits.MIB} MiB. "
    "Remove the rows and columns that are not needed."
)
_UNREADABLE = "this workbook cannot be read. Save it as xlsx or CSV, without a password."


@dataclass(frozen=True)
class Grid:
    rows: Callable[[], Iterator[Row]]
    sheet: str = ""
    separator: str = ""


def grids(content: bytes) -> list[Grid]:
    if len(content) > limits.TABLE_BYTES:
        raise InputError(_TOO_LARGE)
    if content.startswith(_OLD_EXCEL):
        raise InputError(_UNREADABLE)
    return _sheets(content) if content.startswith(_ZIP) else _separations(decode(content))


def _separations(text: str) -> list[Grid]:
    if text.count("\n") + max(map(text.count, _SEPARATORS.strip(" "))) > limits.TABLE_CELLS:
        raise InputError(_TOO_LARGE)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separators = declared[1] if declared and declared[1] in _SEPARATORS else _SEPARATORS
    return [Grid(partial(_split, text, separator), separator=separator) for separator in separators]


def _split(text: str, separator: str) -> Iterator[Row]:
    lines = (line[0].strip(" \n") + "\n" for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    cells = 0
    try:
        for number, row in enumerate(reader, start=1):
            if (cells := cells + len(row)) > limits.TABLE_CELLS:
                raise InputError(_TOO_LARGE)
            if any(cell.partition("\n")[2].count(separator) >= max(len(row) - 1, 1) for cell in row):
                raise InputError(f"row {number} opens a quote that swallows the rows below. Close it.")
            yield number, [_tidy(cell) for cell in row]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} cannot be read: {error}. Check its quotes.") from None


def _sheets(content: bytes) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        _check_unpacked_size(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        raise InputError(_UNREADABLE) from None
    return [Grid(partial(_numbered, rows), sheet=name) for name, rows in sheets.items()]


def _check_unpacked_size(content: bytes) -> None:
    """The reader holds each sheet as a full rectangle, however few of its cells are filled."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(_UNREADABLE)
        if sum(part.file_size for part in parts) > limits.TABLE_BYTES:
            raise InputError(_TOO_LARGE)
        if sum(_area(archive.read(part)) for part in parts) > limits.TABLE_CELLS:
            raise InputError(_TOO_LARGE)


def _area(sheet: bytes) -> int:
    cells = _FILLED_CELL.findall(sheet)
    widest = max({letters for letters, _ in cells}, key=lambda letters: (len(letters), letters), default=b"")
    width = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(widest)))
    return width * max((int(row) for _, row in cells), default=0)


def _numbered(rows: Sequence[Sequence[object]]) -> Iterator[Row]:
    for number, row in enumerate(rows, start=1):
        yield number, [_cell(value) for value in row]


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    return float(value) if isinstance(value, int | float) else _tidy(str(value))


def _tidy(text: str) -> str:
    """Without the differences that cannot be seen: macOS's separate accents, and spaces of other kinds."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ").replace("\u200b", "")
    return text.strip()
