from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from safetensors.numpy import load, save

from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import STATUS_COLUMNS, typed_table
from rotorwatch.prognosis.estimate import learn, remaining_life
from rotorwatch.prognosis.excess import day_number
from rotorwatch.prognosis.life import HORIZON_DAYS
from rotorwatch.prognosis.track_record import TrackRecord
from rotorwatch.prognosis.transformer import WEIGHTS_FILE
from tests.farms import day
from tests.prognosis.histories import DAYS, alert, failing_fleet, history, ramp


def life_on(n, farm, learned=None):
    return remaining_life(farm, learned or {}, alert(130), day(n))


def with_warnings(farm, days, component="gearbox"):
    rows = [("T0", day(n), pd.NaT, "1", "", "warning", False, component, "") for n in days]
    return replace(farm, status=typed_table(rows, STATUS_COLUMNS))


def test_a_ramp_reaches_the_configured_limit_when_arithmetic_says():
    life = life_on(180, history(ramp(100, 0.1), limit_k={"gearbox": 12}, limit_spread=0.01))
    assert (life.method, life.limit_assumed) == ("transformer", False)
    assert life.p10_days < 40 < life.p90_days
    assert life.p50_days == pytest.approx(40, rel=0.25)
    assert "configured limit of 12 K" in life.summary
    assert "on no failure of this farm" in life.summary


def test_an_uncertain_level_of_failure_widens_the_interval():
    sure, unsure = (life_on(170, history(ramp(100, 0.1), limit_spread=s)) for s in (0.01, 0.6))
    assert unsure.p10_days < sure.p10_days < sure.p90_days < unsure.p90_days


def test_heat_that_levels_off_or_fades_is_less_likely_to_end_in_failure():
    shapes = ramp(130, 0.1), 6.0 * (DAYS > 130), (9 - ramp(150, 0.15)) * (DAYS > 130)
    rising, level, fading = (life_on(190, history(daily_k)) for daily_k in shapes)
    assert rising.p_no_failure < 0.2 < 0.5 < level.p_no_failure < fading.p_no_failure
    assert fading.probability_within(HORIZON_DAYS) == pytest.approx(1 - fading.p_no_failure)
    assert (rising.urgency, level.urgency, rising.limit_assumed) == ("medium", "low", True)


def test_past_the_limit_a_rising_part_has_days_and_a_steady_one_an_inspection():
    assert 0 < life_on(160, history(ramp(100, 0.3))).p50_days < 14
    assert "Inspect it now" in life_on(250, history(11.0 * (DAYS > 150))).summary


def test_the_parts_own_warnings_raise_the_risk():
    farm, days = history(ramp(130, 0.1)), [160, 167, 171, 174, 176, 177, 178, 179]
    quiet, warned = life_on(180, farm), life_on(180, with_warnings(farm, days))
    assert warned.probability_within(30) > quiet.probability_within(30) + 0.1
    assert life_on(180, with_warnings(farm, days, "generator")) == quiet


def test_neither_later_data_nor_the_distant_past_changes_an_estimate():
    daily_k = ramp(200, 0.1)
    changed = history(np.where((DAYS > 260) | (DAYS < 130), 50, daily_k))
    assert life_on(260.5, with_warnings(changed, [139, 260.7])) == life_on(260.5, history(daily_k))


@pytest.mark.parametrize(
    ("model", "method"),
    [("boosting", "transformer"), ("lstm", "transformer"), ("constant", "trend")],
)
def test_the_settings_of_earlier_models_are_accepted(model, method):
    assert life_on(180, history(ramp(100, 0.1), model=model)).method == method


def test_what_the_first_release_learned_does_not_stand_in_the_way():
    text = np.frombuffer(b"boosting", np.uint8)
    old = {"model.name": text, "calibration.split": np.ones(1), "valid_from": np.zeros(1)}
    farm = history(ramp(100, 0.1))
    assert life_on(180, farm, old) == life_on(180, farm)


def test_the_shipped_network_is_small():
    assert WEIGHTS_FILE.stat().st_size < 1_000_000


@pytest.mark.parametrize(
    "farm",
    [
        history(np.where(DAYS < 150, ramp(100, 0.1), np.nan)),
        history(ramp(100, 0.1), log=[("T0", 172, "damaged")]),
        history(np.full(len(DAYS), np.nan)),
    ],
    ids=["silent for a month", "just repaired", "never judged"],
)
def test_without_recent_days_of_this_part_there_is_no_estimate(farm):
    assert "too few recent days" in life_on(180, farm).summary


@pytest.mark.parametrize("kind", ["sensor", "fleet_outlier"])
def test_only_an_overheating_alert_has_a_life(kind):
    life = remaining_life(history(ramp(100, 0.1)), {}, alert(130, kind=kind), day(180))
    assert life.quantile_days is None


def test_a_limit_for_an_unknown_component_is_refused():
    with pytest.raises(ValidationError, match="unknown component 'gerabox'"):
        FarmConfig(prognosis={"limit_k": {"gerabox": 5}})


def test_only_a_failure_ends_a_run_and_the_rest_are_censored_where_last_seen():
    farm = history(
        [ramp(100, 0.1, 200)] * 4,
        [alert(150, closed, f"T{t}") for t, closed in enumerate([200, 200, 200, None])],
        [("T0", 200, "damaged"), ("T1", 200, "preventive replacement")],
    )
    record = TrackRecord.of(farm)
    first = record[record.made_at == day_number(day(150))]
    assert first.days_left.tolist() == [50, 50, 250, 250]
    assert first.failed.tolist() == [True, False, False, False]
    earlier = first.as_of(day_number(day(190)))
    assert (earlier.days_left.tolist(), earlier.failures) == ([40] * 4, 0)


def test_an_inferred_failure_is_the_first_day_at_the_limit():
    # The mean of a week lags by three days, and so passes 10 K on day 170.
    farm = history(ramp(100, 0.15), [alert(150)], noise_k=0, learn_from="inferred")
    record = TrackRecord.of(farm)
    assert (record.days_left.tolist(), record.failures) == ([20, 10], 1)


def test_a_false_alert_outlasts_the_horizon_unless_the_log_says_otherwise():
    alerts = [alert(150, 165, f"T{t}") for t in range(3)]
    farm = history([ramp(100, 0.1)] * 3, alerts, [("T1", 200, "damaged")])
    record = TrackRecord.of(farm, alerts[:2])
    assert record.turbine.tolist() == [0, 0, 1, 1, 2, 2]
    assert record.days_left.clip(max=HORIZON_DAYS).tolist() == [730, 730, 50, 40, 250, 240]
    assert record.outcome_known.tolist() == [True] * 4 + [False] * 2


def test_a_farm_whose_parts_outlast_the_limit_fine_tunes_the_network_from_then_on():
    learned = load(save(learn(failing_fleet(12, level_k=16), 0)))
    # A new fault, at 8 K: 20 days from the assumed limit, 80 from this farm's failures.
    later = history(ramp(320, 0.1))
    pretrained, tuned = life_on(400, later), life_on(400, later, learned)
    assert pretrained.p50_days < 50
    assert tuned.p50_days == pytest.approx(80, abs=20)
    assert "fine-tuned on this farm's alerts (logged failures: 12, false: 0)" in tuned.summary
    assert life_on(390, later, learned) == life_on(390, later)


def test_fine_tuning_that_does_no_better_is_dropped_and_told():
    # The parts fail about as the pretrained network expects, at 6 to 20 K.
    ends = [160, 180, 200, 215, 240, 300]
    alerts = [alert(130, end, f"T{t}") for t, end in enumerate(ends)]
    log = [(f"T{t}", end, "damaged") for t, end in enumerate(ends)]
    learned = learn(history([ramp(100, 0.1, end) for end in ends], alerts, log), 0)
    later = history(ramp(320, 0.1))
    assert life_on(400, later, learned).quantile_days == life_on(400, later).quantile_days
    assert "did no better on held-out turbines" in life_on(400, later, learned).summary


def test_false_alerts_calm_their_like_and_leave_a_growing_fault_urgent():
    alerts = [alert(150, 190, f"T{t}") for t in range(8)]
    farm = history([ramp(125, 0.15).clip(max=5)] * 8, alerts)
    assert learn(farm, 0) == {}
    learned = learn(farm, 0, alerts)
    alike, growing = history(ramp(370, 0.15)), history(ramp(320, 0.12))
    assert life_on(400, alike, learned).p_no_failure > life_on(400, alike).p_no_failure + 0.2
    assert life_on(400, growing, learned).urgency == "high"
