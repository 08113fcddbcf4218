"""Checking a farm's samples against its limits and rules. It needs no model."""

import math
from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, delayed, forward_filled, streak
from rotorwatch.detection.breaches.evaluation import FALSE, TRUE, Evaluation, steps_in
from rotorwatch.detection.breaches.recorded import STEPS_AN_HOUR, Recorded
from rotorwatch.detection.breaches.status import StatusCounts
from rotorwatch.detection.breaches.table import Breaches
from rotorwatch.detection.fleet.median import peer_median
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.expression import Term
from rotorwatch.farm.rules import Rule
from rotorwatch.parallel import in_parallel, threads

_SAMPLE_SPACING_HOURS = 24  # a sample's length is told from the five before it


def memory_hours(config: FarmConfig) -> int:
    """How many earlier hours of samples the breaches of one hour depend on."""
    of_rules = (rule.condition.memory_hours + _gathering_hours(rule) for rule in config.rules)
    return math.ceil(max([2 * config.cleaning.stuck_hours, *of_rules])) + _SAMPLE_SPACING_HOURS


def find_breaches(
    samples: Mapping[str, pd.DataFrame],
    status: pd.DataFrame,
    config: FarmConfig,
    hours: pd.DatetimeIndex,
    scores: Scores | None = None,
    types: Mapping[str, str] | None = None,
) -> Breaches:
    """Check every 10-minute sample against the farm's limits and rules.

    Args:
        samples: By turbine, as read. Only a few are in memory at once.
        status: The status log.
        config: The farm's configuration, whose rules name only its signals.
        hours: Those to check.
        scores: On the same hours. Without them, every residual is unknown.
        types: Each turbine's type, which says who its peers are. By default, as configured.

    Returns:
        What was found in each hour.
    """
    breaches = Breaches.blank(config, list(samples), hours, types or {}, status)
    if not breaches.state.shape[2]:
        return breaches
    inputs = _Inputs(samples, breaches, scores)

    def check(t: int, recorded: Recorded) -> None:
        turbine, evaluation = breaches.turbines[t], inputs.evaluation(t, recorded)
        for column, name in enumerate(breaches.signals):
            if (limit_c := config.limit_c(name, turbine)) is not None:
                celsius = evaluation.number(Term("signal", name=name))
                _check_limit(breaches, (t, slice(None), column), celsius, limit_c)
        for column, rule in enumerate(config.rules, len(breaches.signals)):
            if rule.applies_to(turbine):
                _check_rule(breaches, (t, slice(None), column), rule, evaluation)

    inputs.for_each_turbine(check)
    return breaches


class _Inputs:
    """The terms that an `Evaluation` reads from outside."""

    def __init__(
        self, samples: Mapping[str, pd.DataFrame], breaches: Breaches, scores: Scores | None
    ) -> None:
        self._samples, self._breaches, self._scores = samples, breaches, scores
        config, steps = breaches.config, STEPS_AN_HOUR * len(breaches.hours)
        if codes := {term.name for term in terms_of(config, "count")}:
            self._counts = StatusCounts(breaches.status, breaches.hours, codes)
        self._peers = {
            term: np.empty((len(samples), steps), np.float32) for term in terms_of(config, "peers")
        }
        if self._peers:
            self.for_each_turbine(self._note_for_peers)
            in_parallel(self._to_medians, self._peers.values())

    def for_each_turbine(self, work: Callable[[int, Recorded], None]) -> None:
        """Samples are fetched on this thread, since they may come from a database."""
        breaches = self._breaches

        def one(loaded: tuple[int, pd.DataFrame]) -> None:
            work(loaded[0], Recorded(loaded[1], breaches.config, breaches.hours))

        for first in range(0, len(breaches.turbines), threads()):
            names = enumerate(breaches.turbines[first : first + threads()], first)
            in_parallel(one, [(t, self._samples[name]) for t, name in names])

    def evaluation(self, t: int, recorded: Recorded) -> Evaluation:
        turbine = self._breaches.turbines[t]

        def read(term: Term) -> Floats:
            if term.form == "peers":
                return self._peers[term][t]
            if term.form == "count":
                return self._counts.count(turbine, term.name, steps_in(term.number))
            if term.form == "residual":
                return self._residual_k(turbine, term.name).repeat(STEPS_AN_HOUR)
            return recorded[term.name]

        return Evaluation(read, recorded.steps)

    def _note_for_peers(self, t: int, recorded: Recorded) -> None:
        evaluation = self.evaluation(t, recorded)
        for term, values in self._peers.items():
            values[t] = evaluation.number(term.arguments[0])

    def _to_medians(self, values: Floats) -> None:
        without_peers = np.ones(len(values), bool)
        for rows in self._breaches.peer_groups:
            values[rows], without_peers[rows] = peer_median(values[rows]), False
        values[without_peers] = np.nan

    def _residual_k(self, turbine: str, name: str) -> Floats:
        scores = self._scores
        names = [signal.signal for signal in scores.signals] if scores else []
        if not scores or turbine not in scores.turbines or name not in names:
            return np.full(len(self._breaches.hours), np.nan, np.float32)
        at = scores.turbines.index(turbine), slice(None), names.index(name)
        return scores.measured[at] - scores.expected[at]


At = tuple[int, slice, int]


def _check_limit(breaches: Breaches, at: At, celsius: Floats, limit_c: float) -> None:
    hottest_c = _by_hour(np.fmax, celsius)
    if (hottest_c > np.float32(limit_c)).any():
        stuck = _stuck(celsius, steps_in(breaches.config.cleaning.stuck_hours))
        above = (celsius > np.float32(limit_c)) & ~stuck
        hottest_c = _by_hour(np.fmax, np.where(stuck & (celsius > limit_c), np.nan, celsius))
        breaches.steps[at] = _by_hour(np.add, above.view(np.int8))
    breaches.state[at] = (~np.isnan(hottest_c)).view(np.int8) + (breaches.steps[at] > 0)
    breaches.value[at] = hottest_c


def _stuck(values: Floats, steps: int) -> Mask:
    """(step,): the reading has not changed in so many samples."""
    before = delayed(forward_filled(values[:, None], steps), 1)[:, 0]
    same, changed = values == before, (values < before) | (values > before)
    return streak(same[:, None], changed[:, None], 2 * steps)[:, 0] >= steps


def _check_rule(breaches: Breaches, at: At, rule: Rule, evaluation: Evaluation) -> None:
    truth = evaluation.truth(rule.condition)
    met = holds = truth == TRUE
    breaches.state[at] = _by_hour(np.logical_or, truth != 0)
    if holds.any():
        if (needed := steps_in(rule.for_hours)) > 1:
            met = _held_for(truth, needed, steps_in(_gathering_hours(rule)))
        breaches.steps[at] = _by_hour(np.add, holds.view(np.int8))
        breaches.state[at] += _by_hour(np.logical_or, met)
    subject, _, is_upper = rule.subject
    breaches.value[at] = _by_hour(np.fmax if is_upper else np.fmin, evaluation.number(subject))


def _held_for(truth: Ints, needed: int, within: int) -> Mask:
    """(step,): true now and for `needed` steps in a row, where unknown steps are passed over."""
    true = np.flatnonzero(truth == TRUE)
    falses_so_far = np.flatnonzero(truth == FALSE).searchsorted(true)
    first, last = slice(max(len(true) - needed + 1, 0)), slice(needed - 1, None)
    unbroken = (falses_so_far[first] == falses_so_far[last]) & (true[last] - true[first] < within)
    held = np.zeros(len(truth), bool)
    held[true[last][unbroken]] = True
    return held


def _gathering_hours(rule: Rule) -> float:
    """Gaps do not end a spell, but its samples must lie within this time."""
    return 2 * rule.for_hours + 24


def _by_hour(how: np.ufunc, values: np.ndarray) -> np.ndarray:
    """NumPy is slow to reduce a short axis, so the k-th steps of all hours are taken together."""
    return reduce(how, (values[k::STEPS_AN_HOUR] for k in range(STEPS_AN_HOUR)))


def terms_of(config: FarmConfig, form: str) -> set[Term]:
    """The terms of this form in any of the rules."""
    return {term for rule in config.rules for term in rule.condition.walk() if term.form == form}
