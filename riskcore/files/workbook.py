"""xlsx workbooks, read by openpyxl within the size limits."""

import io
import re
import warnings
import zipfile
from contextlib import closing
from datetime import date, datetime
from typing import Any

import openpyxl

from riskcore.errors import InputError
from riskcore.files.cells import MAX_CELLS, MAX_ROWS, Cell, Percent, Row, Sheet, Uncomputed, tidy
from riskcore.limits import MAX_BYTES

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_LITERAL = re.compile(r'"[^"]*"|\\.')


def read_workbook(name: str, content: bytes) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile never inflates a member past its declared size, so the sum is a true bound.
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError.at(name, f"unzips to over the limit of {MAX_BYTES // 2**20} MiB; split it")
            parts = [part for part in archive.namelist() if "worksheets/" in part]
            has_formulas = any(_FORMULA.search(archive.read(part)) for part in parts)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that are not read
            return _sheets(name, content, _formulas(name, content) if has_formulas else set())
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, the XML parser or openpyxl, each its own way
        raise InputError.at(name, "is not a readable xlsx workbook; unzip it, or save it as xlsx or CSV") from error


def _open(content: bytes, *, values: bool) -> Any:
    return closing(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values, keep_links=False))


def _rows(name: str, book: Any) -> Any:
    size = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers declare too small a range, which would drop rows
        for number, cells in enumerate(sheet.iter_rows(), 1):
            size += len(cells) + 1
            if size > MAX_CELLS or number > MAX_ROWS:
                raise InputError.at(name, f"is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; split it")
            yield sheet.title, number, cells


def _formulas(name: str, content: bytes) -> set[tuple[str, int, int]]:
    with _open(content, values=False) as book:
        return {
            (title, number, column)
            for title, number, cells in _rows(name, book)
            for column, cell in enumerate(cells)
            if cell.data_type == "f"
        }


def _sheets(name: str, content: bytes, formulas: set[tuple[str, int, int]]) -> list[Sheet]:
    with _open(content, values=True) as book:
        sheets = {
            sheet.title: Sheet([], tidy(sheet.title), hidden=sheet.sheet_state != "visible", epoch=book.epoch.date())
            for sheet in book.worksheets
        }
        for title, number, cells in _rows(name, book):
            values = [_value(cell, (title, number, column) in formulas) for column, cell in enumerate(cells)]
            while values and values[-1] == "":
                values.pop()
            if values:
                sheets[title].rows.append(Row(number, values))
        return list(sheets.values())


def _value(cell: Any, is_formula: bool) -> Cell:
    value = cell.value
    if value is None:
        # A formula whose saved value is the empty text has the type "str".
        return Uncomputed("=formula") if is_formula and cell.data_type == "n" else ""
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, date):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        shown = cell.number_format or ""
        if "%" not in shown:
            return float(value)
        # A quoted % sign is only a label: the cell holds 30 for 30%.
        return Percent(value if "%" in _LITERAL.sub("", shown) else value / 100)
    return tidy(str(value))
