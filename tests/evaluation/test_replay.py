"""A replay of a toy farm: one fault is planted, and the other log entries have no sign."""

from dataclasses import replace

import pandas as pd
import pytest
from typer.testing import CliRunner

from rotorwatch.errors import InputError
from rotorwatch.evaluation.replay.files import replay_table, write_replay
from rotorwatch.evaluation.replay.run import replay
from rotorwatch.farm.config import FarmConfig
from rotorwatch.scan import scan
from rotorwatch_services.cli.main import app
from tests.farms import (
    BEARING,
    CONFIG,
    OIL,
    WINDINGS,
    day,
    during,
    failure_log,
    heated,
    overwritten,
    toy_farm,
)

LINEAR = FarmConfig(columns=CONFIG.columns, model={"name": "linear"})
LOG = failure_log(
    ("T1", 5, "gearbox"),
    ("T4", 70.5, "generator"),
    ("T1", 100.5, "hydraulics"),
    ("T3", 120.5, "generator"),
    ("T2", 150.5, "gearbox"),
    ("T9", 160, "gearbox"),
    ("T1", 400, "gearbox"),
).assign(remarks="=<b>Broken</b>")


@pytest.fixture(scope="module")
def farm():
    farm = heated(toy_farm(days=190), "T2", [OIL, BEARING], 12, 60, 150.5, ramp_days=10)
    farm = overwritten(farm, "T3", WINDINGS[:1], float("nan"), 105, 120.5)
    return heated(farm, "T4", WINDINGS, 15, 165)


@pytest.fixture(scope="module")
def result(farm):
    return replay(farm, LOG, None, LINEAR)


@pytest.fixture(scope="module")
def rows(result):
    return replay_table(result)


def test_every_entry_gets_its_outcome(rows):
    assert rows["outcome"].tolist() == [
        *("before the first model", "missed", "not monitored", "missed", "open"),
        *("not monitored", "after the record"),
    ]


def test_it_starts_within_weeks_and_no_model_knows_the_failure(result, rows):
    assert result.trainings[0] <= day(21)
    assert len(result.trainings) >= 4
    tested = rows.dropna(subset="trained_until")
    assert (tested["trained_until"] < tested["time"]).all()


def test_an_alert_stays_open_through_retraining_and_counts_however_old(result, rows):
    row = rows.iloc[4]
    assert day(60) < row["open_since"] < day(72) < row["trained_until"]
    assert pd.isna(row["recent_alert_at"])
    assert (row["rank"], row["turbines"], row["chance"]) == (1, 4, 1 / 4)
    assert row["open_since"] <= row["act_since"] < day(80)
    assert row["priority"] == result.eves[4].open_alert.priority
    monitored_days = (day(150) - result.trainings[0]).days
    assert row["time_in_alert"] == pytest.approx(row["lead_days"] / monitored_days, abs=0.04)
    assert "open on the eve of 1 of 3 logged failures; chance would give 0.2" in result.headline


def test_a_sensor_alert_is_shown_but_is_no_warning(rows):
    assert rows["other_alerts"][3].startswith("generator sensor since")
    assert pd.isna(rows["heat_alert"][3])


@pytest.mark.parametrize("cut", [120, 150, 155.3])
def test_cutting_the_record_later_leaves_earlier_rows_as_they_were(farm, result, rows, cut):
    shorter = replay(farm[farm["time"] < day(cut)], LOG[LOG["time"] < day(cut + 1)], None, LINEAR)
    assert len(shorter.eves) >= 4
    pd.testing.assert_frame_equal(replay_table(shorter), rows[: len(shorter.eves)])
    raised = [(a.turbine, a.kind, a.raised_at, a.summary) for a in result.alerts]
    assert [(a.turbine, a.kind, a.raised_at, a.summary) for a in shorter.alerts] == [
        each for each in raised if each[2] <= day(cut)
    ]


def test_without_retraining_it_gives_the_alerts_of_a_scan(farm):
    once = FarmConfig(**LINEAR.model_dump() | {"schedule": {"retrain_days": 3650}})
    replayed = replay(farm, LOG, None, once, day(50))
    assert replayed.trainings == (day(50),)
    assert replayed.alerts == scan(farm, failures=LOG, config=once, train_until=day(50)).alerts


def test_a_turbine_that_joins_later_is_not_ranked_before(farm):
    joined = farm[~during(farm, "T1", 0, 80) & (farm["time"] < day(125))]
    assert replay_table(replay(joined, LOG, None, LINEAR))["turbines"][[1, 3]].tolist() == [3, 4]


def test_too_short_a_record_is_refused(farm):
    config = FarmConfig(columns=CONFIG.columns, training={"min_hours": 1000})
    for days in 5, 30:
        with pytest.raises(InputError, match="Too little data"):
            replay(farm[farm["time"] < day(days)], LOG, None, config)


def test_the_logs_text_stays_text(result, tmp_path):
    write_replay(replace(result, doubts=("The clock is <i>off",)), tmp_path)
    assert set(pd.read_csv(tmp_path / "replay.csv")["remarks"]) == {"'=<b>Broken</b>"}
    page = (tmp_path / "replay.html").read_text()
    assert "&lt;b&gt;Broken" in page
    assert "The clock is &lt;i&gt;off" in page
    assert "none was raised in the last 60 days" in page


def test_the_command_works_on_one_turbine_without_a_log(farm, tmp_path):
    farm[during(farm, "T2", 0, 90)].to_parquet(tmp_path / "scada.parquet")
    flags = ["--out", str(tmp_path), "--model", "linear", "--retrain-days", "30"]
    ran = CliRunner().invoke(app, ["replay", str(tmp_path / "scada.parquet"), *flags])
    assert ran.exit_code == 0, ran.output
    assert pd.read_csv(tmp_path / "replay.csv").empty
    assert "gearbox" in set(pd.read_csv(tmp_path / "replay-alerts.csv")["component"])
    assert "3 models" in (tmp_path / "replay.html").read_text()
