"""Tables as CSV or xlsx, in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

from gpu_em.runtime.xml_file import xml_safe

CELL_LENGTH = 32_767  # Excel's limit
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]|'")
# Excel shows _x0041_ as "A", unless the first underscore is itself written as such an escape.
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


def without_noise(value: Any) -> Any:
    """A float keeps the 15 digits that it can be trusted with."""
    return float(f"{value:.15g}") if isinstance(value, float) else value


def write_csv(rows: Iterable[Iterable[Any]], separator: str = ",") -> Iterator[str]:
    """Line by line. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    writer = csv.writer(SimpleNamespace(write=str), delimiter=separator)  # it returns each line
    for row in rows:
        yield writer.writerow(
            f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row
        )


def write_workbook(sheets: Mapping[str, Iterable[Iterable[Any]]]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()

    def text_cell(text: str) -> Any:
        text = _LIKE_AN_ESCAPE.sub("_x005F_", xml_safe(text))
        if len(text) > CELL_LENGTH:
            text = text[: CELL_LENGTH - 40] + " ... (too long for a cell)"
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"
        return cell

    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        for row in rows:
            sheet.append(
                [text_cell(cell) if isinstance(cell, str) else without_noise(cell) for cell in row]
            )
    book.save(file)
    return file.getvalue()
