"""A maintenance plan as plan.csv, plan.ics and plan.html, and strategies.csv."""

import uuid
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import pandas as pd

from rotorwatch import wording
from rotorwatch.planning.comparison import StrategyCost
from rotorwatch.planning.plan import Plan, PlannedJob
from rotorwatch.report.assets import policy_hash, static_text, template_environment
from rotorwatch.report.csv_file import csv_text, write_csv


def write_plan(plan: Plan, farm: str | None, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "plan.csv").write_text(plan_csv(plan), encoding="utf-8", newline="")
    (folder / "plan.ics").write_bytes(plan_calendar(plan, farm))
    (folder / "plan.html").write_text(plan_page(plan, farm), encoding="utf-8")


def write_strategies(rows: Sequence[StrategyCost], path: Path) -> None:
    names = [field.name for field in fields(StrategyCost)]
    write_csv(pd.DataFrame([vars(row) for row in rows], columns=names), path)


def plan_csv(plan: Plan) -> str:
    names = [field.name for field in fields(PlannedJob)]
    table = pd.DataFrame([vars(job) for job in plan.jobs], columns=names)
    whole = [name for name in names if name.endswith("_eur") or name == "technicians"]
    return csv_text(table.astype(dict.fromkeys(whole, "Int64")))


def plan_page(plan: Plan, farm: str | None) -> str:
    """Self-contained, and without scripts."""
    style = static_text("rotorwatch.css")
    policy = f"default-src 'none'; img-src data:; style-src {policy_hash(style)}"
    template = template_environment().get_template("plan_page.html")
    return template.render(plan=plan, farm=farm or "Wind farm", style=style, policy=policy)


def plan_calendar(plan: Plan, farm: str | None) -> bytes:
    """An event keeps its UID from plan to plan, so a job that moves is not entered twice."""
    from icalendar import Calendar, Event

    calendar = Calendar()
    calendar.add("prodid", "-//Rotorwatch//Maintenance plan//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", _plain(f"{farm or 'Wind farm'}: maintenance"))
    for job in plan.jobs:
        if job.start is None:
            continue
        alert = (farm, job.turbine, job.component, job.alert_kind, job.alert_raised_at.isoformat())
        title = f"{job.turbine} {wording.words(job.component)}: {wording.action(job.action)}"
        event = Event()
        event.add("uid", str(uuid.uuid5(uuid.NAMESPACE_OID, repr(alert) + (job.alert_rule or ""))))
        event.add("dtstamp", plan.start)
        event.add("dtstart", job.start)
        event.add("dtend", job.end)
        event.add("summary", _plain(title))
        event.add("status", "CONFIRMED" if job.booked or job.status == "firm" else "TENTATIVE")
        event.add("description", _plain(_description(job)))
        calendar.add_component(event)
    return calendar.to_ical()


def _description(job: PlannedJob) -> str:
    facts = {
        "Vessel": job.vessel and wording.vessel(job.vessel),
        "If confirmed": job.follow_up_action and wording.action(job.follow_up_action),
        "Order by": job.order_by,
        "Expected cost": job.expected_cost_eur and wording.euros(job.expected_cost_eur),
        "Waiting a week": job.waiting_cost_eur and wording.euros(job.waiting_cost_eur),
    }
    return " ".join([job.reason, *(f"{name}: {fact}." for name, fact in facts.items() if fact)])


def _plain(text: str) -> str:
    """iCalendar text may hold no control characters."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
