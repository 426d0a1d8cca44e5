"""Tables as CSV or xlsx, in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from gpu_em.results.node_records import names_by_tail
from gpu_em.results.plan import Plan
from gpu_em.runtime.xml_file import xml_safe

CELL_LENGTH = 32_767  # Excel's limit
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]|'")


def write_csv(rows: Iterable[Iterable[Any]], separator: str = ",") -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    file = io.StringIO()
    csv.writer(file, delimiter=separator).writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return file.getvalue()


def write_workbook(rows: Iterable[Iterable[Any]]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("powers")

    def text_cell(text: str) -> Any:
        if len(text := xml_safe(text)) > CELL_LENGTH:
            text = text[: CELL_LENGTH - 40] + " ... (too long for a cell)"
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"
        return cell

    for row in rows:
        sheet.append([text_cell(cell) if isinstance(cell, str) else cell for cell in row])
    book.save(file)
    return file.getvalue()


def node_rows(plan: Plan) -> list[list[Any]]:
    """Where only two-way links count, two more columns say what those connect."""
    model, (tails, heads, two_way) = plan.model, plan.links()
    records = plan.records()
    columns: dict[str, Any] = {
        "heard_by": names_by_tail(model, tails, heads),
        "unit": [model.unit] * len(model),
    }
    if not plan.requirement.one_way_links:
        columns["two_way_with"] = names_by_tail(model, tails[two_way], heads[two_way])
        columns["critical"] = ["yes" if mark["critical"] else "no" for mark in plan.marks()]
    rows = zip(records, *columns.values(), strict=True)
    return [[*records[0], *columns], *([*record.values(), *more] for record, *more in rows)]
