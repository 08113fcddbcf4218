"""What a channel is told of each event. It is worded when sent, and so is never out of date."""

from collections.abc import Container, Mapping, Sequence
from typing import Any

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.availability.period import Period
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.report.owner.sentences import headline, paragraphs
from rotorwatch.triage.ranking import Rank, rank_of
from rotorwatch.wording import counted, day, euros, minute, words
from rotorwatch_services.alerts import news
from rotorwatch_services.alerts.records import as_alert, assessment_of
from rotorwatch_services.db.tables import alerts
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.notices.listings import notices_of
from rotorwatch_services.notices.message import Line, Message
from rotorwatch_services.notices.outbox import AlertFilter
from rotorwatch_services.sql.paging import Paging, Row
from rotorwatch_services.stops.report import owner_report

_LISTED = 50  # of alerts or notices in one message; the rest are counted
_ALERT_NEWS = {
    "alert.raised": "New alert",
    "alert.escalated": "Worse",
    "alert.reopened": "Reopened",
}


def compose(
    db: Connection, farm: Farm, event: str, payload: Mapping[str, Any], wanted: AlertFilter
) -> Message | None:
    """None if the alerts that it was about have since been withdrawn."""
    match event:
        case "test":
            text = f"Notices of {_name(farm)} will arrive here."
            return Message(f"Test from Rotorwatch ({_name(farm)})", [Line(text, _home(farm))])
        case "scan.first":
            return _first_scan(db, farm, wanted)
        case "digest":
            return _digest(db, farm, wanted, pd.Timestamp(payload["since"]))
        case "report":
            return _report(db, farm, payload["month"])
        case "scan.failed":
            lines = [
                Line(f"The scan failed: {payload['error']}"),
                Line(
                    "Until one succeeds, no alert is raised. See the scans:", _home(farm, "scans")
                ),
            ]
            return Message(f"A scan failed ({_name(farm)})", lines, "failure")
        case "notice.raised" | "notice.closed":
            return _missing_data(farm, payload["messages"], has_ended=event == "notice.closed")
        case "scan.summary":
            rows = _alerts(db, farm, payload["ids"])
            return _scan_summary(farm, rows) if rows else None
    rows = _alerts(db, farm, [payload["id"]])
    return _one_alert(farm, rows[0], _ALERT_NEWS[event], payload.get("reason")) if rows else None


def _one_alert(farm: Farm, row: Row, what_is_new: str, reason: str | None) -> Message:
    alert = as_alert(row)
    lines = [Line(f"Where: {_subject(alert)}, {_name(farm)}")]
    if reason:
        lines.append(Line(f"It has got worse: {reason}"))
    lines.append(Line(f"What, as of {day(alert.raised_at, farm.config.zone)}: {alert.summary}"))
    if alert.summary not in (present := _present(row)):
        lines.append(Line(f"Now: {present}"))
    if cause := _cause(row):
        lines.append(Line(cause))
    urgency = f"priority {alert.priority}, {alert.worst_severity} severity."
    lines += [
        Line(f"How urgent: {urgency} {_life_or_loss(row)}"),
        Line(f"What to do: {_advice(row)}"),
        Line("See the evidence:", _home(farm, "alerts", row["id"])),
    ]
    subject = f"{what_is_new}: {_headline(row)} ({_name(farm)})"
    return Message(subject, lines, "failure" if alert.priority == "act" else "warning")


def _first_scan(db: Connection, farm: Farm, wanted: AlertFilter) -> Message:
    rows, count = _open_alerts(db, farm, wanted)
    lines = [
        Line(f"The first scan of {_name(farm)} has ended, with {count}."),
        *_listed(farm, rows),
        Line("See all alerts, also those of the past:", _home(farm, "alerts")),
    ]
    return Message(f"First scan: {count} ({_name(farm)})", lines, "warning" if rows else "success")


def _scan_summary(farm: Farm, rows: Sequence[Row]) -> Message:
    still_open = sum(row["closed_at"] is None for row in rows)
    count = f"{counted(len(rows), 'new or worse alert')}, {still_open or 'none'} still open"
    lines = [
        Line(f"A scan of {_name(farm)} found {count}."),
        *_listed(farm, rows),
        Line("See all alerts:", _home(farm, "alerts")),
    ]
    return Message(f"Scan: {count} ({_name(farm)})", lines, "warning" if still_open else "info")


def _digest(db: Connection, farm: Farm, wanted: AlertFilter, since: pd.Timestamp) -> Message:
    rows, count = _open_alerts(db, farm, wanted)
    new = {row["id"] for row in rows if row["created_at"] >= since}
    count += f", {len(new)} new" if new else ""
    judged = farm.judged_until and minute(farm.judged_until, farm.config.zone)
    state = f"Data is judged up to {judged} ({farm.config.zone})." if judged else "No scan has run."
    notices = notices_of(db, farm, Paging(limit=_LISTED), still_open=True).items
    lines = [
        Line(f"The farm {_name(farm)} has {count}. {state}"),
        *(Line(f"Missing data: {notice['message']}") for notice in notices),
        *_listed(farm, rows, new),
        Line("See the farm:", _home(farm)),
    ]
    return Message(f"Digest: {count} ({_name(farm)})", lines)


def _report(db: Connection, farm: Farm, month: str) -> Message:
    """The report's first page. Planning can take long, so the next jobs are behind the link."""
    report = owner_report(db, farm, Period.of(month, month), None, None)
    lines = [
        Line(f"{headline(report)}."),
        *(Line(f"{heading}: {text}") for heading, text in paragraphs(report).items()),
        Line("See the tables and the next jobs:", _home(farm, "report", month)),
    ]
    return Message(f"{report.period.title}: {headline(report)} ({_name(farm)})", lines)


def _missing_data(farm: Farm, messages: Sequence[str], *, has_ended: bool) -> Message:
    lead = "No longer so" if has_ended else "Missing data"
    lines = [Line(f"{lead}: {message}") for message in messages[:_LISTED]] + _rest(messages)
    page = _home(farm, "quality")
    if has_ended:
        lines.append(Line("See the data's quality:", page))
        return Message(f"Notice of missing data closed ({_name(farm)})", lines, "success")
    advice = "What to do: check the sender and its connection. Without data, no fault is found."
    return Message(f"Data is missing ({_name(farm)})", [*lines, Line(advice, page)], "warning")


def _open_alerts(db: Connection, farm: Farm, wanted: AlertFilter) -> tuple[list[Row], str]:
    """Those that nobody has set aside, and their number in words."""
    rows = [row for row in news.active_alerts(db, farm) if wanted.passes(row)]
    count = counted(len(rows), "open alert") if rows else "no open alert"
    severities = {"medium": " of medium or high severity", "high": " of high severity"}
    priorities = {"plan": " to act on or plan", "act": " to act on"}
    count += severities.get(wanted.least_severity, "") + priorities.get(wanted.least_priority, "")
    return news.with_today(db, [farm], rows), count


def _listed(farm: Farm, rows: Sequence[Row], new: Container[int] = ()) -> list[Line]:
    """The open ones first, and of those the most urgent."""

    def rank(row: Row) -> tuple[bool, Rank]:
        return row["closed_at"] is not None, rank_of(as_alert(row), row["today"])

    lines = []
    for row in sorted(rows, key=rank)[:_LISTED]:
        closed = row["closed_at"] and f"It closed on {day(row['closed_at'], farm.config.zone)}."
        lead = "New alert" if row["id"] in new else "Alert"
        text = f"{lead}: {_headline(row)}. {closed or ''}"
        advice = "" if closed else f"{_cause(row)} What to do: {_advice(row)}"
        lines.append(Line(text, _home(farm, "alerts", row["id"]), f"{_present(row)} {advice}"))
    return lines + _rest(rows)


def _rest(items: Sequence[object]) -> list[Line]:
    return [Line(f"And {len(items) - _LISTED:,} more.")] if len(items) > _LISTED else []


def _cause(row: Row) -> str:
    assessment = assessment_of(row)
    if assessment is None or not assessment.diagnosis.is_likely:
        return ""
    return f"Likely cause: {assessment.diagnosis.title}."


def _life_or_loss(row: Row) -> str:
    if row["weekly_loss_eur"]:
        return f"It costs {euros(row['weekly_loss_eur'])} a week in lost energy."
    assessment = assessment_of(row)
    return assessment.life.summary if assessment and assessment.life.quantile_days else ""


def _advice(row: Row) -> str:
    """An alert has no assessment if its scan failed before that stage."""
    if (assessment := assessment_of(row)) and assessment.diagnosis.check:
        return assessment.diagnosis.check
    return kind_of(as_alert(row)).advice


def _alerts(db: Connection, farm: Farm, ids: Sequence[int]) -> Sequence[Row]:
    query = alerts.select().filter_by(farm_id=farm.id, withdrawn=False).where(alerts.c.id.in_(ids))
    return news.with_today(db, [farm], db.execute(query.order_by(alerts.c.id)).mappings().all())


def _present(row: Row) -> str:
    alert = as_alert(row)
    if alert.closed_at or (kind_of(alert).is_heat and row["today"] is None):
        return alert.summary
    return kind_of(alert).present(alert, row["today"])


def _headline(row: Row) -> str:
    alert = as_alert(row)
    kind = kind_of(alert)
    if alert.closed_at:
        return f"{_subject(alert)}, {kind.short_name(alert)}"
    is_hot = kind.may_be_heat(alert)
    what = kind.title_now(alert, row["today"]).lower() if is_hot else kind.short_name(alert)
    return f"{_subject(alert)}, {what}, priority {alert.priority}"


def _subject(alert: Alert) -> str:
    turbine = "all turbines," if kind_of(alert).is_farm_wide else alert.turbine
    return f"{turbine} {words(alert.component)}"


def _name(farm: Farm) -> str:
    return farm.config.name or farm.name


def _home(farm: Farm, *below: object) -> str:
    return "/".join(map(str, ("/farms", farm.name, *below)))
