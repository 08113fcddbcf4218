"""Alerts across farms: finding and ordering them, and counting what became of them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.triage import outcomes
from rotorwatch.triage.ranking import rank_of
from rotorwatch_services.alerts.actions import ENDED, today_on
from rotorwatch_services.alerts.news import with_today
from rotorwatch_services.alerts.records import as_alert, finding_of
from rotorwatch_services.db.tables import alert_actions, alerts
from rotorwatch_services.farms.logs import load_failures
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.sql.paging import Row

Status = Literal["active", "set_aside", "closed"]
Order = Literal["urgency", "due", "newest", "oldest", "turbine", "assignee"]
Verdict = outcomes.Verdict | Literal["no_work", "undecided"]

_STATUS = sa.case(
    (alerts.c.closed_at.is_not(None), "closed"),
    (alerts.c.state.in_(["new", "acknowledged"]), "active"),
    else_="set_aside",
)
_IDS_AT_ONCE = 500


@dataclass(frozen=True)
class Wanted:
    """None stands for any."""

    words: str = ""
    status: Status | None = None
    state: str | None = None
    severity: str | None = None  # of its peak
    kind: str | None = None
    component: str | None = None
    assignee: str | None = None  # empty for nobody
    overdue: bool = False
    priority: str | None = None


def find_alerts(db: Connection, farms: Sequence[Farm], wanted: Wanted, order: Order) -> list[Row]:
    """With their `status`, but only the columns that order them; `whole_rows` gives the rest."""
    names = "id", "farm_id", "turbine", "assignee", "due", "state"
    query = sa.select(*(alerts.c[name] for name in names), _STATUS.label("status"))
    query = query.where(_on(farms), *_conditions(farms, wanted))
    latest_first = query.order_by(alerts.c.raised_at.desc(), alerts.c.id.desc())
    rows: list[Row] = list(db.execute(latest_first).mappings())
    if order in ("newest", "oldest"):
        return rows if order == "newest" else rows[::-1]
    still_open = _by_urgency(db, farms, [row for row in rows if row["status"] != "closed"])
    still_open.sort(key=lambda row: row["status"] != "active")
    rows = still_open + [row for row in rows if row["status"] == "closed"]
    farm_names = {farm.id: farm.name for farm in farms}
    keys: dict[Order, Callable[[Row], Any]] = {
        "due": lambda row: (row["state"] not in ENDED and row["due"]) or date.max,
        "turbine": lambda row: (farm_names[row["farm_id"]], row["turbine"]),
        "assignee": lambda row: (row["assignee"] is None, (row["assignee"] or "").casefold()),
    }
    return sorted(rows, key=keys[order]) if order in keys else rows


def whole_rows(db: Connection, found: Sequence[Row]) -> Iterator[Row]:
    for first in range(0, len(found), _IDS_AT_ONCE):
        some = found[first : first + _IDS_AT_ONCE]
        query = alerts.select().where(alerts.c.id.in_([row["id"] for row in some]))
        whole = {row["id"]: row for row in db.execute(query).mappings()}
        yield from ({**row, **whole.get(row["id"], {})} for row in some if row["id"] in whole)


def values_in_use(db: Connection, farms: Sequence[Farm], column: str) -> list[str]:
    query = sa.select(alerts.c[column]).where(_on(farms), alerts.c[column].is_not(None))
    return sorted(db.scalars(query.distinct()), key=str.casefold)


def farms_of_alerts(db: Connection, farms: Sequence[Farm], ids: Sequence[int]) -> dict[int, Farm]:
    """By alert id; those of other farms are left out."""
    by_id = {farm.id: farm for farm in farms}
    query = sa.select(alerts.c.id, alerts.c.farm_id).where(_on(farms), alerts.c.id.in_(ids))
    return {row.id: by_id[row.farm_id] for row in db.execute(query)}


def count_verdicts(
    db: Connection, farms: Sequence[Farm], kind: str | None, since: pd.Timestamp | None
) -> dict[str, Counter[Verdict]]:
    """By component, of the alerts raised since then."""
    query = sa.select(*(column for column in alerts.c if column is not alerts.c.assessment))
    query = query.where(alerts.c.kind == kind) if kind else query
    query = query.where(alerts.c.raised_at >= since) if since else query
    counts: dict[str, Counter[Verdict]] = defaultdict(Counter)
    for farm in farms:
        failed_at = defaultdict(list)
        for entry in load_failures(db, farm.id).itertuples():
            failed_at[entry.turbine, entry.component].append(entry.time)
        for row in db.execute(query.where(_on([farm]))).mappings():
            verdict = _verdict(row, failed_at[row["turbine"], row["component"]])
            counts[row["component"]][verdict] += 1
    return dict(sorted(counts.items()))


def _verdict(row: Row, failed_at: Sequence[Any]) -> Verdict:
    result = finding.result if (finding := finding_of(row)) else None
    verdict = outcomes.verdict_on(as_alert(row), row["outcome"], result, failed_at)
    return verdict or ("no_work" if row["state"] in ENDED else "undecided")


def _on(farms: Sequence[Farm]) -> sa.ColumnElement[bool]:
    return alerts.c.farm_id.in_([farm.id for farm in farms]) & ~alerts.c.withdrawn


def _conditions(farms: Sequence[Farm], wanted: Wanted) -> Iterator[sa.ColumnElement[bool]]:
    for column, value in (
        (_STATUS, wanted.status),
        (alerts.c.state, wanted.state),
        (sa.func.coalesce(alerts.c.peak_severity, alerts.c.severity), wanted.severity),
        (alerts.c.priority, wanted.priority),
        (alerts.c.kind, wanted.kind),
        (alerts.c.component, wanted.component),
        (sa.func.coalesce(alerts.c.assignee, ""), wanted.assignee),
    ):
        if value is not None:
            yield column == value
    if wanted.overdue:
        late = (_on([farm]) & (alerts.c.due < today_on(farm)) for farm in farms)
        yield sa.or_(sa.false(), *late) & alerts.c.state.not_in(ENDED)
    for word in wanted.words.split():
        yield _mentions(farms, word)


def _mentions(farms: Sequence[Farm], word: str) -> sa.ColumnElement[bool]:
    texts = [alerts.c[name] for name in ("turbine", "component", "kind", "summary", "assignee")]
    causes = alerts.c.assessment["diagnosis", "title"], alerts.c.finding["title"]
    texts += [cause.as_string() for cause in causes]
    named = [f for f in farms if word.casefold() in f"{f.name} {f.config.name or ''}".casefold()]
    return sa.or_(
        *(text.icontains(word, autoescape=True) for text in texts),
        sa.exists().where(
            alert_actions.c.alert_id == alerts.c.id,
            alert_actions.c.comment.icontains(word, autoescape=True),
        ),
        sa.cast(alerts.c.id, sa.Text) == word.removeprefix("#"),
        _on(named),
    )


def _by_urgency(db: Connection, farms: Sequence[Farm], rows: Sequence[Row]) -> list[Row]:
    """As the overview orders one farm's alerts."""
    whole = with_today(db, farms, list(whole_rows(db, rows)))
    return sorted(whole, key=lambda row: (rank_of(as_alert(row), row["today"]), row["id"]))
