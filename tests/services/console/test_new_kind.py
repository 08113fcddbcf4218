"""A kind of alert that is written here, in one class, reaches every output."""

import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.detection.alerts import registry
from rotorwatch.detection.alerts.episodes import Condition, SizedEvidence
from rotorwatch.detection.alerts.kind import Job, SizedKind
from rotorwatch_services.notices.wording import compose
from tests.farms import OIL, QUICK, day, heated, toy_farm
from tests.services.api.serving import NORTH, sqlite_only
from tests.services.stepwise import Service

BOILING_C = 100
FARM = heated(toy_farm(3, 70), "T2", [OIL], 70, first=66)


class Boiling(SizedKind):
    def on_component(self, part):
        hottest_c = np.fmax.reduce(part.measured, axis=2)
        for name, celsius in zip(part.turbines, hottest_c, strict=True):

            def evidence(h, celsius=celsius):
                return SizedEvidence(
                    severity=self.severity(celsius[h]),
                    signals=(OIL,),
                    summary="The oil boils.",
                    size=float(celsius[h]),
                    unit=self.unit,
                    size_limit=BOILING_C,
                    began_at=part.hours[h],
                )

            boils = (celsius > BOILING_C) & (part.component == "gearbox")
            yield Condition(name, part.component, part.hours, boils, celsius < 80, evidence)


@pytest.fixture(autouse=True)
def registered():
    job = Job(why_inspect="Bring a kettle.")
    kind = Boiling(name="boiling", title="Boiling oil", unit="°C", medium=90, high=95, job=job)
    registry.KINDS.append(kind)
    yield
    registry.KINDS.remove(kind)


def test_it_is_in_the_csv_the_report_and_the_plan_of_a_scan(tmp_path):
    rotorwatch.write_results(rotorwatch.scan(FARM, config=QUICK, train_until=day(60)), tmp_path)
    rows = pd.read_csv(tmp_path / "alerts.csv").query("kind == 'boiling'")
    assert rows[["turbine", "severity", "unit"]].to_numpy().tolist() == [["T2", "high", "°C"]]
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Boiling oil" in report
    assert f"Measured against expected {OIL}" in report
    jobs = rotorwatch.plan(tmp_path).jobs.query("alert_kind == 'boiling'")
    assert jobs["reason"].tolist() == ["Bring a kettle."]


@sqlite_only
def test_it_is_in_the_api_the_console_and_the_notices(api, admin, settings):
    service = Service(settings)
    service.post(FARM)
    assert service.scan(train_until=day(60)).state == "done"
    [alert] = api.get(f"{NORTH}/alerts", params={"kind": "boiling"}).json()["items"]
    assert "The oil boils." in admin.read(f"/farms/north/alerts/{alert['id']}")
    assert "Boiling oil" in admin.read("/farms/north/alerts?kind=boiling")
    assert ",boiling," in admin.get("/alerts.csv").text
    jobs = api.get(f"{NORTH}/plan").json()["jobs"]
    assert "Bring a kettle." in [job["reason"] for job in jobs]
    notice = service.ask(lambda db, farm: compose(db, farm, "alert.raised", alert, "low"))
    assert "T2 gearbox, boiling, priority act" in notice.subject
    service.runtime.engine.dispose()
