"""Each entry of the failure log, judged by the temperatures before and after it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, observed_median
from rotorwatch.cleaning.healthy import affects
from rotorwatch.cleaning.hourly import HOUR, Hourly, hour_slice
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.signals import Signal, wearing
from rotorwatch.models.conditions import quantity
from rotorwatch.report.charts.downsample import even_positions
from rotorwatch.report.evidence import same_type
from rotorwatch.report.power_bins import PowerBins, bin_of, binned_curve
from rotorwatch.report.repairs.comparison import (
    Conditions,
    Measure,
    compare,
    measures_of,
    over_ambient,
)
from rotorwatch.report.repairs.periods import (
    LOOK_AHEAD,
    LOOK_BACK,
    MIN_AFTER_HOURS,
    MIN_BEFORE_HOURS,
    Periods,
    periods_around,
)
from rotorwatch.report.repairs.sentences import explain
from rotorwatch.report.repairs.verdict import Finding, Verdict, decisive
from rotorwatch.scan import ScanResult
from rotorwatch.wording import counted, day, listed

_MOST_PEERS = 12  # their median is steady enough, and a large farm has many repairs


@dataclass(frozen=True)
class Repair:
    """One log entry, and what the measurements say of it."""

    turbine: str
    component: str
    time: pd.Timestamp
    remarks: str
    verdict: Verdict | None = None  # None where temperatures cannot tell, now or later
    summary: str = ""
    was_hot: bool | None = None
    temperature: Finding | None = None  # of the deciding sensor, or the hottest phase
    spread: Finding | None = None
    curves: dict[str, PowerBins] = field(default_factory=dict)  # of `temperature` and `spread`

    @property
    def has_failed(self) -> bool:
        """The part is hot after the repair."""
        return self.verdict == "worse" or (self.verdict == "unchanged" and bool(self.was_hot))


def repairs_of_scan(result: ScanResult) -> list[Repair]:
    """`check_repairs` for the whole log of a scan."""
    if result.conditions is None:
        return []
    types = result.detector.fleet.types if result.detector else {}
    temperatures = result.scores.signals, result.scores.measured
    turbines = result.conditions.turbines
    peers = {name: compared_with(name, turbines, types) for name in set(result.failures["turbine"])}
    return check_repairs(result.failures, result.conditions, *temperatures, result.config, peers)


def check_repairs(
    failures: pd.DataFrame,
    conditions: Hourly,
    signals: Sequence[Signal],
    measured_c: Floats,
    config: FarmConfig,
    peers: Mapping[str, Sequence[str]],
    chosen: pd.DataFrame | None = None,
) -> list[Repair]:
    """Say of each logged repair whether it worked. No model is involved.

    Args:
        failures: The whole failure log.
        conditions: Power and ambient temperature, up to the end of the record or `LOOK_AHEAD`.
        signals: The monitored temperatures.
        measured_c: Their values, (turbine, hour, signal) on the grid of `conditions`.
        config: The farm's configuration, with its rated power.
        peers: For each turbine with an entry to judge, from `compared_with`.
        chosen: The entries to judge, if not all.

    Returns:
        A repair for each entry, in their order.
    """
    power_kw, ambient_c = (quantity(conditions, name) for name in ("power", "ambient_temperature"))
    logged: dict[str, list[tuple[str, pd.Timestamp]]] = {}
    for turbine, component, time in failures[["turbine", "component", "time"]].to_numpy():
        logged.setdefault(turbine, []).append((component, time))

    def checked(entry: Repair) -> Repair:
        if not entry.component:
            return replace(entry, summary="The entry names no component.")
        columns = _sensors(signals, entry.component)
        if not (columns and entry.turbine in conditions.turbines and config.rated_power_kw):
            return replace(entry, summary="No temperature of this part is monitored.")
        names = entry.turbine, *peers[entry.turbine]
        rows = [conditions.turbines.index(name) for name in names]
        span = hour_slice(conditions.hours, entry.time - LOOK_BACK, entry.time + LOOK_AHEAD)
        air_c = observed_median(ambient_c[rows, span])
        ran = Conditions(
            power_kw[rows, span], None if np.isnan(air_c).all() else air_c, config.rated_power_kw
        )
        part = _Part(
            conditions.hours[span],
            [signals[s] for s in columns],
            np.stack([measured_c[rows, span, s] for s in columns], axis=2),
            ran,
        )
        entries = [t for name, t in logged[entry.turbine] if affects(name, part.signals[0])]
        is_recent = conditions.hours[-1] + HOUR < entry.time + LOOK_AHEAD
        return _judged(entry, part, entries, is_recent, config.zone)

    wanted = (failures if chosen is None else chosen)[["turbine", "component", "time", "remarks"]]
    return [checked(Repair(*row)) for row in wanted.itertuples(index=False)]


def compared_with(turbine: str, turbines: Sequence[str], types: Mapping[str, str]) -> list[str]:
    """The other turbines of its type, or an even sample of them."""
    others = sorted(same_type(turbine, turbines, types))
    return [others[n] for n in even_positions(len(others), _MOST_PEERS)]


@dataclass(frozen=True)
class _Part:
    """One component around a log entry, on the repaired turbine and then on its peers."""

    hours: pd.DatetimeIndex
    signals: list[Signal]
    measured_c: Floats
    ran: Conditions


def _sensors(signals: Sequence[Signal], component: str) -> list[int]:
    columns = [s for s, signal in enumerate(signals) if signal.component == component]
    wears = wearing([signals[s] for s in columns])
    return [s for s, keep in zip(columns, wears, strict=True) if keep]


def _judged(
    entry: Repair, part: _Part, entries: list[pd.Timestamp], is_recent: bool, zone: str
) -> Repair:
    has_reading = ~np.isnan(part.measured_c[0])
    # Every sensor that worked before must work after, or a hot one that died would pass as cured.
    hours_read = has_reading[part.hours < entry.time][-24 * 30 :].sum(axis=0)
    hours_read = hours_read if hours_read.any() else has_reading.sum(axis=0)
    working = np.flatnonzero(2 * hours_read >= hours_read.max())
    measured = np.flatnonzero(has_reading[:, working].all(axis=1))
    bins = bin_of(np.nan_to_num(part.ran.power_kw[0]), part.ran.rated_power_kw)
    periods = periods_around(entry.time, entries, part.hours, measured, bins)
    if lacking := _too_few_hours(periods, is_recent, zone):
        return replace(entry, verdict=lacking[0], summary=lacking[1])

    findings: list[Finding] = []
    measures = measures_of([part.signals[s] for s in working], part.measured_c[..., working])
    for measure in measures:
        across = compare(measure, part.ran, periods.before, periods.after)
        if across is None:
            is_early = is_recent and periods.next_entry is None
            summary = (
                "The hours before and after the repair have too few levels of power in common."
            )
            return replace(entry, verdict="too early to say" if is_early else None, summary=summary)
        if math.isfinite(across.min_change_k):
            rise = compare(measure, part.ran, periods.earlier, periods.before)
            findings.append(Finding(measure.signals, measure.is_spread, across, rise))
    if not findings:
        summary = "Without peers or the ambient temperature, a change may be due to the season."
        return replace(entry, summary=summary)

    deciding = decisive(findings)
    summary = explain(deciding, findings, part.ran.ambient_c is not None)
    if periods.together_with:
        days = listed(list(dict.fromkeys(day(time, zone) for time in periods.together_with)))
        summary += f" This includes the work logged on {days}, as the part hardly ran in between."
    shown = {
        "spread" if each.is_spread else "temperature": each
        for each in findings
        if each.signals == deciding.signals
    }
    curves = {
        "spread" if measure.is_spread else "temperature": _curves(measure, part, periods)
        for measure in measures
        if measure.signals == deciding.signals
    }
    return replace(
        entry,
        verdict=deciding.verdict,
        summary=summary,
        was_hot=any(each.was_hot for each in findings),
        temperature=shown.get("temperature"),
        spread=shown.get("spread"),
        curves=curves,
    )


def _too_few_hours(
    periods: Periods, is_recent: bool, zone: str
) -> tuple[Verdict | None, str] | None:
    """The verdict and its reason, if the periods are too short to compare."""
    if len(periods.before) < MIN_BEFORE_HOURS:
        return None, (
            f"The part was measured in {counted(len(periods.before), 'hour')} of production "
            f"before the repair, and {MIN_BEFORE_HOURS} are needed."
        )
    if len(periods.after) >= MIN_AFTER_HOURS:
        return None
    if periods.next_entry is not None:
        return None, f"The next entry, of {day(periods.next_entry, zone)}, came too soon to tell."
    return "too early to say" if is_recent else None, (
        f"Since its run-in, the part has been measured in {counted(len(periods.after), 'hour')} "
        f"of production, and {MIN_AFTER_HOURS} are needed."
    )


def _curves(measure: Measure, part: _Part, periods: Periods) -> PowerBins:
    ran = part.ran
    bins = PowerBins({}, {}, over_ambient=ran.ambient_c is not None)
    named: dict[str, Ints] = {"before": periods.before, "after": periods.after}
    for name, hours in named.items():
        values, power_kw = over_ambient(measure, ran, hours), ran.power_kw[:, hours]
        for rows, curves in (slice(1), bins.own), (slice(1, None), bins.peers):
            binned = values[rows], power_kw[rows], part.hours[hours], ran.rated_power_kw
            if curve := binned_curve(*binned):
                curves[name] = curve
    return bins
