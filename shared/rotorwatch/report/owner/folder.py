"""The report from a scan's output folder, and its files."""

from pathlib import Path

import pandas as pd

from rotorwatch.availability.period import Period, day_of
from rotorwatch.availability.timeline import TIMELINE_COLUMNS
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.errors import InputError
from rotorwatch.farm.availability import View
from rotorwatch.planning.planner import plan_maintenance
from rotorwatch.planning.scan_folder import read_farm_state
from rotorwatch.report.csv_file import read_csv
from rotorwatch.report.owner.page import render_owner_report
from rotorwatch.report.owner.report import OwnerReport
from rotorwatch.report.owner.workbook import report_workbook
from rotorwatch.report.repairs.table import COLUMNS as REPAIR_COLUMNS


def read_owner_report(folder: Path, month: str | None, view: View | None) -> OwnerReport:
    """Gather one month from what `rotorwatch scan` wrote.

    Args:
        folder: The scan's output. Its farm.yaml gives the budget and the contract.
        month: Like 2024-01. By default it is the last whole one.
        view: Whose availability to give. By default it is `availability.view`.

    Returns:
        The report, with a plan for the alerts that are open when the data ends.
    """
    state = read_farm_state(folder)
    config, path = state.config, folder / "timeline.parquet"
    try:
        timeline = pd.read_parquet(path).astype(TIMELINE_COLUMNS)
        energy = read_csv(path := folder / "energy.csv", {"turbine": "str", "month": "str"})
        repairs = read_csv(path := folder / "repairs.csv", REPAIR_COLUMNS)
    except (OSError, ValueError, KeyError) as error:
        cause = "is damaged" if path.exists() else "is missing"
        raise InputError(f"{path}: {cause}; scan again with this version.") from error
    period = Period.of(month, month) if month else Period.last_month(state.data_end, config.zone)
    if not period.is_month:
        raise InputError(f"--month {month}: give a whole month, like {period.first:%Y-%m}.")
    days = timeline[timeline["day"].between(period.first, period.last)]
    if days.empty:
        first, last = timeline["day"].min(), day_of(state.data_end - HOUR, config.zone)
        raise InputError(
            f"--month {period.slug}: the scan has no data then; choose one from "
            f"{first:%Y-%m} to {last:%Y-%m}."
        )
    return OwnerReport(
        name=config.name or "The farm",
        config=config,
        period=period,
        view=view or config.availability.view,
        data_end=state.data_end,
        timeline=days,
        energy=energy[energy["month"] == period.slug],
        alerts=dict.fromkeys(state.assessments, ""),
        repairs=repairs,
        plan=plan_maintenance(state),
        doubts=timeline.attrs.get("doubts", ()),
    )


def write_owner_report(report: OwnerReport, folder: Path) -> tuple[Path, Path]:
    """Write the page and the workbook, and give their paths."""
    page, workbook = (folder / f"report-{report.period.slug}.{end}" for end in ("html", "xlsx"))
    html = render_owner_report(report)
    folder.mkdir(parents=True, exist_ok=True)
    page.write_text(html, encoding="utf-8")
    workbook.write_bytes(report_workbook(report))
    return page, workbook
