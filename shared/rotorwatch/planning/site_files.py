"""The two files in which a planner tells `rotorwatch plan` what was found and what is booked."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.errors import InputError
from rotorwatch.farm.maintenance import ACTIONS
from rotorwatch.planning.findings import Finding, Result, checked_finding
from rotorwatch.planning.plan import BookedJob
from rotorwatch.planning.planner import FarmState
from rotorwatch.reading.filled_in import Cells, plain_name, read_rows

# A scan cannot tell how bad an alert was when nothing was found, so that finding lapses by age.
_NOTHING_FOUND_DAYS = 30
_RESULTS: dict[str, Result] = {"confirmed": "confirmed", "nothing_found": "nothing_found"}
_YES, _NO = ("true", "yes", "x", "1"), ("false", "no", "0", "")


def with_findings(state: FarmState, path: Path) -> tuple[FarmState, list[str]]:
    """The state with the file's findings, an alert's latest counting; and notes on the rest."""

    def parse(cells: Cells) -> tuple[Cells, Finding]:
        if not (result := _RESULTS.get(plain_name(cells["finding"]))):
            raise InputError(f"finding: {cells['finding']!r}; write confirmed or nothing found.")
        try:
            day = date.fromisoformat(cells["date"][:10])
        except ValueError:
            raise InputError(f"date: {cells['date']!r}; write it as 2024-05-01.") from None
        cause, component = plain_name(cells.get("cause", "")), plain_name(cells["component"])
        return cells, checked_finding(result, day, cause, component, state.config.diagnosis)

    rows = read_rows(path, ("turbine", "component", "date", "finding"), parse)
    found: dict[Alert, Finding] = {}
    notes = []
    for cells, finding in sorted(rows, key=lambda row: row[1].day):
        if alert := _alert_on(finding.day, cells, state):
            found[alert] = finding
        else:
            notes.append(f"{path.name}: {_part(cells)} had no alert on {finding.day}.")
    outcomes = tuple(f.result == "confirmed" for a, f in found.items() if kind_of(a).is_heat)
    for alert, finding in list(found.items()):
        lapsed = (state.data_end.date() - finding.day).days > _NOTHING_FOUND_DAYS
        if lapsed and finding.result == "nothing_found" and alert.closed_at is None:
            del found[alert]
            notes.append(
                f"Nothing was found on {alert.turbine} {alert.component} on {finding.day}, but "
                f"its alert has lasted over {_NOTHING_FOUND_DAYS} days since, so it is planned."
            )
    return replace(state, findings=found, outcomes=outcomes), notes


def with_bookings(state: FarmState, path: Path) -> tuple[FarmState, list[str]]:
    """The state with the jobs that are marked `booked` in an earlier plan.csv; and notes."""

    def parse(cells: Cells) -> tuple[Cells, BookedJob | None]:
        if cells["booked"].lower() in _NO:
            return cells, None
        if cells["booked"].lower() not in _YES:
            raise InputError(f"booked: {cells['booked']!r}; write yes or no.")
        action = next((name for name in ACTIONS[:-1] if name == cells["action"]), None)
        if action is None:
            raise InputError(f"action: {cells['action']!r}; use one of {', '.join(ACTIONS[:-1])}.")
        if cells["vessel"] not in (vessels := state.config.maintenance.all_vessels):
            raise InputError(f"vessel: {cells['vessel']!r}; use one of {', '.join(vessels)}.")
        start = pd.to_datetime(cells["start"], format="ISO8601", errors="coerce")
        if pd.isna(start):
            raise InputError(f"start: {cells['start']!r}; write it as 2024-05-01.")
        day = (start.tz_convert(state.config.zone) if start.tz else start).date()
        return cells, BookedJob(action, cells["vessel"], day)

    bookings, notes = {}, []
    columns = ("turbine", "component", "action", "vessel", "start", "booked")
    for cells, booked in read_rows(path, columns, parse):
        if booked is None:
            continue
        if (alert := _alert_on(booked.day, cells, state)) and alert.closed_at is None:
            bookings[alert] = booked
        else:
            notes.append(f"{_part(cells)} is booked for {booked.day}, but has no open alert.")
    if not (bookings or notes):
        notes.append(f"{path.name}: no job is marked in the column `booked`.")
    return replace(state, bookings=bookings), notes


def _alert_on(day: date, cells: Cells, state: FarmState) -> Alert | None:
    """The part's alert that was open on `day`: of `alert_kind` if given, else a hot one first."""
    begins = pd.Timestamp(day).tz_localize(state.config.zone, True, "shift_forward")
    alerts = [
        alert
        for alert in state.assessments
        if cells["turbine"] in (alert.turbine, f"'{alert.turbine}")  # as plan.csv guards a formula
        and plain_name(cells["component"]) == plain_name(alert.component)
        and cells.get("alert_kind", "") in ("", alert.kind)
        and alert.raised_at.tz_convert(state.config.zone).date() <= day
        and (alert.closed_at is None or begins <= alert.closed_at)
    ]
    return max(alerts, key=lambda a: (kind_of(a).is_heat, a.raised_at), default=None)


def _part(cells: Cells) -> str:
    return f"{cells['turbine']} {cells['component']}"
