"""Excel and OpenDocument workbooks. Only the cells' stored values are read."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator

from sekv_codegen._data import limits
from sekv_codegen._data.delimited import Row, rows_of
from sekv_codegen._data.readers import easyexpert, general, keithley
from sekv_codegen._data.source import Source
from sekv_codegen._data.table import Table, UnknownLayoutError
from sekv_codegen._errors import InputError

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "the workbook is damaged or locked with a password; save it again, or export CSV"


def recognises(source: Source) -> bool:
    return source.data.startswith((_ZIP, _OLE))


def read(source: Source) -> list[Table]:
    sheets = _sheets(source.data)
    if source.sheet is not None and source.sheet not in sheets:
        raise InputError(f"no sheet {source.sheet!r}; its sheets are {', '.join(sheets)}")
    settings = keithley.read_settings(_rows(sheets.get("Settings", [])))
    tables, reasons = [], []
    for name, cells in sheets.items():
        is_service = name in ("Settings", "Calc") and "Settings" in sheets and len(sheets) > 2
        if name != (source.sheet or name) or not cells or (is_service and not source.sheet):
            continue
        try:
            if settings:
                found = keithley.read_sheet(_rows(cells), name, settings, source)
            elif any(map(easyexpert.starts_record, _rows(cells[:5]))):
                found = easyexpert.read_rows(_rows(cells), source)
            else:
                found = general.read_rows(_rows(cells), source)
        except InputError as error:
            raise InputError(f"sheet {name}, {error}") from None
        for table in found:
            table.part = name
        tables += found
        if not found:
            reasons.append(f"sheet {name}, {general.why_not(_rows(cells[:200]))}")
    if not tables:
        raise UnknownLayoutError(reasons[0] if reasons else "the workbook is empty")
    tables[0].warnings += [f"passed over: {text}" for text in reasons if ", line " in text]
    return tables


def _rows(cells: list[list[object]]) -> Iterator[Row]:
    if cells and len(cells[0]) == 1:  # a CSV file that a spreadsheet did not split into columns
        return rows_of("\n".join(_text(row[0]).replace("\n", " ") for row in cells))
    return ((number, [_text(cell) for cell in row]) for number, row in enumerate(cells, 1))


def _text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _sheets(data: bytes) -> dict[str, list[list[object]]]:
    from python_calamine import CalamineWorkbook

    if data.startswith(_ZIP):
        _check_archive(data)
    elif not any(name.encode("utf-16-le") in data for name in ("Workbook", "Book", "Encrypted")):
        raise UnknownLayoutError("an Office file that is not a workbook, or one that is cut off")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets: dict[str, list[list[object]]] = {}
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            limits.check(sheet.total_height * sheet.total_width, limits.SHEET_CELLS, "cells")
            sheets[name] = [list(row) for row in sheet.to_python(skip_empty_area=False)]
        return sheets
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        raise InputError(f"{_DAMAGED} ({str(error)[:80]})") from None


def _check_archive(data: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if not any(re.match(r"xl/|content\.xml", member.filename) for member in members):
                raise UnknownLayoutError("an archive that is not a workbook; unpack it first")
            size = sum(member.file_size for member in members)
            limits.check(size, limits.UNPACKED_BYTES, "bytes when unpacked")
            for member in members:
                if member.filename.startswith("xl/worksheets/"):
                    with archive.open(member) as sheet:
                        _check_extent(sheet.read(4096))
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        raise InputError(_DAMAGED) from None


def _check_extent(start: bytes) -> None:
    """One stray cell far out would make the whole rectangle up to it be held in memory."""
    if match := re.search(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"', start):
        width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(match[1])))
        limits.check(width * int(match[2]), limits.SHEET_CELLS, "cells in the span of one sheet")
