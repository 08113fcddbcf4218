"""Daily health, stored as an array per turbine, component and year."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.arrays import Floats
from rotorwatch.detection.alerts.health import Today
from rotorwatch_services.db.tables import health
from rotorwatch_services.farms.records import Turbine

# A row for each day of the year: a mark that it was judged, then these.
_VALUES = list(Today._fields)
_SHAPE = 366, 1 + len(_VALUES)


def save_health(
    db: Connection, turbines: Sequence[Turbine], table: pd.DataFrame, since: pd.Timestamp
) -> None:
    """Replace every day from `since` with the table's."""
    ids = {turbine.name: turbine.id for turbine in turbines}
    chosen = health.c.turbine_id.in_(ids.values()) & (health.c.year >= since.year)
    years = {
        (row.turbine_id, row.component, row.year): _array(row.content)
        for row in db.execute(health.select().where(chosen, health.c.year == since.year))
    }
    for days in years.values():
        days[since.day_of_year - 1 :] = np.nan
    table = table[table["day"] >= since]
    rows = np.column_stack([np.ones(len(table)), table.reindex(columns=_VALUES)])
    day = table["day"].dt.day_of_year.to_numpy() - 1
    groups = table.groupby([table["turbine"].map(ids), "component", table["day"].dt.year])
    for key, at in groups.indices.items():
        years.setdefault(key, np.full(_SHAPE, np.nan, "<f4"))[day[at]] = rows[at]  # type: ignore[arg-type]
    db.execute(health.delete().where(chosen))
    stored = [
        {"turbine_id": int(t), "component": component, "year": int(year), "content": a.tobytes()}
        for (t, component, year), a in years.items()
    ]
    if stored:
        db.execute(health.insert(), stored)


def load_health(
    db: Connection, turbines: Sequence[Turbine], start: pd.Timestamp | None = None
) -> pd.DataFrame:
    """The health table of a scan, for these turbines and from the day of `start`."""
    names = {turbine.id: turbine.name for turbine in turbines}
    query = sa.select(health).where(health.c.turbine_id.in_(names))
    if start is not None:
        query = query.where(health.c.year >= start.year)
    rows = sorted(db.execute(query), key=lambda r: (names[r.turbine_id], r.component, r.year))
    values = np.reshape([_array(row.content) for row in rows], (-1, _SHAPE[1])).astype("<f4")
    new_years = np.array([str(row.year) for row in rows], "datetime64[D]")
    days = (new_years[:, None] + np.arange(_SHAPE[0])).ravel()
    keep = ~np.isnan(values[:, 0])
    if start is not None:
        keep &= days >= np.datetime64(start.date())
    source = np.flatnonzero(keep) // _SHAPE[0]
    labels = {
        "turbine": pd.array([names[row.turbine_id] for row in rows], "str").take(source),
        "component": pd.array([row.component for row in rows], "str").take(source),
        "day": pd.DatetimeIndex(days[keep].astype("datetime64[us]"), tz="UTC"),
    }
    return pd.DataFrame(labels | dict(zip(_VALUES, values[keep, 1:].T, strict=True)))


def _array(content: bytes) -> Floats:
    """One year. Earlier releases stored fewer values a day; the later ones are then unknown."""
    year = np.full(_SHAPE, np.nan, "<f4")
    stored = np.frombuffer(content, "<f4").reshape(_SHAPE[0], -1)
    year[:, : stored.shape[1]] = stored
    return year
