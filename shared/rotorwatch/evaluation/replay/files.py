"""A replay's output folder: replay.csv, replay-alerts.csv and replay.html."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from jinja2 import PackageLoader

from rotorwatch.detection.alerts.alert import Alert, alerts_table
from rotorwatch.evaluation.replay.eves import Eve
from rotorwatch.evaluation.replay.run import Replay
from rotorwatch.farm.logs import UTC_TIME, typed_table
from rotorwatch.report.assets import policy_hash, static_text, template_environment
from rotorwatch.report.csv_file import write_csv
from rotorwatch.triage.outcomes import WARNING_DAYS

COLUMNS = {
    "turbine": "str",
    "component": "str",
    "time": UTC_TIME,
    "remarks": "str",
    "outcome": "str",
    "heat_alert": "str",
    "open_since": UTC_TIME,
    "lead_days": "Int64",
    "severity": "str",
    "priority": "str",
    "act_since": UTC_TIME,
    "recent_alert_at": UTC_TIME,
    "other_alerts": "str",
    "alerts_elsewhere": "str",
    "rank": "float64",
    "turbines": "Int64",
    "chance": "float64",
    "time_in_alert": "float64",
    "trained_until": UTC_TIME,
}


def write_replay(result: Replay, folder: Path) -> None:
    """Write every output file of a replay into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(replay_table(result), folder / "replay.csv")
    write_csv(alerts_table(result.alerts), folder / "replay-alerts.csv")
    style = static_text("rotorwatch.css")
    environment = template_environment(PackageLoader("rotorwatch.evaluation"))
    page = environment.get_template("replay.html").render(
        result=result,
        zone=result.config.zone,
        warning_days=WARNING_DAYS,
        style=style,
        policy=f"default-src 'none'; img-src data:; style-src {policy_hash(style)}",
    )
    (folder / "replay.html").write_text(page, encoding="utf-8")


def replay_table(result: Replay) -> pd.DataFrame:
    """The rows of replay.csv."""
    rows = [[row.get(name) for name in COLUMNS] for row in map(_row, result.eves)]
    return typed_table(rows, COLUMNS).round({"chance": 3, "time_in_alert": 3})


def _row(eve: Eve) -> dict[str, object]:
    row = vars(eve) | {
        "recent_alert_at": eve.recent_alert and eve.recent_alert.raised_at,
        "other_alerts": _named(eve.other_alerts),
        "alerts_elsewhere": _named(eve.elsewhere),
    }
    if alert := eve.open_alert:
        row |= {
            "heat_alert": alert.kind,
            "open_since": alert.raised_at,
            "lead_days": (eve.time - alert.raised_at).days,
            "severity": alert.worst_severity,
            "priority": alert.priority,
            "act_since": alert.act_since,
        }
    return row


def _named(alerts: Iterable[Alert]) -> str:
    return ";".join(f"{a.component} {a.kind} since {a.raised_at:%Y-%m-%d}" for a in alerts)
