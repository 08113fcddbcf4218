"""The report as one Excel workbook: its sentences, and a sheet for each table."""

import io
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from rotorwatch.report.owner.report import OwnerReport
from rotorwatch.report.owner.sentences import headline, paragraphs
from rotorwatch.report.owner.tables import Kind, Table, report_tables

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_FORMATS: dict[Kind, str] = {
    "text": "General",
    "time": "yyyy-mm-dd hh:mm",
    "day": "yyyy-mm-dd",
    "count": "#,##0",
    "amount": "#,##0.0",
    "share": "0.00%",
    "euros": '"€"#,##0',
}
_BOLD, _WIDEST = Font(bold=True), 60


def report_workbook(report: OwnerReport) -> bytes:
    """An .xlsx file. Times are on the farm's clock, since Excel knows no zones."""
    book, zone = Workbook(write_only=True), report.config.zone
    tables = report_tables(report)
    sheet = book.create_sheet("Summary")
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 28, 110
    lines = {f"{report.name}, {report.period.title}": f"{headline(report)}.", **paragraphs(report)}
    notes = [(table.title, table.note) for table in tables if table.note]
    for heading, text in (*lines.items(), ("Times", f"In {zone}."), *notes):
        cells = [_cell(sheet, heading, "text", zone, bold=True), _cell(sheet, text, "text", zone)]
        for cell in cells:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
        sheet.append(cells)
    for table in tables:
        _add_sheet(book, table, zone)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _add_sheet(book: Workbook, table: Table, zone: str) -> None:
    sheet = book.create_sheet(table.title)
    sheet.freeze_panes = "A2"
    for n, (heading, kind) in enumerate(zip(table.rows, table.kinds, strict=True), 1):
        texts = [heading, *(table.rows[heading] if kind == "text" else [_FORMATS[kind]])]
        widest = max(len(str(text)) for text in texts)
        sheet.column_dimensions[get_column_letter(n)].width = min(widest + 3, _WIDEST)
    sheet.append([_cell(sheet, heading, "text", zone, bold=True) for heading in table.rows])
    for n, row in enumerate(table.rows.itertuples(index=False), 1):
        bold = table.has_total and n == len(table.rows)
        cells = zip(row, table.kinds, strict=True)
        sheet.append([_cell(sheet, value, kind, zone, bold=bold) for value, kind in cells])


def _cell(sheet: Any, value: Any, kind: Kind, zone: str, *, bold: bool = False) -> Any:
    cell = WriteOnlyCell(sheet)
    if pd.isna(value) or value == "":
        return cell
    if kind == "text":
        cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
        cell.data_type = "s"  # never a formula, whatever it starts with
    elif kind in ("time", "day"):
        local = pd.Timestamp(value).tz_convert(zone).tz_localize(None)
        cell.value = local.date() if kind == "day" else local.to_pydatetime()
    else:
        cell.value = round(float(value), 5)
    cell.number_format = _FORMATS[kind]
    if bold:
        cell.font = _BOLD
    return cell
