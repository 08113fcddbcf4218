"""Repairs as pages show them."""

from collections.abc import Sequence
from dataclasses import dataclass

from rotorwatch.report.charts.figure import Json
from rotorwatch.report.charts.power_chart import repair_chart
from rotorwatch.report.repairs.check import Repair
from rotorwatch.report.repairs.sentences import subject

MOST_CHARTED = 20  # so that a long log still fits in an e-mail


@dataclass(frozen=True)
class ShownRepair:
    repair: Repair
    charts: dict[str, Json]  # by title


def repairs_shown(repairs: Sequence[Repair], zone: str) -> list[ShownRepair]:
    """The latest first. Charts go to those that left a part hot, and then to the latest."""
    latest_first = sorted(repairs, key=lambda repair: repair.time, reverse=True)
    measured = [n for n, repair in enumerate(latest_first) if repair.curves]
    charted = sorted(measured, key=lambda n: not latest_first[n].has_failed)[:MOST_CHARTED]
    return [
        ShownRepair(repair, _charts(repair, zone) if n in charted else {})
        for n, repair in enumerate(latest_first)
    ]


def _charts(repair: Repair, zone: str) -> dict[str, Json]:
    findings = {"temperature": repair.temperature, "spread": repair.spread}
    return {
        subject(finding): repair_chart(repair.curves[name], repair.turbine, finding.is_spread, zone)
        for name, finding in findings.items()
        if finding
    }
