from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import safetensors.numpy
import torch

from rotorwatch.diagnosis import discovery, fingerprints, shutdown_rules
from rotorwatch.diagnosis.combine import combine
from rotorwatch.diagnosis.discovery.episodes import inferred_failures
from rotorwatch.diagnosis.discovery.network import contrastive_loss
from rotorwatch.diagnosis.learned import log_entries
from rotorwatch.diagnosis.votes import MethodResult, Vote
from rotorwatch.farm.ontology import DiagnosisSettings
from tests.diagnosis.mined_farm import FAULTS, alert_on, fleet, log_of, newcomer, planted, recent
from tests.farms import day

each_method = pytest.mark.parametrize(
    "method", [fingerprints, shutdown_rules, discovery], ids=lambda method: method.METHOD
)
LATE = day(469.5)


@cache
def learned(method):
    """After a round trip through a file's bytes."""
    return safetensors.numpy.load(safetensors.numpy.save(method.learn(fleet(), 0)))


def result(method, mode, weights=None):
    history, alert = newcomer(mode)
    return method.diagnose(history, weights or learned(method), alert, LATE)


@pytest.mark.parametrize("mode", FAULTS)
@each_method
def test_a_fault_on_a_new_turbine_is_named(method, mode):
    vote = result(method, mode).votes[0]
    assert vote.component == FAULTS[mode][0]
    assert vote.mode == (None if method is shutdown_rules else mode)
    assert 0.3 < vote.confidence <= 1


@each_method
def test_a_diagnosis_needs_neither_the_future_nor_the_distant_past(method):
    history, alert = newcomer("gearbox_bearing")
    cut = method.diagnose(recent(history, LATE), learned(method), alert, LATE)
    assert cut.votes
    assert cut == result(method, "gearbox_bearing")


@each_method
def test_a_farm_without_a_past_is_told_what_it_lacks(method):
    said = result(method, "gearbox_bearing", method.learn(planted(turbines=2), 0))
    assert "needs" in said.lacking
    assert not said.votes


@each_method
def test_nothing_is_said_outside_an_overheating_alert(method):
    history, alert = newcomer("gearbox_bearing")
    for other in (replace(alert, kind="sensor"), replace(alert, raised_at=day(469.9))):
        said = method.diagnose(history, learned(method), other, LATE)
        assert "inside overheating alerts" in said.lacking
        assert not said.votes


@pytest.mark.parametrize("method", [fingerprints, shutdown_rules])
def test_no_rule_holds_on_a_healthy_turbine(method):
    healthy = planted(turbines=1, seed=2)
    said = method.diagnose(healthy, learned(method), alert_on("T0", "gearbox", 400), LATE)
    assert (said.votes, said.lacking) == ((), None)


@each_method
def test_a_silent_component_gets_no_vote(method):
    history, alert = newcomer("gearbox_bearing")
    history.scores.expected[:], history.scores.level[:] = np.nan, 0
    silent = replace(history, status=history.status[:0])
    assert not method.diagnose(silent, learned(method), alert, LATE).votes


def test_rules_are_shown_in_words_and_kelvin():
    rule = result(fingerprints, "gearbox_cooling").votes[0].evidence[0]
    assert "the oil sensor above 93 % of the largest rise: seen before 8 of 8 such failures" in rule
    names = fingerprints.item_names(["oil_temperature"], np.array([[-1, 0, 2.5, 4]]), [])
    assert names[-2:] == ["oil temperature +2.5 to +4.0 K", "oil temperature above +4.0 K"]
    rule = result(shutdown_rules, "generator_cooling").votes[0].evidence[0]
    assert "generator" in rule
    assert "a forced shutdown followed within 24 h" in rule


def test_shares_of_the_heat_are_by_part_and_only_of_warm_days():
    days = fingerprints.DailyFeatures(np.array([[2, 8, 4], [1, 2, 1]]), np.zeros((2, 0), bool))
    parts = ["oil", "bearing", "bearing"]
    shares = dict(
        zip(fingerprints.share_names(parts), fingerprints.heat_shares(days, parts).T, strict=True)
    )
    assert {name: share[0] for name, share in shares.items()} == {
        "the oil sensor": 25,
        "the hottest bearing sensor": 100,
        "the coolest bearing sensor": 50,
    }
    assert all(np.isnan(share[1]) for share in shares.values())


def test_a_mode_that_is_given_only_its_words_is_learned_and_overrules_the_ontology():
    mode = {"title": "Cracked carrier", "check": "Look.", "words": ["carrier"]}
    settings = DiagnosisSettings(modes={"carrier": mode})
    history = fleet()
    log = history.failures.replace({"remarks": {FAULTS["gearbox_cooling"][1]: "Carrier cracked"}})
    config = history.config.model_copy(update={"diagnosis": settings})
    weights = fingerprints.learn(replace(history, config=config, failures=log), 0)
    learned_vote = result(fingerprints, "gearbox_cooling", weights)
    expected = MethodResult("ontology", (Vote("gearbox", "gearbox_cooling", 1.0, ()),))
    assert combine(expected, [learned_vote], settings).title == "Cracked carrier"

    from_three = replace(
        learned_vote, votes=(replace(learned_vote.votes[0], confidence=0.9, failures=3),)
    )
    causes = combine(expected, [from_three], settings).causes
    assert [(c.mode, c.confidence) for c in causes] == [("gearbox_cooling", 0.5), ("carrier", 0.45)]


def test_preventive_replacements_teach_no_fingerprint():
    history = fleet()
    planned = replace(history, failures=history.failures.assign(remarks="Preventive replacement"))
    assert (
        "at most 0"
        in result(fingerprints, "gearbox_bearing", fingerprints.learn(planned, 0)).lacking
    )


def test_modes_are_found_with_no_log_at_all():
    history = replace(fleet(), failures=log_of())
    weights = discovery.learn(history, 0)
    modes = fleet().failures.sort_values("time")["remarks"]
    assert (
        len(set(weights["k_means"])) == len(set(zip(weights["k_means"], modes, strict=True))) == 3
    )
    vote = result(discovery, "gearbox_bearing", weights).votes[0]
    assert (vote.component, vote.mode) == ("gearbox", None)


def test_without_scikit_learn_similar_episodes_are_still_listed(monkeypatch):
    monkeypatch.setattr("rotorwatch.diagnosis.discovery.method.find_spec", lambda name: None)
    said = result(discovery, "gearbox_bearing", discovery.learn(fleet(), 0))
    assert "rotorwatch[models]" in said.lacking
    assert len(said.similar) == 3


def test_a_handful_of_episodes_gives_the_earlier_ones_most_alike_first():
    bearing = [(0, 200, "gearbox_bearing"), (3, 300, "gearbox_bearing")]
    others = [(1, 150, "gearbox_cooling"), (2, 150, "generator_cooling")]
    history = planted([*bearing, *others, (4, 400, "gearbox_bearing")], turbines=5)
    alert = next(each for each in history.alerts if each.turbine == "T3")
    said = discovery.diagnose(history, discovery.learn(history, 0), alert, day(310))
    assert [each.turbine for each in said.similar] == ["T0", "T1"]
    assert said.similar[0].similarity > 0.95
    assert said.similar[0].outcome == "Failure logged on 2022-07-20: Gearbox bearing damaged"


def test_an_outcome_is_not_told_before_it_was_logged():
    history = planted([(0, 200, "gearbox_bearing"), (1, 205, "gearbox_bearing")], turbines=2)
    history = replace(history, failures=log_of(("T0", day(220), "gearbox", "Damaged")))
    weights, alert = discovery.learn(history, 0), history.alerts[1]
    early, late = (
        discovery.diagnose(history, weights, alert, day(n)).similar[0] for n in (210, 221)
    )
    assert "nothing logged" in early.outcome
    assert "Damaged" in late.outcome


def test_alerts_in_quick_succession_are_one_episode_unless_a_repair_parts_them():
    spans = (100, 110), (115, 130), (135, 140), (200, 210)
    history = replace(
        planted(turbines=1),
        alerts=tuple(alert_on("T0", "gearbox", *span) for span in spans),
        failures=log_of(("T0", day(130), "gearbox", "Damaged")),
    )
    found = inferred_failures(history, log_entries(history))
    assert [(e.start, e.end, bool(e.entry)) for e in found] == [
        (day(100), day(130), True),
        (day(135), day(140), False),
        (day(200), day(210), False),
    ]


def test_the_losses_match_values_worked_out_by_hand():
    z = torch.tensor([[1.0, 0], [0, 1], [-1, 0]])
    nearest, alike = torch.tensor([1, 0, 1]), torch.zeros(3, 3, dtype=torch.bool)
    alike[0, 1] = alike[1, 0] = True
    overall = (2 * np.log(1 + np.exp(-1 / 0.7)) + np.log(2)) / 3
    assert contrastive_loss(z, nearest, alike, 0).item() == pytest.approx(overall)
    assert contrastive_loss(z, nearest, alike, 1).item() == pytest.approx(2 * 2 / 3)
