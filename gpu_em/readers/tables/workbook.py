"""The table in an Excel workbook."""

import io
import itertools
import re
import warnings
import zipfile
from typing import Any

from gpu_em.errors import GpuEmError, InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.tables.cells import FORMULA, Table
from gpu_em.readers.tables.layout import header_row, read_table
from gpu_em.readers.tables.numbers import Number
from gpu_em.runtime.files import check_size

MOST_CELLS = 30_000_000


def read_workbook(content: bytes, context: Context) -> Model:
    context.used_sheet = True
    return read_table(only_sheet(content, context), context)


def only_sheet(content: bytes, context: Context) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _sheets(content, context.options.sheet, context.as_released)
    except GpuEmError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part raises
        raise InputError(f"not a readable xlsx workbook: {type(error).__name__}: {error}") from None
    filled = [table for table in sheets if table.rows]
    usable = [table for table in filled if header_row(table, context) is not None] or filled
    if len(usable) > 1:
        names = " or ".join(table.about for table in usable[:5])
        raise InputError(f"the network could be {names}; choose with --sheet")
    if not usable:
        raise InputError("the workbook is empty")
    return usable[0]


def _sheets(content: bytes, wanted: str | None, as_released: bool) -> list[Table]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    check_size(sum(part.file_size for part in archive.infolist()))
    sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    typed = None  # the same workbook with its formulas, if it has any
    if any(re.search(rb"<(\w+:)?f[ >]", sheet) for sheet in sheets):
        typed = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    if wanted is not None and wanted not in book.sheetnames:
        raise InputError(f"there is no sheet {wanted!r} among {', '.join(book.sheetnames)}")
    tables, cells = [], 0
    for sheet in book.worksheets if wanted is None else [book[wanted]]:
        sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
        rows, lines = [], []
        formulas = _formulas(typed[sheet.title]) if typed else set()
        for number, row in enumerate(sheet.iter_rows(), 1):
            if (cells := cells + len(row) + 1) > MOST_CELLS:
                raise InputError(f"the workbook has over {MOST_CELLS:,} cells")
            texts = [_shown(cell, formulas) for cell in row]
            if not as_released:
                texts = list(map(_unescaped, texts))
            filled = [text for text in texts if text.strip()]
            if filled and not (len(filled) == 1 and filled[0].startswith("# ")):
                rows.append(texts)
                lines.append(number)
        margin = min((next(at for at, text in enumerate(row) if text) for row in rows), default=0)
        width = max(map(len, rows), default=0)
        rows = [(row + [""] * (width - len(row)))[margin:] for row in rows]
        tables.append(Table(rows, lines, f"xlsx sheet {sheet.title!r}", "row"))
    return tables


def _unescaped(text: str) -> str:
    """Undo the escape of an underscore, which openpyxl leaves in a cell's inline text."""
    return text.replace("_x005F_", "_") if "_x005F_" in text else text  # a Number stays one


def _formulas(sheet: Any) -> set[str]:
    sheet.reset_dimensions()
    rows = itertools.islice(sheet.iter_rows(), MOST_CELLS)
    return {cell.coordinate for row in rows for cell in row if cell.data_type == "f"}


def _shown(cell: Any, formulas: set[str]) -> str:
    """A number formatted as 000 is an id such as 007."""
    if cell.value is None and cell.data_type == "n" and getattr(cell, "coordinate", "") in formulas:
        return FORMULA + cell.coordinate
    if type(cell.value) is float:
        return Number(cell.value)
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    return "" if cell.value is None else str(cell.value)
