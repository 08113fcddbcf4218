from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rotorwatch.diagnosis import discovery, fingerprints
from rotorwatch.diagnosis.history import OtherFarms, SharedFailure
from rotorwatch.diagnosis.sharing import failures_to_share, on_own_sensors, shared_failures
from rotorwatch.farm.ontology import DiagnosisSettings
from tests.diagnosis.mined_farm import FAULTS, fleet, newcomer, planted
from tests.farms import day

OIL, BEARING = ("gearbox", "oil"), ("gearbox", "bearing")
each_method = pytest.mark.parametrize("method", [fingerprints, discovery], ids=lambda m: m.METHOD)


@cache
def shared():
    return tuple(failures_to_share(fleet()))


def young_farm(failures):
    return replace(planted(turbines=1, seed=3), shared=OtherFarms(tuple(failures)))


def without(place, failure):
    kept = [s for s, own in enumerate(failure.places) if own != place]
    return replace(
        failure,
        places=tuple(failure.places[s] for s in kept),
        before_k=failure.before_k[:, kept],
        after_k=failure.after_k[:, kept],
    )


@each_method
def test_a_farm_without_a_past_names_modes_from_the_failures_of_another(method):
    learned = method.learn(young_farm(shared()), 0)
    for mode in FAULTS:
        history, alert = newcomer(mode)
        said = method.diagnose(history, learned, alert, day(469.5))
        assert said.votes[0].mode == mode
        assert "8 of them on other farms" in said.votes[0].evidence[0]
        assert said.similar == ()


@each_method
def test_a_part_that_the_other_farm_does_not_measure_is_left_out(method):
    failures = [without(OIL, each) for each in shared() if each.mode != "gearbox_cooling"]
    learned = method.learn(young_farm(failures * 2), 0)
    history, alert = newcomer("gearbox_bearing")
    said = method.diagnose(history, learned, alert, day(469.5))
    assert said.votes[0].mode == "gearbox_bearing"
    assert b"oil" not in learned["header.json"].tobytes()


def test_sensors_are_matched_by_part_and_the_hottest_are_kept():
    residual_k = np.array([[1, 9, 2, 5]], np.float32)
    places = BEARING, BEARING, OIL, BEARING
    failure = SharedFailure("gearbox", "gearbox_bearing", places, residual_k, -residual_k)
    before_k, after_k = on_own_sensors(failure, [OIL, OIL, BEARING, BEARING, ("gearbox", "")])
    np.testing.assert_array_equal(before_k, [[2, np.nan, 9, 5, np.nan]])
    np.testing.assert_array_equal(after_k, -before_k)


def test_only_failures_of_a_mode_that_both_farms_know_are_used():
    history = fleet()
    for remarks in ("Damaged", "Preventive replacement of a bearing and a fan"):
        log = history.failures.assign(remarks=remarks)
        assert failures_to_share(replace(history, failures=log)) == []

    young = young_farm(shared())
    edits = DiagnosisSettings(modes={"gearbox_cooling": None})
    young = replace(young, config=young.config.model_copy(update={"diagnosis": edits}))
    assert {each.mode for each in shared_failures(young)} == set(FAULTS) - {"gearbox_cooling"}
