"""The plots of evaluation.html."""

from collections.abc import Sequence
from itertools import cycle

from rotorwatch.evaluation.evaluate import Evaluation, Injected
from rotorwatch.evaluation.faults import RAMP_DAYS
from rotorwatch.evaluation.filtering import Removal
from rotorwatch.report.charts.figure import BLUE, INK, ORANGE, RULE, Json, base_layout

_STYLES = (BLUE, "circle"), (ORANGE, "square"), (INK, "diamond")


def charts(result: Evaluation) -> dict[str, Json]:
    """By the key of the table that each stands above. Those without a point are left out."""
    swept = [each for each in result.injected if each.curve]
    figures = {"injected": _timing(swept), "curve": _curve(swept), "filter": _filter(result.filter)}
    return {key: own for key, own in figures.items() if any(line["x"] for line in own["data"])}


def _timing(swept: Sequence[Injected]) -> Json:
    lines = []
    for each in swept:
        if cases := each.detection.cases:
            days = [0, *sorted(RAMP_DAYS - lead for lead in each.lead_days), RAMP_DAYS]
            found = [*range(len(each.lead_days) + 1), len(each.lead_days)]
            shares = [count / cases for count in found]
            lines.append(
                {
                    "name": each.name,
                    "x": days,
                    "y": shares,
                    "mode": "lines",
                    "line": {"shape": "hv"},
                }
            )
    return _figure(lines, "Days since the ramp began", {"range": [0, RAMP_DAYS]}, "Found so far")


def _curve(swept: Sequence[Injected]) -> Json:
    lines = []
    for each in swept:
        points = [point for point in each.curve if point.detection.cases]
        shares = [point.detection.share_found for point in points]
        lines.append(
            {
                "name": each.name,
                "x": [point.burden.per_turbine_year.value for point in points],
                "y": [share.value for share in shares],
                "text": [f"limits \N{MULTIPLICATION SIGN} {p.strictness:g}" for p in points],
                "mode": "lines+markers",
                "error_y": {
                    "array": [share.high - share.value for share in shares],
                    "arrayminus": [share.value - share.low for share in shares],
                    "thickness": 0.6,
                    "width": 0,
                },
            }
        )
    x_title = "Alerts per turbine-year on the untouched data"
    return _figure(lines, x_title, {"rangemode": "tozero"}, "Found before the ramp ends")


def _filter(removals: Sequence[Removal]) -> Json:
    known = [each for each in removals if each.healthy >= 0 and each.unhealthy >= 0]
    groups = [
        {
            "name": threshold,
            "x": [each.unhealthy for each in known if each.threshold == threshold],
            "y": [each.healthy for each in known if each.threshold == threshold],
            "text": [each.distance for each in known if each.threshold == threshold],
            "mode": "markers",
        }
        for threshold in dict.fromkeys(each.threshold for each in known)
    ]
    x_axis = {"range": [-0.02, 1], "tickformat": ".0%"}
    return _figure(groups, "Removed before failures", x_axis, "Removed while healthy")


def _figure(traces: Sequence[Json], x_title: str, x_axis: Json, y_title: str) -> Json:
    grid = {"gridcolor": RULE, "zerolinecolor": RULE, "automargin": True}
    y_axis = {"title": {"text": y_title}, "range": [-0.02, 1.03], "tickformat": ".0%"}
    return {
        "data": [
            trace
            | {
                "line": {"color": colour, **trace.get("line", {})},
                "marker": {"color": colour, "symbol": symbol, "size": 8},
            }
            for trace, (colour, symbol) in zip(traces, cycle(_STYLES))
        ],
        "layout": base_layout(340)
        | {
            "xaxis": grid | x_axis | {"title": {"text": x_title, "standoff": 6}},
            "yaxis": grid | y_axis,
            "margin": {"l": 60, "r": 20, "t": 30, "b": 65},
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            "showlegend": True,
        },
    }
