"""The report's first page, in plain sentences."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rotorwatch import wording
from rotorwatch.availability.energy import OWN_CAUSES
from rotorwatch.availability.ratios import VIEW_TITLES
from rotorwatch.cleaning.stops import MESSAGE
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.farm.categories import category_title
from rotorwatch.report.energy import CAUSE_TITLES, MUCH_MISSING, missing_sentence
from rotorwatch.report.owner.report import OwnerReport
from rotorwatch.wording import counted, listed, percent

_NAMED = 3  # alerts, repairs or jobs; the tables have the rest


def headline(report: OwnerReport) -> str:
    """The availability, and at once how far it can be trusted."""
    farm = report.availability[1]
    if pd.isna(farm["time_availability"]):
        return "Availability is unknown, for lack of data"
    text = f"Availability was {percent(farm['time_availability'])}"
    if (missing := 1 - farm["data_coverage"]) >= MUCH_MISSING:
        return f"{text}, but {percent(missing)} of the time has no data"
    return text


def paragraphs(report: OwnerReport) -> dict[str, str]:
    """The summary's paragraphs by heading. Those with nothing to say are left out."""
    if pd.isna(report.availability[1]["time_availability"]):
        last = report.data_end and wording.minute(report.data_end, report.config.zone)
        scanned = f"The data was scanned up to {last}." if last else "No scan has run."
        return {"Data": f"No scan has listed this period's running and stops. {scanned}"}
    parts = {
        "The input may have been misread": [doubt.replace("`", "") for doubt in report.doubts],
        "Production": _production(report),
        "Availability": _availability(report),
        "Lost energy": _losses(report),
        "Stops": _stops(report),
        "Alerts": _alerts(report),
        "Repairs": _repairs(report),
        "Next jobs": _jobs(report),
        "Data": _data(report),
    }
    return {heading: " ".join(sentences) for heading, sentences in parts.items() if sentences}


def _mwh(value: float) -> str:
    return f"{value:z,.1f}\N{NO-BREAK SPACE}MWh"


def _hours(value: float) -> str:
    if value < 1:
        return counted(round(60 * value), "minute")
    return f"{value:,.{int(value < 100)}f}\N{NO-BREAK SPACE}hours"


def _production(report: OwnerReport) -> list[str]:
    produced, potential = report.mwh[["produced_mwh", "potential_mwh"]].sum(skipna=False)
    said = [f"The farm produced {_mwh(produced)}."]
    if potential > 0:
        said.append(
            f"That is {percent(produced / potential)} of the {_mwh(potential)} that it could have "
            "produced in the same wind."
        )
    if budget := report.budget_mwh:
        side = "below" if produced < budget else "above"
        said.append(
            f"It is {percent(abs(produced / budget - 1))} {side} the budget of {_mwh(budget)}."
        )
    return said


def _availability(report: OwnerReport) -> list[str]:
    turbines, farm = report.availability
    by_energy = farm["energy_availability"]
    said = [
        f"In {VIEW_TITLES[report.view]}, the turbines were available for "
        f"{percent(farm['time_availability'])} of the time"
        + ("." if pd.isna(by_energy) else f" and for {percent(by_energy)} of the energy.")
    ]
    least = turbines.sort_values("time_availability", kind="stable").iloc[0]
    if len(turbines) > 1 and least["time_availability"] < 1:
        said.append(
            f"{least['turbine']} had the lowest, {percent(least['time_availability'])} of the time."
        )
    return said


def _losses(report: OwnerReport) -> list[str]:
    if report.energy.empty:
        return ["Lost energy is unknown: it needs the wind speed, and a power curve."]
    total = report.mwh.sum().round(2)
    loss, worst = total["own_loss_mwh"], report.mwh["own_loss_mwh"].idxmax()
    said = [
        f"The turbines' own loss, to forced outages, derating and underperformance, was "
        f"{_mwh(loss)}, worth {wording.euros(report.euros(loss))}."
    ]
    if loss >= 0.05 and len(report.mwh) > 1:
        said.append(f"{worst} had the largest, {_mwh(report.mwh['own_loss_mwh'].max())}.")
    others = [
        f"{title.lower()} ({_mwh(total[f'{cause}_mwh'])})"
        for cause, title in CAUSE_TITLES.items()
        if cause not in OWN_CAUSES and total[f"{cause}_mwh"] >= 0.05
    ]
    if others:
        said.append(f"With {listed(others)}, {_mwh(total['lost_mwh'])} were lost in all.")
    return said


def _stops(report: OwnerReport) -> list[str]:
    faults, said = report.faults, ["No forced outage began."]
    if len(faults):
        mean = " on average" if len(faults) > 1 else ""
        said = [
            f"{counted(len(faults), 'forced outage')} began, and took "
            f"{_hours(faults['repair_hours'].mean())}{mean} to end."
        ]
    stops = report.stops[report.stops["category"] != "partial_performance"]
    if len(stops):
        stop = stops.sort_values("hours").to_dict("records")[-1]
        why = category_title(stop["category"]).lower()
        if stop["message"] and stop["message"] != MESSAGE:
            why += f', "{stop["message"]}"'
        start, end = report.bounds
        within = " of this period" if stop["start"] < start or stop["end"] > end else ""
        said.append(
            f"The longest stop was that of {stop['turbine']} from "
            f"{wording.day(stop['start'], report.config.zone)} ({why}). It took "
            f"{_hours(stop['hours'])}{within}"
            + ("." if pd.isna(stop["lost_mwh"]) else f" and lost {_mwh(stop['lost_mwh'])}.")
        )
    if unexplained := int(((faults["name"] == "") & ~faults["edited"]).sum()):
        said.append(
            f"No log explains {unexplained:,} of the forced outages. Some may have been planned."
        )
    return said


def _alerts(report: OwnerReport) -> list[str]:
    (start, end), during = report.bounds, report.alerts_during
    raised = [alert for alert in during if alert.raised_at >= start]
    still_open = [alert for alert in during if (alert.closed_at or end) >= end]
    if not during:
        return ["No alert was raised or open."]
    new = f"{counted(len(raised), 'alert')} {'was' if len(raised) == 1 else 'were'}"
    closed = len(during) - len(still_open) or "none"
    said = [f"{new if raised else 'No alert was'} raised, and {closed} closed."]
    if any(report.alerts.values()):
        handled = sum(report.alerts[alert] != "New" for alert in during)
        said.append(f"People have handled {handled} of the {len(during)} that were open.")
    if still_open:
        named = [
            f"{a.turbine} {wording.words(a.component)} ({kind_of(a).short_name(a)})"
            for a in still_open
        ]
        said.append(f"Open at the end: {_some(named)}.")
    return said


def _repairs(report: OwnerReport) -> list[str]:
    repairs = report.recent_repairs
    repairs = repairs[repairs["time"] >= report.bounds[0]]
    if repairs.empty:
        return ["No failure or repair was logged."]
    named = [
        f"{row['turbine']} {wording.words(row['component'])}".strip()
        + f" ({verdict_of(row).lower()})"
        for row in repairs.to_dict("records")
    ]
    return [f"Logged, with what the temperatures say of the repair: {_some(named)}."]


def verdict_of(repair: Mapping[Any, Any]) -> str:
    """A part that was not hot cannot be cured, so `unchanged` alone would mislead."""
    if pd.isna(repair["verdict"]) or not repair["verdict"]:
        return "No verdict"
    was_cool = repair["verdict"] == "unchanged" and repair["was_hot"] is not True
    return wording.label(repair["verdict"]) + ", and was not hot" * was_cool


def _jobs(report: OwnerReport) -> list[str]:
    if report.plan is None:
        return []
    zone = report.config.zone
    named = [
        f"{wording.action(job.action)} of {job.turbine} {wording.words(job.component)}"
        + (f" on {wording.day(job.start, zone)}" if job.start else ", with no date yet")
        for job in report.plan.jobs
        if not job.is_only_watched
    ]
    as_of = f"As of {wording.day(report.plan.data_end - pd.Timedelta(hours=1), zone)}"
    return [f"{as_of}, the plan has {_some(named) or 'no job'}."]


def _data(report: OwnerReport) -> list[str]:
    turbines, farm = report.availability
    said = [missing_sentence(farm["data_coverage"]) or ""]
    gaps = turbines[turbines["data_coverage"] < min(1 - MUCH_MISSING, farm["data_coverage"] - 0.01)]
    if len(gaps):
        rows = gaps.sort_values("data_coverage").to_dict("records")
        named = [f"{row['turbine']} ({percent(1 - row['data_coverage'])})" for row in rows]
        said.append(f"Most is missing for {_some(named)}.")
    if report.data_end and report.data_end < report.bounds[1] - pd.Timedelta(hours=1):
        said.append(f"The data ends on {wording.minute(report.data_end, report.config.zone)}.")
    if (unpriced := report.timeline["unpriced_hours"].sum()) >= 1:
        said.append(f"The loss in {_hours(unpriced)} of stops is unknown, and is not counted.")
    return [sentence for sentence in said if sentence] or ["Less than 1 % of the time has no data."]


def _some(names: list[str]) -> str:
    rest = [f"{len(names) - _NAMED} more"] if len(names) > _NAMED else []
    return listed([*names[:_NAMED], *rest])
