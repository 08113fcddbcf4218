"""Faults written into the residuals of one turbine, where the cause is known."""

import numpy as np
import pandas as pd
import pytest

from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.diagnosis import ontology
from rotorwatch.diagnosis.combine import combine
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.votes import MethodResult, Vote
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.config_file import dump_config, load_config, parse_config
from rotorwatch.farm.logs import STATUS_COLUMNS
from rotorwatch.farm.signals import Signal
from tests.farms import NO_FAILURES, NO_STATUS, START, day

PLACES = {
    "oil": ("gearbox", "oil"),
    "fast": ("gearbox", "bearing"),
    "slow": ("gearbox", "bearing"),
    **dict.fromkeys("uvw", ("generator", "winding")),
    "rear": ("generator_bearing", "bearing"),
    "tank": ("hydraulics", "oil"),
}
SIGNALS = tuple(
    Signal(signal=name, quantity="temperature", component=component, part=part)
    for name, (component, part) in PLACES.items()
)
HOURS = pd.date_range(START, periods=100 * 24, freq="h", unit="us")
DAYS = np.arange(len(HOURS)) / 24
LOAD = np.random.default_rng(1).uniform(0.1, 1, len(HOURS))
RAMP, STEP = ((DAYS - 50) / 50).clip(0), 1.0 * (DAYS >= 85)
DEFAULTS = FarmConfig()


def history_with(course, config=DEFAULTS, status=NO_STATUS, **sizes_k):
    noise_k = np.random.default_rng(0).normal(0, 1, (1, len(HOURS), len(SIGNALS)))
    heat_k = course[:, None] * [sizes_k.get(name, 0) for name in PLACES]
    measured = (60 + noise_k + heat_k).astype(np.float32)
    level = np.zeros(measured.shape, np.int8)
    scores = Scores(("T1",), HOURS, SIGNALS, measured, np.full_like(measured, 60), level, level)
    data = Hourly.blank(["T1"], HOURS, [Signal(signal="power", quantity="power")])
    data.values[0, :, 0] = 2000 * LOAD
    return History(config, data, scores, pd.DataFrame(), NO_FAILURES, status, ())


def diagnose(history, signal, as_of=100, kind="overheating"):
    place = "T1", PLACES[signal][0], kind, "low"
    alert = Alert(*place, day(90), None, (signal,), 4.0, None, None, None, "As raised.")
    return combine(ontology.diagnose(history, alert, day(as_of)), [], history.config.diagnosis)


def events(*entries):
    rows = [("T1", day(n), day(n), c, text, "warning", False, on, "") for n, c, text, on in entries]
    return pd.DataFrame(rows, columns=list(STATUS_COLUMNS)).astype(STATUS_COLUMNS)


@pytest.mark.parametrize(
    ("course", "sizes_k", "cause"),
    [
        (RAMP, {"fast": 9, "slow": 2, "oil": 2}, "gearbox_bearing"),
        (RAMP * LOAD, {"oil": 12, "fast": 10, "slow": 10}, "gearbox_cooling"),
        (STEP, {"fast": 8, "slow": 8, "oil": 2}, "gearbox_lubrication"),
        (RAMP * LOAD**2, {"u": 20, "v": 3, "w": 3}, "generator_winding_imbalance"),
        (STEP * LOAD**2, {"u": 20}, "generator_winding_imbalance"),
        (RAMP * LOAD**2, {"u": 20, "v": 19, "w": 20}, "generator_cooling"),
        (RAMP, {"rear": 10}, "generator_bearing"),
        (RAMP, {"tank": 8}, "hydraulics_leakage"),
        (RAMP, {"rear": 6} | dict.fromkeys(PLACES, 6), "nacelle_ventilation"),
        *((STEP, {name: 5}, "sensor") for name in ("u", "oil", "fast", "rear", "tank")),
    ],
)
def test_the_pattern_of_heat_names_the_cause(course, sizes_k, cause):
    assert diagnose(history_with(course, **sizes_k), next(iter(sizes_k))).cause == cause


def test_the_evidence_gives_the_size_and_the_day_of_a_step():
    evidence = diagnose(history_with(STEP, u=6), "u").causes[0].evidence
    [step] = (sentence.split() for sentence in evidence if "step" in sentence)
    assert float(step[1]) == pytest.approx(6, abs=0.3)
    assert step[-1] == f"{day(85):%Y-%m-%d}."


def test_a_bearing_warmed_by_the_windings_points_to_the_generator():
    found = diagnose(history_with(RAMP * LOAD, u=25, v=25, w=25, rear=6), "rear")
    assert (found.causes[0].component, found.cause) == ("generator", "generator_cooling")


def test_what_comes_later_changes_nothing():
    plain = history_with(RAMP, fast=9)
    status = events((96, "1", "Gear pump overload", "gearbox"))
    later = history_with(RAMP + 3 * (DAYS >= 95), status=status, fast=9)
    assert diagnose(later, "fast", as_of=95) == diagnose(plain, "fast", as_of=95)
    assert diagnose(later, "fast") != diagnose(plain, "fast")


def test_an_alert_that_has_cooled_is_judged_by_its_hot_days():
    history = history_with(STEP * (DAYS < 92), u=7)
    assert diagnose(history, "u").cause == "sensor"


def test_without_heat_or_without_a_verdict_the_cause_is_unknown():
    history = history_with(RAMP)
    assert (diagnose(history, "u").cause, diagnose(history, "u").confidence) == ("unknown", None)
    history.scores.expected[:] = np.nan
    assert "too few hours" in diagnose(history, "u").lacking["ontology"]


@pytest.mark.parametrize(
    ("kind", "cause"), [("sensor", "sensor"), ("fleet_wide", "farm_wide_change")]
)
def test_other_kinds_of_alert_are_their_own_evidence(kind, cause):
    [only] = diagnose(history_with(RAMP), "u", kind=kind).causes
    assert (only.mode, only.evidence) == (cause, ("As raised.",))


def test_status_events_decide_a_close_case_by_their_words_or_a_configured_code():
    sizes_k = {"fast": 8, "slow": 7, "oil": 3}
    assert diagnose(history_with(RAMP, **sizes_k), "fast").cause != "gearbox_cooling"
    by_word = events(*[(95, "7", "GearOilPressure low", "gearbox")] * 2)
    found = diagnose(history_with(RAMP, status=by_word, **sizes_k), "fast")
    assert found.cause == "gearbox_lubrication"
    assert any('2 \N{MULTIPLICATION SIGN} "GearOilPressure' in s for s in found.causes[0].evidence)
    edit = {"status_codes": [417], "signs": {"status": 6}}
    config = FarmConfig(diagnosis={"modes": {"gearbox_cooling": edit}})
    by_code = history_with(RAMP, config, events((95, "417", "E417", "")), **sizes_k)
    assert diagnose(by_code, "fast").cause == "gearbox_cooling"


def test_a_farm_adds_edits_and_removes_modes_and_its_file_keeps_them(tmp_path):
    heater = {"title": "Heater", "check": "Look.", "signs": {"hot_oil": 5}}
    modes = {"heater": heater | {"components": ["hydraulics"]}, "sensor": None}
    config = FarmConfig(diagnosis={"modes": modes | {"generator_bearing": {"check": "Call us."}}})
    (tmp_path / "farm.yaml").write_text(dump_config(config))
    config = load_config(tmp_path / "farm.yaml")
    assert diagnose(history_with(RAMP, config, tank=8), "tank").title == "Heater"
    assert diagnose(history_with(RAMP, config, rear=8), "rear").check == "Call us."
    assert diagnose(history_with(STEP, config, u=5), "u").cause != "sensor"


@pytest.mark.parametrize(
    ("modes", "told"),
    [
        ({"sensor": {"signs": {"suden": 1}}}, "diagnosis.modes.sensor: unknown sign 'suden'"),
        ({"sensor": {"components": ["yaw"]}}, "unknown component 'yaw'"),
        ({"sensr": None}, "'sensr' is no failure mode"),
        ({"new": {"title": "New"}}, "diagnosis.modes.new.check"),
    ],
)
def test_a_slip_in_the_ontology_is_named(modes, told):
    with pytest.raises(InputError, match=told):
        parse_config({"diagnosis": {"modes": modes}}, "farm.yaml")


@pytest.mark.parametrize(
    ("component", "remarks", "mode"),
    [
        ("gearbox", "Oil cooler blocked", "gearbox_cooling"),
        ("gearbox", "HSS bearing spalled", "gearbox_bearing"),
        ("generator_bearing", "Replaced", "generator_bearing"),
        ("generator_bearing", "PT100 loose", "sensor"),
        ("generator", "Slip-ring worn", "generator_slip_ring"),
        ("generator", "Replaced after infant mortality", None),  # no "fan" in that
    ],
)
def test_a_log_entry_is_mapped_to_its_mode(component, remarks, mode):
    assert ontology.mode_of(DEFAULTS, component, remarks) == mode


def result(method, **confidences):
    votes = (Vote("gearbox", None if m == "any" else m, c, (m,)) for m, c in confidences.items())
    return MethodResult(method, tuple(votes))


def test_methods_that_vote_are_averaged_and_those_without_data_are_named():
    learned = [
        result("a", gearbox_cooling=0.9),
        result("b"),
        MethodResult("c", lacking="No log."),
    ]
    own = result("ontology", gearbox_bearing=0.5, gearbox_cooling=0.3)
    found = combine(own, learned, DEFAULTS.diagnosis)
    ranked = [(cause.mode, cause.confidence) for cause in found.causes]
    assert ranked == [("gearbox_cooling", 0.6), ("gearbox_bearing", 0.25)]
    assert (found.methods, found.lacking) == (("ontology", "a", "b"), {"c": "No log."})


def test_a_vote_for_a_component_is_shared_among_its_modes():
    own = result("ontology", gearbox_bearing=0.6, gearbox_cooling=0.2)
    found = combine(own, [result("a", any=0.8)], DEFAULTS.diagnosis)
    assert [cause.confidence for cause in found.causes] == [0.6, 0.2]


def test_methods_that_know_no_sensor_faults_cannot_outvote_one():
    learned = [result(method, gearbox_bearing=1.0) for method in "abc"]
    found = combine(result("ontology", sensor=0.8), learned, DEFAULTS.diagnosis)
    assert [cause.confidence for cause in found.causes] == [0.8, 0.15]


def test_a_weak_lead_is_unknown_but_still_listed():
    own = result("ontology", gearbox_bearing=0.3)
    found = combine(own, [], DEFAULTS.diagnosis)
    assert (found.cause, found.causes[0].mode) == ("unknown", "gearbox_bearing")
