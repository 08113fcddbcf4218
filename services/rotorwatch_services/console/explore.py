"""Charts of any stored signal, and their data as CSV."""

from collections.abc import Iterator
from typing import Annotated, Any
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import sqlalchemy as sa
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from rotorwatch.arrays import Floats, anywhere
from rotorwatch.cleaning.hourly import DAY, HOUR
from rotorwatch.detection.alerts.alert import WHOLE_FLEET
from rotorwatch.report.charts.figure import wall_clock
from rotorwatch.report.csv_file import csv_text
from rotorwatch_services.alerts.listings import alerts_during
from rotorwatch_services.alerts.news import with_today
from rotorwatch_services.alerts.records import as_alert
from rotorwatch_services.api.auth import AppRuntime, ReadFarm
from rotorwatch_services.console.explore_chart import Events, scatter_chart, time_chart
from rotorwatch_services.console.explore_view import (
    MOST_SIGNALS,
    STEP_NAMES,
    Address,
    View,
    view_of,
)
from rotorwatch_services.console.pages import FARM_PAGES, render
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.farms.logs import load_failures
from rotorwatch_services.farms.records import Turbine, turbines_of
from rotorwatch_services.farms.samples import load_samples
from rotorwatch_services.results.level_changes import load_changes
from rotorwatch_services.results.series import forced_stops, stored_signals
from rotorwatch_services.sql.paging import Row

router = APIRouter(prefix=FARM_PAGES)

_LAST_DAYS = {"Last week": 7, "Last month": 30, "Last year": 365}


class Download(Address):
    samples: bool = False  # every stored sample, instead of the chart's steps


@router.get("/explore")
def explore_page(
    request: Request, farm: ReadFarm, asked: Annotated[Address, Query()], runtime: AppRuntime
) -> Response:
    with runtime.engine.connect() as db:
        turbines, signals = turbines_of(db, farm.id), stored_signals(farm)
        if not (turbines and signals):
            return render(request, "explore.html", farm, view=None)
        view = view_of(farm, turbines, asked)
        names = [turbine.name for turbine in view.turbines]
        alerts = alerts_during(db, farm, [*names, WHOLE_FLEET], view.start, view.end)
        power = [name for name, each in signals.items() if each.quantity == "power"][:1]
        read = view.names + [name for name in power if name not in view.names]
        values = view.load(db, view.turbines, read)
        values, power_kw = values[:, :, : len(view.names)], values[:, :, [*map(read.index, power)]]
        fleet = view.load(db, view.behind, view.names)
        alerts = with_today(db, [farm], alerts)
        events = _events(db, view, alerts, power_kw)
    draw = scatter_chart if view.against else time_chart
    return render(
        request,
        "explore.html",
        farm,
        view=view,
        fleet=asked.fleet,
        most_signals=MOST_SIGNALS,
        turbines=turbines,
        signals=signals,
        chart=draw(view, values, fleet, events),
        is_empty=np.isnan(values).all(),
        step=STEP_NAMES[view.steps.length],
        period=[wall_clock(time, farm.config.zone) for time in (view.start, view.end)],
        query=_query(view, asked, view.start, view.end),
        periods=_periods(view, asked),
        alerts=alerts,
    )


@router.get("/explore.csv")
def explore_table(
    farm: ReadFarm, asked: Annotated[Download, Query()], runtime: AppRuntime
) -> Response:
    with runtime.engine.connect() as db:
        turbines = turbines_of(db, farm.id)
    if not (turbines and stored_signals(farm)):
        raise NotFoundError("This farm has no SCADA yet; upload some first.")
    parts = _csv_parts(runtime.engine, view_of(farm, turbines, asked), asked.samples)
    saved_as = {"Content-Disposition": f'attachment; filename="{farm.name}-signals.csv"'}
    return StreamingResponse(parts, headers=saved_as, media_type="text/csv")


def _events(db: Connection, view: View, alerts: list[Row], power_kw: Floats) -> Events:
    names = [turbine.name for turbine in view.turbines]
    log = load_failures(db, view.farm.id)
    return Events(
        [as_alert(row) for row in alerts],
        anywhere(power_kw <= 0, axis=2),
        forced_stops(db, view.farm, names, view.start, view.end),
        log[log["turbine"].isin(names) & log["time"].between(view.start, view.end)],
        [
            change
            for change in load_changes(db, view.turbines).values()
            if view.start <= change.time <= view.end
            and change.kind != "repair"  # the log's entry marks it
            and set(change.signals) & set(view.names)
        ],
    )


def _query(view: View, asked: Address, start: pd.Timestamp, end: pd.Timestamp) -> str:
    """The view's address for a period, with its defaults written out."""
    zone = view.farm.config.zone
    fields: dict[str, Any] = {
        "turbine": [turbine.name for turbine in view.turbines],
        "signal": [signal.signal for signal in view.signals],
        "start": wall_clock(start, zone),
        "end": wall_clock(end, zone),
    }
    fields |= asked.model_dump(include={"against", "fleet"}, exclude_defaults=True)
    return urlencode(fields, doseq=True, safe=":")


def _periods(view: View, asked: Address) -> dict[str, str]:
    first = min(turbine.first_sample_at for turbine in view.turbines)
    end = max(turbine.last_sample_at for turbine in view.turbines).floor("h") + HOUR
    starts = {name: end - days * DAY for name, days in _LAST_DAYS.items()} | {"All": first}
    return {name: _query(view, asked, start, end) for name, start in starts.items()}


def _csv_parts(engine: sa.Engine, view: View, samples: bool) -> Iterator[str]:
    """A turbine at a time, and holding no connection while a slow client reads."""
    for n, turbine in enumerate(view.turbines):
        with engine.connect() as db:
            table = _table(db, view, turbine, samples)
        header = csv_text(table[:0])
        yield csv_text(table).removeprefix(header if n else "")


def _table(db: Connection, view: View, turbine: Turbine, samples: bool) -> pd.DataFrame:
    names = list(dict.fromkeys(view.names))
    if samples:
        table = load_samples(db, turbine.id, view.farm.slots, view.start, view.end)[names]
        table = table[table.index < view.end]
    else:
        table = pd.DataFrame(view.load(db, [turbine], names)[0], view.steps.times, names)
    table = table.dropna(how="all").rename_axis("time").reset_index()
    table.insert(0, "turbine", turbine.name)
    return table
