"""The figures of an explanation as tables of text, which the terminal and the console both show."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rotorwatch.detection.alerts.spread import LEAST_LOAD, WINDOW_DAYS
from rotorwatch.detection.fleet.stage import SLOW_WINDOWS
from rotorwatch.report.explain.figures import AgainstPast, AgainstPeers, BetweenPhases
from rotorwatch.wording import MISSING, celsius, kelvin, label


class Line(NamedTuple):
    title: str
    cells: list[str]
    is_result: bool


class Table(NamedTuple):
    title: str
    hint: str
    columns: list[str]
    lines: list[Line]


def tables_of(
    past: Sequence[AgainstPast],
    peers: Sequence[AgainstPeers],
    phases: Sequence[BetweenPhases],
    window_days: int,
) -> list[Table]:
    """One for each comparison that has figures."""
    week, slow = f"over {window_days} days", f"over {SLOW_WINDOWS * window_days} days"
    share = {"limit_ratio": "Share of the way to an alert"}
    tables = [
        _table(
            "Against its own past",
            f"Means of the judged hours of the last {window_days} days. The excess is the measured "
            "less each line below it. The long mean has the whole turbine's share taken off. "
            "A sensor counts against its oil or the other phases only if it is warm itself.",
            past,
            {
                "measured_c": "Measured",
                "expected_c": "less expected",
                "level_changes_k": "less level changes",
                "reference_k": "less the oil or other phases",
                "fleet_share_k": "less the fleet's share",
                "greasing_k": "less greasing",
                "excess_k": f"Excess {week}",
                "limit_k": "Its limit",
                "turbine_share_k": "in it: whole turbine's share",
                "drift_k": "in it: drift",
                "slow_k": f"Long mean, {slow}",
                "slow_limit_k": "Its limit, with the drift",
            }
            | share,
        ),
        _table(
            "Against its peers",
            "The standing is kelvin above the turbines of its type, at equal load and weather. "
            "A small farm has a limit only against its coolest turbines.",
            peers,
            {
                "above_k": f"Standing {week}",
                "lasting_k": "Without short spikes",
                "limit_k": "Its limit",
                "above_cool_k": "Above its coolest peers",
                "cool_limit_k": "Its limit",
            }
            | share,
        ),
        _table(
            "Between its phases",
            f"The hottest phase less the coolest, over {WINDOW_DAYS} days, from "
            f"{100 * LEAST_LOAD:.0f} % of rated power.",
            phases,
            {
                "spread_k": "Spread",
                "peers_k": "On its peers",
                "expected_k": "In its own past",
                "limit_k": "Its limit",
            }
            | share,
        ),
    ]
    return [table for table in tables if table.columns]


def _table(
    title: str,
    hint: str,
    columns: Sequence[AgainstPast | AgainstPeers | BetweenPhases],
    titles: dict[str, str],
) -> Table:
    lines = []
    for field, its_title in titles.items():
        values = [getattr(column, field) for column in columns]
        if not all(map(math.isnan, values)) and (field != "reference_k" or any(values)):
            is_result = field in ("excess_k", "slow_k", "lasting_k", "above_cool_k", "spread_k")
            lines.append(Line(its_title, list(map(_writer(field), values)), is_result))
    return Table(title, hint, [label(column.name) for column in columns], lines)


def _writer(field: str) -> Callable[[float], str]:
    return {"c": celsius, "k": kelvin, "ratio": _share}[field.rpartition("_")[2]]


def _share(ratio: float) -> str:
    """Rounded down, so that 100 % is at the limit."""
    return MISSING if math.isnan(ratio) else f"{math.floor(100 * max(ratio, 0))}\N{NO-BREAK SPACE}%"
