"""How the console names what the services do, and how long ago."""

import pandas as pd

from rotorwatch.wording import counted
from rotorwatch_services.db.columns import now

STAGE_NAMES = {
    "begin": "Preparing",
    "clean": "Cleaning",
    "compare": "Comparing conditions",
    "train": "Learning normal behaviour",
    "score": "Scoring",
    "score_fleet": "Scoring the fleet",
    "filter": "Comparing with the fleet",
    "judge": "Raising alerts",
    "learn": "Learning from past faults",
    "opine": "Weighing causes",
    "assess": "Diagnosing",
}
ACTION_NAMES = {
    "acknowledge": "acknowledged",
    "comment": "commented on",
    "resolve": "resolved",
    "dismiss": "dismissed",
    "snooze": "snoozed",
    "reopen": "reopened",
    "escalate": "escalated",
    "restore": "restored the handling of",
    "close": "closed",
    "inspect": "recorded a finding on",
    "retract": "took back the finding on",
    "book": "booked work on",
    "assign": "changed the assignment of",
    "release": "released the booking of",
}
UPLOAD_KINDS = {"scada": "SCADA", "failures": "Failure log", "status": "Status log"}


def ago(time: pd.Timestamp) -> str:
    minutes = (now() - time) // pd.Timedelta(minutes=1)
    if minutes < -5:
        return "in the future"
    if minutes < 1:
        return "just now"
    if minutes < 120:
        return f"{counted(minutes, 'minute')} ago"
    if minutes < 48 * 60:
        return f"{minutes // 60} hours ago"
    return f"{minutes // (24 * 60):,} days ago"


def duration(span: pd.Timedelta) -> str:
    seconds = span.total_seconds()
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f}\N{NO-BREAK SPACE}{unit}"
    return f"{seconds:.0f}\N{NO-BREAK SPACE}s"
