from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.notices import silence
from rotorwatch_services.runtime import Runtime


def ago(hours):
    return now() - timedelta(hours=hours)


class Site:
    def __init__(self, runtime):
        self.runtime = runtime
        config = {"schedule": {"silent_hours": 10}}
        self.run(tables.farms.insert().values(name="north", config=config, created_at=ago(100)))
        self.run(tables.webhooks.insert().values(farm_id=1, url="never called", secret=""))

    def run(self, statement):
        with self.runtime.engine.begin() as db:
            result = db.execute(statement)
            return result.all() if result.returns_rows else None

    def receive(self, hours_ago, state="merged", **last_samples):
        batch = {"name": "", "digest": str(now()), "body": b"", "quality": [], "state": state}
        batch |= {"farm_id": 1, "reading_version": 0, "created_at": ago(hours_ago)}
        self.run(tables.batches.insert().values(batch))
        for name, hours in last_samples.items():
            self.run(tables.turbines.delete().filter_by(name=name))
            times = {"first_sample_at": ago(9999), "last_sample_at": ago(hours)}
            self.run(tables.turbines.insert().values(farm_id=1, name=name, **times))

    def events(self):
        """After three ticks at once."""
        with ThreadPoolExecutor(3) as ticks:
            list(ticks.map(silence.check, [self.runtime] * 3))
        rows = self.run(tables.deliveries.select().order_by("id"))
        return [(row.event, row.payload["turbine"]) for row in rows]


@pytest.fixture
def site(settings, engine):
    return Site(Runtime(settings, engine, lambda *_: None))


def test_a_silent_farm_is_told_once_and_not_turbine_by_turbine(site):
    site.receive(11, T1=11, T2=11)
    assert site.events() == [("notice.raised", None)]
    site.receive(9, T1=9, T2=9)
    assert site.events() == [("notice.raised", None), ("notice.closed", None)]


def test_a_turbine_is_judged_against_its_farm_and_not_the_clock(site):
    site.receive(0, T1=5000, T2=5009, T3=5011)
    assert site.events() == [("notice.raised", "T3")]
    site.receive(0, T3=5000)
    assert site.events() == [("notice.raised", "T3"), ("notice.closed", "T3")]
    site.receive(0, T1=4989, T2=4989)
    assert site.events()[2:] == [("notice.raised", "T3")]


def test_neither_a_wrong_clock_nor_data_that_waits_to_be_merged_raises_a_notice(site):
    site.receive(0, T1=0, T2=-1000)
    assert site.events() == []
    site.receive(0, "pending", T3=50)
    assert site.events() == []
