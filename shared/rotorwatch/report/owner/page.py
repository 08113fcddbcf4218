"""The report as a page that prints on A4. It has no script."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rotorwatch import wording
from rotorwatch.report.assets import policy_hash, static_text, template_environment
from rotorwatch.report.owner.report import OwnerReport
from rotorwatch.report.owner.sentences import headline, paragraphs
from rotorwatch.report.owner.tables import Kind, Table, daily_mwh, report_tables

_MOST_DAYS = 93  # with a bar each; a longer period has one for each month
_MOST_LABELS = 8


@dataclass(frozen=True)
class Bar:
    """Heights are per cent of the chart's."""

    label: str
    produced: float
    lost: float
    lacks_data: bool


def render_owner_report(report: OwnerReport) -> str:
    """A self-contained HTML page."""
    style = static_text("rotorwatch.css")
    policy = f"default-src 'none'; img-src data:; style-src {policy_hash(style)}"
    template = template_environment().get_template("owner_report_page.html")
    return template.render(shown=page_values(report), style=style, policy=policy)


def page_values(report: OwnerReport) -> dict[str, Any]:
    """What the macro `report` of owner_report.html takes."""
    zone = report.config.zone
    return {
        "report": report,
        "headline": headline(report),
        "paragraphs": paragraphs(report),
        "chart": _chart(report) if len(report.timeline) else None,
        "tables": [(t, _cells(t, zone)) for t in report_tables(report) if t.printed != 0],
    }


def _chart(report: OwnerReport) -> dict[str, Any]:
    days = daily_mwh(report)
    by_month = len(days) > _MOST_DAYS
    if by_month:
        days = days.resample("MS").agg(
            {"produced_mwh": "sum", "lost_mwh": "sum", "coverage": "mean"}
        )
    produced = days["produced_mwh"].clip(lower=0)
    highest = max((produced + days["lost_mwh"]).max(), 1)
    step = 10 ** math.floor(math.log10(highest)) / 2
    top, every = step * math.ceil(highest / step), math.ceil(len(days) / _MOST_LABELS)
    labels = [f"{day:%b %y}" if by_month else f"{day.day} {day:%b}" for day in days.index]
    rows = zip(labels, produced, days["lost_mwh"], days["coverage"], strict=True)
    bars = [
        Bar("" if n % every else label, 100 * made / top, 100 * lost / top, coverage < 0.9)
        for n, (label, made, lost, coverage) in enumerate(rows)
    ]
    return {"bars": bars, "top_mwh": top, "unit": "month" if by_month else "day"}


def _cells(table: Table, zone: str) -> list[list[str]]:
    rows = table.rows.iloc[: table.printed].itertuples(index=False)
    return [[_text(*cell, zone) for cell in zip(row, table.kinds, strict=True)] for row in rows]


def _text(value: Any, kind: Kind, zone: str) -> str:
    if pd.isna(value):
        return wording.MISSING
    match kind:
        case "time":
            return wording.minute(value, zone)
        case "day":
            return wording.day(value, zone)
        case "count":
            return f"{value:,.0f}"
        case "amount":  # a dash is for what is unknown
            return f"{value:z,.1f}" if value else "0"
        case "share":
            return wording.percent(round(value, 6))
        case "euros":
            return wording.euros(round(value))
    return value
