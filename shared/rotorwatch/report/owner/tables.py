"""The report's tables, which the page and the workbook both show."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from rotorwatch import wording
from rotorwatch.availability.energy import OWN_CAUSES
from rotorwatch.availability.entries import stop_names
from rotorwatch.availability.period import Period, in_utc
from rotorwatch.availability.ratios import HOURS, VIEW_TITLES, terms_of
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.farm.categories import category_title
from rotorwatch.report.energy import CAUSE_TITLES
from rotorwatch.report.owner.report import REPAIRS_LOOK_BACK, OwnerReport
from rotorwatch.report.owner.sentences import verdict_of

Kind = Literal["text", "time", "day", "count", "amount", "share", "euros"]
Column = tuple[str, Kind, Iterable[object]]  # heading, kind and values

_FARM = "Farm"


@dataclass(frozen=True)
class Table:
    title: str  # also names its sheet, so it has at most 31 characters
    rows: pd.DataFrame  # under their headings
    kinds: tuple[Kind, ...]
    note: str = ""
    has_total: bool = False  # its last row
    printed: int | None = None  # how many rows the page shows; the workbook has all


def report_tables(report: OwnerReport) -> list[Table]:
    """In the order of the page."""
    parts = (
        *(_availability, _categories, _causes, _turbines, _codes, _longest, _failures),
        *(_alerts, _repairs, _jobs, _days),
    )
    return [part(report) for part in parts] if len(report.timeline) else []


def daily_mwh(report: OwnerReport) -> pd.DataFrame:
    """By day: `produced_mwh`, the `lost_mwh` of its stops and limits, and its `coverage`."""
    timeline, zone = report.timeline, report.config.zone
    known = timeline["hours"] * (timeline["category"] != "information_unavailable")
    days = timeline[["day", "produced_mwh", "lost_mwh"]].assign(known=known).groupby("day").sum()
    days = days.reindex(report.period.days, fill_value=0)
    hours = [Period(day, day).hours(zone) for day in days.index]
    return days.assign(coverage=days["known"] / hours / timeline["turbine"].nunique())


def _table(
    title: str, *columns: Column, note: str = "", total: bool = False, printed: int | None = None
) -> Table:
    rows = pd.DataFrame({heading: list(values) for heading, _, values in columns})
    return Table(title, rows, tuple(kind for _, kind, _ in columns), note, total, printed)


def _with_total(sums: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([sums, sums.sum(min_count=1).round(2).to_frame(_FARM).T])


def _availability(report: OwnerReport) -> Table:
    turbines, farm = report.availability
    shares = pd.concat([turbines.set_index("turbine"), farm.to_frame(_FARM).T])
    mwh = report.mwh.reindex(turbines["turbine"])
    mwh = pd.concat([mwh, mwh.sum(skipna=False).to_frame(_FARM).T])
    return _table(
        "Production and availability",
        ("Turbine", "text", shares.index),
        ("Produced (MWh)", "amount", mwh["produced_mwh"]),
        ("Potential (MWh)", "amount", mwh["potential_mwh"]),
        ("Time availability", "share", shares["time_availability"]),
        ("Energy availability", "share", shares["energy_availability"]),
        ("Data coverage", "share", shares["data_coverage"]),
        note=f"In {VIEW_TITLES[report.view]}. The potential is what a turbine produced, plus all "
        "that it lost except to wakes. Time without data is left out of both availabilities.",
        total=True,
    )


def _categories(report: OwnerReport) -> Table:
    terms, farm = terms_of(report.config, report.view), report.availability[1]
    hours = {name.removesuffix("_hours"): farm[name] for name in HOURS if farm[name] > 0}
    counts_as: dict[str, str] = dict.fromkeys(terms.unavailable, "Unavailable")
    counts_as |= dict.fromkeys((*terms.excluded, "information_unavailable"), "Left out")
    by_category = report.stops.groupby("category")
    return _table(
        "Time by category",
        ("Category of IEC 61400-26-1", "text", map(category_title, hours)),
        ("Counts as", "text", (counts_as.get(name, "Available") for name in hours)),
        ("Turbine-hours", "amount", hours.values()),
        ("Share", "share", (each / sum(hours.values()) for each in hours.values())),
        ("Stops", "count", by_category.size().reindex(list(hours))),
        ("Lost (MWh)", "amount", by_category["lost_mwh"].sum(min_count=1).reindex(list(hours))),
    )


def _causes(report: OwnerReport) -> Table:
    total = report.mwh.sum(min_count=1).round(2)
    titles = CAUSE_TITLES | {"lost": "Lost in all"}
    names = [*OWN_CAUSES, "own_loss", *(name for name in titles if name not in OWN_CAUSES)]
    mwh = total[[f"{name}_mwh" for name in names]]
    return _table(
        "Losses by cause",
        ("Cause", "text", (titles.get(name, "Own loss (the three above)") for name in names)),
        ("MWh", "amount", mwh),
        ("Worth", "euros", (mwh * report.config.maintenance.price_eur_mwh).round()),
        note=f"At €{report.config.maintenance.price_eur_mwh:g} a MWh. Wakes are an estimate.",
        total=True,
    )


def _turbines(report: OwnerReport) -> Table:
    mwh = _with_total(report.mwh.sort_values("own_loss_mwh", ascending=False, kind="stable"))
    return _table(
        "Losses by turbine",
        ("Turbine", "text", mwh.index),
        ("Own loss", "amount", mwh["own_loss_mwh"]),
        *((title, "amount", mwh[f"{cause}_mwh"]) for cause, title in CAUSE_TITLES.items()),
        ("Lost in all", "amount", mwh["lost_mwh"]),
        note="In MWh. The own loss is the sum of the three columns after it.",
        total=True,
    )


def _codes(report: OwnerReport) -> Table:
    groups = report.stops.groupby([stop_names(report.stops).rename("key"), "category"])
    codes = groups[["hours", "lost_mwh"]].sum(min_count=1).join(groups[["code", "message"]].first())
    codes = codes.assign(stops=groups.size()).reset_index()
    codes = codes.sort_values(["lost_mwh", "hours"], ascending=False)
    return _table(
        "Losses by code",
        ("Code", "text", codes["code"]),
        ("Message", "text", codes["message"]),
        ("Category", "text", codes["category"].map(category_title)),
        ("Stops", "count", codes["stops"]),
        ("Hours", "amount", codes["hours"]),
        ("Lost (MWh)", "amount", codes["lost_mwh"]),
        printed=10,
    )


def _longest(report: OwnerReport) -> Table:
    stops = report.stops.assign(stood=report.stops["category"] != "partial_performance")
    stops = stops.sort_values(["stood", "hours"], ascending=False, kind="stable")
    said = (
        " ".join(filter(None, (code, message, comment and f"({comment})")))
        for code, message, comment in stops[["code", "message", "comment"]].to_numpy()
    )
    return _table(
        "Longest stops",
        ("Turbine", "text", stops["turbine"]),
        ("Start", "time", stops["start"]),
        ("Category", "text", stops["category"].map(category_title)),
        ("First cause", "text", said),
        ("Hours", "amount", stops["hours"]),
        ("Lost (MWh)", "amount", stops["lost_mwh"]),
        note="Hours and losses are those within the period. Deratings come last.",
        printed=10,
    )


def _failures(report: OwnerReport) -> Table:
    turbines = report.availability[0].set_index("turbine")
    faults, log = report.faults.groupby("turbine")["repair_hours"], report.recent_repairs
    sums = pd.DataFrame(
        {
            "outages": faults.size(),
            "down": faults.sum(),
            "running": turbines["full_performance_hours"] + turbines["partial_performance_hours"],
            "logged": log[log["time"] >= report.bounds[0]].groupby("turbine").size(),
        }
    )
    sums = _with_total(sums.reindex(turbines.index).fillna(0))
    outages = sums["outages"].where(sums["outages"] > 0)
    return _table(
        "Failures and time to repair",
        ("Turbine", "text", sums.index),
        ("Forced outages", "count", sums["outages"]),
        ("Mean time to repair (h)", "amount", sums["down"] / outages),
        ("Running time between them (h)", "amount", sums["running"] / outages),
        ("Entries in the failure log", "count", sums["logged"]),
        note="Of the outages that began in the period, from their start until they ended.",
        total=True,
    )


def _alerts(report: OwnerReport) -> Table:
    alerts = report.alerts_during
    handling: list[Column] = [("Handling", "text", [report.alerts[alert] for alert in alerts])]
    return _table(
        "Alerts",
        ("Turbine", "text", (alert.turbine for alert in alerts)),
        ("Component", "text", (wording.label(alert.component) for alert in alerts)),
        ("Kind", "text", (wording.label(kind_of(alert).short_name(alert)) for alert in alerts)),
        ("Worst severity", "text", (wording.label(alert.worst_severity) for alert in alerts)),
        ("Raised", "day", (alert.raised_at for alert in alerts)),
        ("Closed", "day", (alert.closed_at for alert in alerts)),
        *(handling if any(report.alerts.values()) else ()),
        note="Those that were open at some time in the period, as they stand now.",
    )


def _repairs(report: OwnerReport) -> Table:
    repairs = report.recent_repairs
    return _table(
        "Repairs",
        ("Turbine", "text", repairs["turbine"]),
        ("Component", "text", repairs["component"].map(wording.label)),
        ("Logged", "day", repairs["time"]),
        ("Remarks", "text", repairs["remarks"]),
        ("Did it work?", "text", map(verdict_of, repairs.to_dict("records"))),
        ("Evidence", "text", repairs["summary"]),
        note=f"With those of the {REPAIRS_LOOK_BACK.days} days before: a verdict takes weeks.",
    )


def _jobs(report: OwnerReport) -> Table:
    jobs = [job for job in report.plan.jobs if not job.is_only_watched] if report.plan else []
    return _table(
        "Next jobs",
        ("Turbine", "text", (job.turbine for job in jobs)),
        ("Component", "text", (wording.label(job.component) for job in jobs)),
        ("Job", "text", (wording.label(wording.action(job.action)) for job in jobs)),
        ("Day", "day", (job.start for job in jobs)),
        ("Status", "text", (wording.label("booked" if j.booked else j.status) for j in jobs)),
        ("Expected cost", "euros", (job.expected_cost_eur for job in jobs)),
        note=" ".join(report.plan.warnings) if report.plan and jobs else "",
    )


def _days(report: OwnerReport) -> Table:
    days = daily_mwh(report)
    return _table(
        "Days",
        ("Day", "day", days.index.map(lambda day: in_utc(day, report.config.zone))),
        ("Produced (MWh)", "amount", days["produced_mwh"]),
        ("Lost in stops and deratings (MWh)", "amount", days["lost_mwh"]),
        ("Data coverage", "share", days["coverage"]),
        printed=0,  # the page draws them
    )
