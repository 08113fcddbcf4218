"""One farm learns from another's failures: set up through the API, and run by the workers."""

import json

import numpy as np
import pytest
from pydantic import SecretStr

from rotorwatch_services.alerts.assessments import learning_is_due, whole_history
from rotorwatch_services.db import tables
from rotorwatch_services.scheduler.steps import run_step
from tests.farms import BEARING, OIL, day, failure_log, heated, toy_farm
from tests.services.api.serving import ADMIN_KEY, NORTH, merge, new_key, serving
from tests.services.stepwise import Service, between

SOUTH = "/v1/farms/south"
FAILED = [(f"T{n}", 108 + 4 * n, "gearbox") for n in (1, 2, 3)]


def failing(farm, turbine, last):
    """The oil leads, which the ontology takes for a cooler. The south's log blames the bearing."""
    farm = heated(farm, turbine, [OIL], 14, last - 45, last, ramp_days=30)
    return heated(farm, turbine, [BEARING], 5, last - 45, last, ramp_days=30)


def southern():
    """Other names for turbines and signals, and one bearing sensor more than the north."""
    farm = toy_farm(7, 175, seed=1)
    for turbine, last, _ in FAILED:
        farm = failing(farm, turbine, last)
    farm["Gear_Bear2_Temp"] = farm[BEARING] - 3
    log = failure_log(*FAILED).assign(remarks="Bearing damaged, says a secret report")
    farm = farm.rename(columns={OIL: "Gear_Oil_Temp", BEARING: "Gear_Bear1_Temp"})
    return [table.assign(turbine="Secret" + table["turbine"]) for table in (farm, log)]


NORTHERN = failing(failing(toy_farm(4, 190), "T1", 200), "T2", 110)


class Installation:
    def __init__(self, service, api):
        self.service, self.api = service, api

    def configure(self, path, headers=None, **diagnosis):
        config = {"model": {"name": "linear"}, "diagnosis": diagnosis}
        return self.api.put(path, json=config, headers=headers)

    def send(self, path, kind, table):
        self.api.post(f"{path}/{kind}", content=table.to_parquet()).raise_for_status()
        merge(self.service.runtime, path.rpartition("/")[2])

    def scan(self, path):
        asked = self.api.post(f"{path}/scans", json={"train_until": day(60).isoformat()})
        asked.raise_for_status()
        while self.service.tasks:
            _, task, task_id = self.service.tasks.popleft()
            if task == "step":
                run_step(self.service.runtime, task_id)
        assert {scan.state for scan in self.service.rows(tables.scans)} == {"done"}

    def diagnoses_after(self, first, last):
        """Send the north these days and scan it: the diagnosis of each turbine's last alert."""
        self.send(NORTH, "scada", between(NORTHERN, first, last))
        self.scan(NORTH)
        return {
            alert.turbine: self.api.get(f"{NORTH}/alerts/{i}").json()["assessment"]["diagnosis"]
            for i, alert in self.service.alerts.items()
            if alert.kind == "overheating"
        }

    def shared(self):
        return self.service.ask(whole_history).shared.failures


@pytest.fixture
def farms(settings):
    service = Service(settings.model_copy(update={"admin_key": SecretStr(ADMIN_KEY)}))
    with serving(service.runtime) as api:
        farms = Installation(service, api)
        for path in (NORTH, SOUTH):
            farms.configure(path).raise_for_status()
        for kind, table in zip(("scada", "failures"), southern(), strict=True):
            farms.send(SOUTH, kind, table)
        farms.scan(SOUTH)
        yield farms
    service.runtime.engine.dispose()


def test_a_farm_learns_from_another_only_while_both_allow_it(farms):
    engine = farms.service.runtime.engine
    north_admin = new_key(engine, "admin", "north")

    # The north's own admin can ask, but nobody below the south's admin can answer.
    farms.configure(NORTH, north_admin, learn_from=["south", "nowhere"]).raise_for_status()
    for key in (north_admin, new_key(engine, "operate"), new_key(engine, "operate", "south")):
        assert farms.configure(SOUTH, key, share_with=["north"]).status_code == 403
    farms.configure(SOUTH, share_with=["west"]).raise_for_status()
    alone = farms.diagnoses_after(0, 186)
    assert alone["T1"]["cause"] == "gearbox_cooling"
    assert "at most 0" in alone["T1"]["lacking"]["fingerprints"]

    farms.configure(SOUTH, share_with=["north"]).raise_for_status()
    taught = farms.diagnoses_after(186, 187)
    [cause] = [each for each in taught["T1"]["causes"] if "fingerprints" in each["methods"]]
    assert cause["mode"] == "gearbox_bearing"
    assert "of 3 such failures, 3 of them on other farms" in " ".join(cause["evidence"])
    assert taught["T2"] == alone["T2"]  # closed
    assert not farms.service.ask(learning_is_due)

    # Nothing of the south's is in an answer, or even in what the north has stored.
    [stored] = farms.service.rows(tables.diagnosis_models)
    for text in (json.dumps(taught), stored.content.decode(errors="replace")):
        assert "fingerprints" in text
        assert not any(word in text.lower() for word in ("secret", "south", "gear_bear"))
    assert farms.api.get(f"{SOUTH}/failures", headers=north_admin).status_code == 403

    farms.configure(SOUTH).raise_for_status()
    assert "at most 0" in farms.diagnoses_after(187, 188)["T1"]["lacking"]["fingerprints"]


@pytest.mark.parametrize("settings", ["sqlite"], indirect=True)
def test_nothing_is_learned_unasked_or_from_a_farm_s_future(farms):
    farms.configure(SOUTH, share_with=["north"]).raise_for_status()
    farms.diagnoses_after(0, 114)
    assert farms.shared() == ()

    farms.configure(NORTH, learn_from=["south"]).raise_for_status()
    [failure] = farms.shared()  # that of day 112, and not those of days 116 and 120
    assert failure.mode == "gearbox_bearing"
    assert failure.after_k.size and np.isnan(failure.after_k).all()

    farms.api.delete(SOUTH, params={"confirm": "south"}).raise_for_status()
    assert farms.shared() == ()
