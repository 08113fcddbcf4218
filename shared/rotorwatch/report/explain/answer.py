"""The sentences that say why a part had no alert."""

import math
from collections.abc import Sequence

import numpy as np

from rotorwatch.cleaning.healthy import affects
from rotorwatch.cleaning.hourly import DAY, HOUR, hour_slice
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.report.explain.figures import AgainstPast, AgainstPeers, BetweenPhases
from rotorwatch.wording import day, kelvin, listed, words

_WORTH_TELLING_K = 1.0


def answer(
    part: ComponentScores,
    d: int,
    past: Sequence[AgainstPast],
    peers: Sequence[AgainstPeers],
    phases: Sequence[BetweenPhases],
) -> str:
    """Why `part`, which holds one turbine, had no alert on its day `d`. The reason comes first.

    Its record has the farm's alerts, and the end of training as `since`.
    """
    record, start, zone = part.record, part.fleet.days[d], part.record.config.zone
    end, place = start + DAY, (part.turbines[0], part.component)
    still = [a for a in record.earlier if a.raised_at <= end and (a.closed_at or end) > start]
    if alerts := [a for a in still if (a.turbine, a.component) == place]:
        named = [f"“{kind_of(a).title_of(a)}”, since {day(a.raised_at, zone)}" for a in alerts]
        return f"An alert was open: {'; and '.join(named)}."
    if end <= record.since:
        return (
            f"The day lies in the training period, which ended on {day(record.since, zone)}. "
            "No alert is raised before then."
        )
    if end > part.hours[-1] + HOUR:
        return "The data ends before this day does. A day is judged when it is over."
    text = _by_figures(part, d, past, peers, phases)
    if any(kind_of(a).is_farm_wide and a.component == part.component for a in still):
        text += f" A farm-wide alert was open on the {words(part.component)}."
    return text


def _by_figures(
    part: ComponentScores,
    d: int,
    past: Sequence[AgainstPast],
    peers: Sequence[AgainstPeers],
    phases: Sequence[BetweenPhases],
) -> str:
    settings = part.settings
    by_rule = part.record.limits.rule is not None
    judged = [each for each in past if not math.isnan(each.limit_ratio)]
    hours = f"An alert needs {settings.persistence_hours} hours of production in a row above it."
    too_soon = "It was above its limit, but not yet for long enough."
    if judged and judged[0].limit_ratio >= 1 and not by_rule:
        return f"{too_soon} {_excess(judged[0], settings.window_days)} {hours}"
    if phases and phases[0].limit_ratio >= 1:
        return f"{too_soon} {_spread(phases[0])} {hours}"
    if peers and peers[0].limit_ratio >= 1:
        return f"{too_soon} {_standing(peers[0])} An alert needs several days in a row above it."
    others = [_standing(each) for each in peers[:1] if not math.isnan(each.limit_ratio)]
    others += [_spread(each) for each in phases if not math.isnan(each.limit_ratio)]
    if why := _why_no_verdict(part, d, has_mean=bool(judged)):
        rest = ["Otherwise it was under its limits.", *others] if others else []
        return " ".join([f"There was no verdict against its own past: {why}.", *rest])
    if by_rule:
        return (
            f"The alarm rule `{settings.rule}` raised nothing. This farm uses it in place of the "
            "limits on the excess, so the figures against its own past did not decide."
        )
    for each in (each for each in judged if each.excess_k >= each.limit_k):
        if each.is_cooler_than_before:
            return (
                "It was still cooler than before its repair, or no more than its limit warmer. "
                f"{_excess(each, settings.window_days)} That counts from its new level."
            )
        if each.is_reference_cool:
            return (
                f"It was under its limits. The {each.name} stood at {kelvin(each.excess_k)}, but "
                "that does not count in full, since the sensor itself was not that warm."
            )
    nearest = [_excess(judged[0], settings.window_days), *_taken_off(judged[0])]
    return " ".join(["It was under its limits.", *nearest, *others])


def _why_no_verdict(part: ComponentScores, d: int, has_mean: bool) -> str:
    """Empty if the day had a verdict."""
    if part.excess is None or np.isnan(part.residual_k).all():
        if part.excess is None or not np.isnan(part.measured).all():
            return "the model has no expected temperature for this part, for lack of training data"
    elif has_mean and part.excess.hours[0, d].any():
        return ""
    start, window = part.fleet.days[d], part.settings.window_days
    today = hour_slice(part.hours, start, start + DAY)
    if part.suspect[0, d].any():
        return f"a sensor was stuck within the last {window} days"
    if part.fault[0, today].any() and np.isnan(part.measured[0, today]).all():
        return "its readings were missing or implausible that day"
    if not part.data.producing[0, today].any():
        return "the turbine did not produce that day, or sent no data"
    if not part.hours_measured[0, d].any():
        return "its sensors gave no reading that day"
    for baseline in part.scores.baselines:
        is_its = baseline.turbine == part.turbines[0] and affects(
            baseline.component, part.signals[0]
        )
        is_learned = baseline.valid_from is not None and baseline.valid_from <= start
        if is_its and baseline.repaired_at < start + DAY and not is_learned:
            when = day(baseline.repaired_at, part.record.config.zone)
            return f"its new normal level was being learned, after the repair on {when}"
    if np.isnan(part.residual_k[0, today]).all():
        return "the load or the weather were unlike those in training, or were not measured"
    if (first := part.first[0, d, 0]) > max(d - window + 1, 0):
        when = day(part.fleet.days[0] + int(first) * DAY, "UTC")
        return f"its means began anew on {when}, after a repair or a level change"
    return f"too few hours of the last {window} days could be judged"


def _excess(channel: AgainstPast, window_days: int) -> str:
    text = (
        f"The {channel.name} came nearest to an alert, with an excess of "
        f"{kelvin(channel.excess_k)} over {window_days} days against a limit of "
        f"{kelvin(channel.limit_k)}"
    )
    if math.isnan(channel.slow_k):
        return f"{text}."
    text += (
        f", and {kelvin(channel.slow_k)} in the long mean against {kelvin(channel.slow_limit_k)}."
    )
    if channel.slow_k >= channel.slow_limit_k and channel.limit_ratio < 1:
        text += " The long mean does not count, since the present excess is too small."
    return text


def _taken_off(channel: AgainstPast) -> list[str]:
    terms = {
        "level changes": channel.level_changes_k,
        "the fleet's share": channel.fleet_share_k,
        "greasing": channel.greasing_k,
        "the whole turbine's share": channel.turbine_share_k,
        "drift": channel.drift_k,
    }
    large = [f"{kelvin(k)} for {name}" for name, k in terms.items() if k >= _WORTH_TELLING_K]
    return [f"Not held against it: {listed(large)}."] if large else []


def _standing(group: AgainstPeers) -> str:
    above_k, limit_k, peers = group.lasting_k, group.limit_k, "its peers"
    if math.isnan(above_k / limit_k) or group.above_cool_k / group.cool_limit_k > above_k / limit_k:
        above_k, limit_k, peers = group.above_cool_k, group.cool_limit_k, "its coolest peers"
    return (
        f"Against {peers}, the {group.name} stood at {kelvin(above_k)}, with a limit of "
        f"{kelvin(limit_k)}."
    )


def _spread(phases: BetweenPhases) -> str:
    return f"Its phases lay {phases.spread_k:.1f} K apart, with a limit of {phases.limit_k:.1f} K."
