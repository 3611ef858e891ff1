"""Reads the sheets of an xlsx workbook."""

import io
import math
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from modco.simulators._common import InputError, limits
from modco.simulators._parsing.tables.cells import Cell, ErrorCell, Row, tidy_cell

TOO_LARGE = (
    f"a table may have {limits.TABLE_CELLS:,} cells and {limits.TABLE_BYTES // limits.MIB} MiB. "
    "Remove the rows and columns that are not needed."
)
_UNREADABLE = "this workbook cannot be read. Save it as xlsx or CSV, without a password."
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br\s*=\s*["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_ERROR = re.compile(
    rb"""[^<>]*\bt\s*=\s*["']e["'][^<>]*>(?:<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*<[^<>]*>))?\s*<(?:\w+:)?v>([^<]*)"""
)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheets_of(content: bytes) -> dict[str, list[Row]]:
    try:
        return _read(content)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # A damaged file can raise anything, and a panic of the reader is no Exception.
        raise InputError(_UNREADABLE) from None


def _read(content: bytes) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_unpacked_size(archive)
        parts = _parts_by_sheet(archive)
        # The reader holds each sheet as a full rectangle, however few of its cells are filled.
        if sum(map(_area, parts.values())) > limits.TABLE_CELLS:
            raise InputError(TOO_LARGE)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {}
    for name in (sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet):
        rows = [
            [_cell(value) for value in row]
            for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        ]
        # The reader gives an error as an empty cell.
        for row, column, error in _errors(parts.get(name, b"")):
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = error
        sheets[name] = list(enumerate(rows, start=1))
    return sheets


def _check_unpacked_size(archive: zipfile.ZipFile) -> None:
    sheets = [
        part
        for part in archive.infolist()
        if part.filename.endswith((".xml", ".rels")) or "sheets/" in part.filename
    ]
    if sum(part.file_size for part in sheets) > limits.TABLE_BYTES:
        raise InputError(TOO_LARGE)


def _parts_by_sheet(archive: zipfile.ZipFile) -> dict[str, bytes]:
    files = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    relations = ElementTree.fromstring(archive.read(files["xl/_rels/workbook.xml.rels"]))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next(
            (targets.get(value, "") for key, value in sheet.items() if key.endswith("}id")), ""
        ).lower()
        paths = posixpath.join("xl", target).lstrip("/"), target
        if file := next((files[path] for path in paths if path in files), None):
            if archive.getinfo(file).file_size > limits.TABLE_BYTES:
                raise InputError(TOO_LARGE)
            parts[sheet.get("name", "")] = archive.read(file)
    return parts


def _area(sheet: bytes) -> int:
    cells = _FILLED_CELL.findall(sheet)
    rows = {row for _, row in cells} | set(
        re.findall(
            rb"""<(?:\w+:)?row\s[^<>]*?\br=["'](\d+)["'][^<>]*(?<!/)>\s*<(?:\w+:)?c(?![^<>]*\br=)""", sheet
        )
    )
    width = max(map(_column_number, {letters for letters, _ in cells}), default=1)
    return width * max((int(row[:20]) for row in rows), default=0)


def _column_number(letters: bytes) -> int:
    return sum(
        (letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters[:10].upper()))
    )


def _errors(sheet: bytes) -> Iterator[tuple[int, int, ErrorCell]]:
    for cell in _FILLED_CELL.finditer(sheet) if b"#" in sheet else ():
        if error := _ERROR.match(sheet, cell.start() + 1):
            yield (
                int(cell[2]) - 1,
                _column_number(cell[1]) - 1,
                ErrorCell(error[1].decode(errors="replace") or "#N/A"),
            )


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value) if math.isfinite(value) else ErrorCell(value)
    return tidy_cell(str(value))
