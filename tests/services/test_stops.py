"""Stops, availability and the report in the services: scanned in slices, edited, and read out."""

import io
import os
import re
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa

import rotorwatch
from rotorwatch_services.access.keys import create_key
from rotorwatch_services.db import tables
from rotorwatch_services.notices import deliveries
from rotorwatch_services.notices.wording import compose
from rotorwatch_services.uploads.intake import accept_status
from tests.farms import day
from tests.running_farm import UNTIL, change, running_farm, stop_log, with_stops
from tests.services.api.serving import NORTH, bearer, insert, serving
from tests.services.console.browser import browsing, check_on_a_phone
from tests.services.console.visitors import Visitor
from tests.services.stepwise import Service, between

ZONE, END = "Europe/Oslo", 122
TRIPS = [day(n + 0.25) for n in (80, 92, 93)]
# The long stop's entry has no end, and the stop outlasts all that a scan looks back.
LOG = pd.concat(
    [stop_log("T1", TRIPS), stop_log("T2", [day(85)], "Gearbox").assign(end=pd.NaT, code="5")]
)


@pytest.fixture
def service(settings):
    service = Service(settings)
    service.configure(timezone=ZONE)
    yield service
    service.runtime.engine.dispose()


def scanned_in_slices(service):
    """Gives what one scan makes of the same data."""
    farm = running_farm(3, END)
    with_stops(farm, "T1", TRIPS)
    change(farm, "T2", "power", lambda kw: 0 * kw, first=85, last=117)
    change(farm, "T3", "power", lambda kw: kw.clip(upper=500), first=100, last=101)
    service.post(LOG, accept_status)
    for first, last in pairwise([0, 90.4, 112.7, END]):
        service.post(between(farm, first, last))
        assert service.scan(train_until=day(UNTIL)).error is None
    return rotorwatch.scan(farm, status=LOG, config={"timezone": ZONE}, train_until=day(UNTIL))


def alike(table, wanted):
    table = table.astype(wanted.dtypes.to_dict()).sort_values(list(table.columns[:2]))
    wanted = wanted.sort_values(list(table.columns[:2]))
    pd.testing.assert_frame_equal(
        *(each.reset_index(drop=True) for each in (table, wanted)), atol=0.02, rtol=1e-3
    )


def check_the_manuals_sql(db):
    """Its role reads the views and nothing else. The caller's transaction must be rolled back."""
    manual = (Path(__file__).parents[2] / "docs" / "data-out.md").read_text(encoding="utf-8")
    grant, query = re.findall(r"(?s)```sql\n(.*?)```", manual)
    db.exec_driver_sql(f"{grant} SET LOCAL ROLE dashboards")
    rows = db.exec_driver_sql(query.replace("$__timeFilter(day)", "day > '2022-01-01'")).all()
    assert {row.metric for row in rows} == {"stops", "derating"}
    with pytest.raises(sa.exc.ProgrammingError, match="permission denied"):
        db.exec_driver_sql("SELECT * FROM api_keys")


def test_stops_from_the_scan_to_the_report(service, monkeypatch):
    one_scan = scanned_in_slices(service)
    reader, operator = (
        service.ask(lambda db, _, role=role: create_key(db, role, role, "north"))[1]
        for role in ("read", "operate")
    )
    with serving(service.runtime) as api, Visitor(api.base_url) as visitor:

        def table(name):
            reply = api.get(f"{NORTH}/{name}", headers=bearer(reader)).raise_for_status()
            return pd.read_csv(io.StringIO(reply.text), dtype={"code": str}, keep_default_na=False)

        def view(name):
            return service.ask(lambda db, _: pd.read_sql(sa.text(f"SELECT * FROM {name}"), db))

        def gearbox():
            stops = table("stops.csv?turbine=T2")
            return stops[["category", "hours", "comment"]].round().to_numpy().tolist()

        def edit(key=operator, **body):
            return api.post(f"{NORTH}/stops/edits", json=body, headers=bearer(key))

        # The tables are those of one scan, as CSV and in SQL.
        for name in "stops", "availability", "energy":
            alike(table(f"{name}.csv"), getattr(one_scan, name))
        for name in "alerts", "failures", "repairs", "health", "quality":
            assert "turbine" in table(f"{name}.csv")
        alike(view("rw_availability").drop(columns="farm"), one_scan.availability)
        for name in "rw_stops", "rw_days":
            assert view(name)["lost_mwh"].sum() == pytest.approx(
                one_scan.stops["lost_mwh"].sum(), 1e-4
            )
        assert (len(view("rw_alerts")), len(view("rw_failures"))) == (len(service.alerts), 0)
        assert gearbox() == [["forced_outage", 32 * 24, ""]]

        if service.runtime.settings.database_url and not os.getenv("ROTORWATCH_TEST_DATABASE_URL"):
            with service.runtime.engine.connect() as db:  # another server may allow no new role
                check_the_manuals_sql(db)

        # An edit shows at once, holds through a scan, and can be undone.
        waiting = {"turbine": "T2", "at": day(90).isoformat(), "split": True, "comment": "<i>Crane"}
        assert edit(reader, **waiting).status_code == 403
        assert edit(**waiting | {"turbine": "T1"}).status_code == 404
        assert edit(turbine="T2", at=waiting["at"]).status_code == 422
        split = edit(**waiting, category="suspended").json()
        edited = [["forced_outage", 5 * 24, ""], ["suspended", 27 * 24, "<i>Crane"]]
        assert gearbox() == edited
        assert view("rw_availability")["suspended_hours"].sum() == pytest.approx(27 * 24, abs=0.5)
        service.configure(timezone=ZONE, availability={"view": "technical"})
        assert service.scan().error is None
        assert gearbox() == edited
        alike(
            view("rw_availability").drop(columns="farm"), table("availability.csv?view=technical")
        )

        # The same through the pages.
        visitor.sign_in(operator)
        listed = visitor.read("/farms/north/stops?turbine=T2")
        assert "Suspended Edited 5 Gearbox<i>Crane" in listed
        visitor.submit("/farms/north/stops/codes", code="71", category="technical_standby")
        assert set(table("stops.csv?turbine=T1")["category"]) == {"technical_standby"}
        whole = {"turbine": "T1", "start": TRIPS[1].isoformat(), "end": day(93).isoformat()}
        reply = visitor.submit(
            "/farms/north/stops/edits", split="true", at="2022-04-03T08:15", **whole
        )
        stop_page = reply.headers["location"]
        assert "Split here." in visitor.read(stop_page)
        assert table("stops.csv?turbine=T1&first=2022-04")["hours"].tolist() == [0.25, 0.75, 1]
        april = table("energy.csv?first=2022-04&last=2022-04")
        own_loss = april["own_loss_mwh"].sum()
        energy = visitor.read("/farms/north/energy?first=2022-04&last=2022-04")
        assert f"In Apr 2022, the farm had an own loss of {own_loss:.1f} MWh" in energy
        assert f"underperformance, was {own_loss:.1f} MWh" in visitor.read("/farms/north/report")
        assert "3 Apr to 4 Apr 2022" in visitor.read(
            "/farms/north/report?first=2022-04-03&last=2022-04-04"
        )
        assert "unknown, for lack of data" in visitor.read("/farms/north/report?first=2020-01")
        book = api.get(f"{NORTH}/report.xlsx", headers=bearer(reader)).content
        assert pd.read_excel(io.BytesIO(book), "Losses by turbine", engine="calamine")[
            "Own loss"
        ].iloc[-1] == pytest.approx(own_loss)
        if service.runtime.settings.database_url:  # they look the same on every database
            with browsing(visitor.base_url) as (page,):
                cookie = {"name": "rotorwatch", "value": visitor.cookies["rotorwatch"]}
                page.context.add_cookies([cookie | {"url": str(visitor.base_url)}])
                check_on_a_phone(page, ["/farms/north/stops", stop_page, "/farms/north/report"])

        api.delete(f"{NORTH}/stops/edits/{split['id']}", headers=bearer(operator))
        assert gearbox() == [["forced_outage", 32 * 24, ""]]
    audit = [row.action for row in service.rows(tables.changes, author="operate")]
    assert [action for action in audit if action != "session.begun"] == [
        *("stop.edited", "stop.code_categorised", "stop.edited", "stop.edit_undone")
    ]

    # A channel gets April's report once, at 08:00 on its day in May.
    channel = {"url": "", "service": "", "console_url": "", "report_since": day(100)}
    insert(service.runtime.engine, tables.channels, report_day=2, **channel)
    for time, count in ("05:59", 0), ("06:00", 1), ("06:01", 1):
        monkeypatch.setattr(
            deliveries, "now", lambda time=time: pd.Timestamp(f"2022-05-02 {time}Z")
        )
        deliveries.queue_reports(service.runtime)
        queued = service.rows(tables.deliveries)
        assert len(queued) == count
    message = service.ask(lambda db, farm: compose(db, farm, "report", queued[0].payload, "low"))
    assert message.subject.startswith("April 2022: Availability was 6")
    assert message.lines[-1].path == "/farms/north/report/2022-04"
