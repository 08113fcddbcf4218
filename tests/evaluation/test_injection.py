"""The short cuts of injection against the long way: changed samples, cleaned and scanned whole."""

from dataclasses import replace

import numpy as np
import pytest

from rotorwatch.cleaning.hourly import MaskReason
from rotorwatch.evaluation.faults import FaultScenario, InjectedFault, draw_cases, inject
from rotorwatch.evaluation.injection import ReferenceRun, between, run_cases, share_kept, trials
from tests.farms import (
    BEARING,
    CONFIG,
    OIL,
    WINDINGS,
    day,
    failure_log,
    heated,
    hourly,
    overwritten,
)

RAMP = InjectedFault(FaultScenario("ramp", 8), "T2", "gearbox", (OIL, BEARING), day(230))


@pytest.fixture(scope="module")
def untouched(farm, inputs):
    return ReferenceRun.of(inputs(farm))


def test_an_injected_ramp_is_what_cleaning_makes_of_heated_samples(farm, untouched):
    wanted = hourly(heated(farm, "T2", RAMP.signals, 8, 230, ramp_days=60))
    np.testing.assert_allclose(
        inject(untouched.data, RAMP, CONFIG).values, wanted.values, atol=0.01
    )


def test_heat_that_follows_the_load_is_half_at_half_power(untouched):
    data = replace(untouched.data, values=untouched.data.values.copy())
    data.values[..., data.position("power")] = 1000
    case = replace(RAMP, scenario=FaultScenario("load", 8))
    added_k = (inject(data, case, CONFIG).values - data.values)[1, 24 * 290 :]
    assert np.nanmax(added_k) == pytest.approx(4, abs=1e-4)


@pytest.mark.parametrize(("shape", "value"), [("dead", np.nan), ("stuck", 55.0)])
def test_a_broken_sensor_is_flagged_as_cleaning_would(farm, untouched, shape, value):
    case = InjectedFault(FaultScenario(shape, days=14), "T2", "gearbox", (OIL,), day(230))
    got = inject(untouched.data, case, CONFIG)
    wanted = hourly(overwritten(farm, "T2", [OIL], value, 230))
    assert set(np.unique(got.fault)) == {
        MaskReason.NONE,
        MaskReason.STUCK if value > 0 else MaskReason.MISSING,
    }
    # A sensor that sticks at a new value has changed once more, so it is flagged an hour later.
    assert (got.fault != wanted.fault).sum() <= (shape == "stuck")
    [trial] = trials(untouched, [case])
    assert (trial.alert.kind, trial.alert.signals) == ("sensor", (OIL,))


@pytest.mark.parametrize(
    ("model", "rule"),
    [
        *(
            ("linear", rule)
            for rule in ("excess", "weekly-mean", "mad-iod", "cusum", "mahalanobis")
        ),
        ("fleet-median", "excess"),
    ],
)
def test_a_trial_gives_the_scores_and_alert_of_a_whole_scan(farm, inputs, model, rule):
    log = failure_log(("T2", 120, "generator"), ("T2", 225, "gearbox"))  # one is still settling
    given = inputs(farm, log, model, rule)
    untouched = ReferenceRun.of(given)
    case = replace(RAMP, scenario=FaultScenario("ramp", 30))
    whole = ReferenceRun.of(
        replace(given, data=inject(given.data, case, CONFIG)), untouched.detector
    )

    [trial] = trials(untouched, [case])
    got, wanted = (between(each.scores, case.start, case.end) for each in (trial, whole))
    np.testing.assert_allclose(got.expected, wanted.expected, atol=1e-3)
    assert (got.filtered_level != wanted.filtered_level).mean() < 1e-4
    assert trial.alert or rule == "cusum"  # which looks at differences, and so misses a ramp
    for strictness, outcomes in run_cases(untouched, [case], (1.0, 2.0)).items():
        lead_days = case.lead_days(case.first_alert(whole.alerts(strictness)))
        assert [outcome.lead_days for outcome in outcomes] == [lead_days]


def test_a_case_does_not_count_where_an_alert_was_open_anyway(farm, inputs):
    untouched = ReferenceRun.of(inputs(heated(farm, "T2", RAMP.signals, 8, 270)))
    cases = [RAMP, replace(RAMP, start=day(150)), replace(RAMP, turbine="T3")]
    assert [trial.case for trial in trials(untouched, cases)] == cases[1:]


def test_a_fault_too_small_to_see_is_missed(untouched):
    [trial] = trials(untouched, [replace(RAMP, scenario=FaultScenario("ramp", 0.5))])
    assert (trial.alert, trial.lead_days, trial.elsewhere) == (None, None, ())


def test_a_model_that_reads_the_faulty_sensors_hides_the_fault(untouched, monkeypatch):
    [trial] = trials(untouched, [RAMP])
    assert share_kept(untouched, RAMP, trial.scores) == pytest.approx(1, abs=1e-3)

    model = untouched.detector.model
    predict = model.predict
    monkeypatch.setattr(model, "predict", lambda data: 0.1 * predict(data) + 0.9 * data.measured)
    scores = untouched.detector.score(untouched.data, untouched.failures)
    scores = untouched.detector.compare(untouched.data, scores, untouched.failures)
    hiding = replace(untouched, scores=scores)
    [hidden] = trials(hiding, [RAMP])
    assert share_kept(hiding, RAMP, hidden.scores) == pytest.approx(0.1, abs=1e-3)
    assert (hidden.lead_days or 0) < trial.lead_days / 2  # only the fleet model sees it


def test_cases_lie_inside_the_monitored_period_and_are_shared_by_all_sizes(untouched):
    small, large = (
        draw_cases(untouched.data, day(90), FaultScenario("ramp", k), 200, 1) for k in (3, 8)
    )
    assert [replace(case, scenario=large[0].scenario) for case in small] == large
    assert day(90) <= min(case.start for case in small) < day(95)
    assert day(295) < max(case.end for case in small) <= day(300)
    assert len({(case.turbine, case.component) for case in small}) == 4 * 2
    assert {frozenset(c.signals) for c in small} == {frozenset(WINDINGS), frozenset(RAMP.signals)}
    assert draw_cases(untouched.data, day(241), FaultScenario(), 5, 1) == []
