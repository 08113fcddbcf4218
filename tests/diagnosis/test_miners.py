"""Each miner against an exhaustive search of a small table."""

from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency, norm

from rotorwatch.diagnosis import miners, shutdown_rules
from rotorwatch.diagnosis.fingerprints import DailyFeatures, items_of, sax_edges
from rotorwatch.diagnosis.miners import frequent_sets
from rotorwatch.diagnosis.shutdown_rules import before_shutdown
from tests.diagnosis.mined_farm import planted

WIDTH = 7


@pytest.fixture(params=range(3))
def labelled(request):
    rng = np.random.default_rng(request.param)
    table = rng.random((500, WIDTH)) < 0.5
    risk = 0.1 + 0.55 * (table[:, 0] & table[:, 1]) + 0.3 * table[:, 2]
    return table, rng.random(len(table)) < risk


def every_set(longest):
    return [s for n in range(1, longest + 1) for s in combinations(range(WIDTH), n)]


def matching(table, items):
    return table[:, list(items)].all(axis=1)


def test_fp_growth_finds_every_frequent_set_once(labelled):
    table, twice = labelled
    weights = 1 + twice
    rows = [(tuple(np.flatnonzero(row)), w) for row, w in zip(table, weights, strict=True)]
    counts = [(s, weights[matching(table, s)].sum()) for s in every_set(4)]
    expected = sorted((s, n) for s, n in counts if n >= 60)
    assert 0 < len(expected) < len(counts)
    assert sorted(frequent_sets(rows, 60, 4)) == expected


def test_shutdown_rules_are_all_that_meet_the_limits(labelled):
    table, before = labelled
    expected = {
        s: before[rows].mean()
        for s in every_set(5)
        if (rows := matching(table, s)).sum() >= 25
        and before[rows].sum() >= 10
        and before[rows].mean() >= max(0.5, 1.5 * before.mean())
    }
    limits = shutdown_rules.RuleThresholds(
        support=0.05, confidence=0.5, lift=1.5, hours_before_shutdown=10
    )
    found = shutdown_rules.mine(table, np.ones(len(table), int), before.astype(int), limits)
    assert expected
    assert {rule.items: rule.confidence for rule in found} == pytest.approx(expected)


def test_the_weighted_miner_finds_every_set_that_beats_its_parts(labelled):
    table, high = labelled

    def worth(items):
        return (1 + high[matching(table, items)]).mean()

    expected = {
        s
        for s in every_set(3)
        if matching(table, s).sum() >= 60
        and all(worth(s) > worth(part) for part in [(), *combinations(s, len(s) - 1)])
    }
    found = miners.weighted(table, high, min_days=60)
    assert (0, 1) in expected
    assert set(found) == expected
    assert worth(next(iter(found))) == max(map(worth, expected))


def test_pruning_loses_no_significant_contrast_set(labelled):
    table, high = labelled

    def test(rows, among):
        counts = pd.crosstab(rows[among], high[among])
        return chi2_contingency(counts, correction=False)

    def passes(s):
        rows, alpha = (
            matching(table, s),
            min(0.05 / 2**n / comb(WIDTH, n) for n in range(1, len(s) + 1)),
        )
        parts = [matching(table, part) for part in combinations(s, len(s) - 1)]
        return (
            rows[high].mean() - rows[~high].mean() >= 0.1
            and (overall := test(rows, slice(None))).pvalue <= alpha
            and overall.expected_freq.min() >= 5
            and all(high[rows].mean() > high[p].mean() for p in parts)
            and all(test(rows, p).pvalue <= 0.05 for p in parts)
        )

    expected = set(filter(passes, every_set(4)))
    assert (0, 1) in expected
    assert set(miners.unweighted(table, high)) == expected


def test_sax_letters_are_equally_likely_and_a_gap_has_none():
    values_k = 3 + 2 * norm.ppf(np.linspace(0.0005, 0.9995, 1000))[:, None]
    edges_k = sax_edges(values_k)
    assert edges_k[0] == pytest.approx(3 + 2 * np.array([-0.842, -0.253, 0.253, 0.842]), abs=0.01)
    items = items_of(
        DailyFeatures(np.vstack([values_k, [[np.nan]]]), np.zeros((1001, 0), bool)), edges_k
    )
    assert items.sum(axis=0) == pytest.approx([200] * 5, abs=1)
    assert not items[-1].any()


def test_the_day_before_a_shutdown_leaves_out_its_own_hour():
    marked = before_shutdown(planted([(0, 100, "gearbox_bearing")], turbines=1), "T0")
    assert np.flatnonzero(marked).tolist() == [24 * n + h for n in (95, 97, 99) for h in range(24)]


def test_vote_clusters_take_the_name_of_their_strongest_component():
    vectors = np.array([[1, 0, 0], [0.9, 0, 0.4], [0, 0, 1], [0, 0.3, 0.9]])
    assert shutdown_rules.cluster(vectors).tolist() == [0, 0, 2, 2]
