"""An evaluation's output folder: evaluation.json, and evaluation.html with its plots."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

from jinja2 import PackageLoader
from pydantic_core import to_json

from rotorwatch.evaluation.evaluate import Evaluation, ScenarioResult
from rotorwatch.evaluation.faults import RAMP_DAYS
from rotorwatch.evaluation.tables import headline, ranged, tables
from rotorwatch.evaluation.zones import FilterRemoval
from rotorwatch.report.assets import inline_assets, template_environment
from rotorwatch.report.charts.figure import BLUE, INK, ORANGE, RULE, Json, base_layout

# The report's own script is for time axes.
_DRAW = """
for (const chart of document.querySelectorAll(".chart")) {
  const { data, layout } = JSON.parse(chart.querySelector("script").textContent);
  const plot = chart.appendChild(document.createElement("div"));
  Plotly.newPlot(plot, data, layout, { responsive: true, displayModeBar: false, showTips: false });
}
"""
_STYLES = (BLUE, "circle"), (ORANGE, "square"), (INK, "diamond")


def write_evaluation(result: Evaluation, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "evaluation.json").write_bytes(to_json(result, indent=1, inf_nan_mode="null"))
    environment = template_environment(PackageLoader("rotorwatch.evaluation"))
    page = environment.get_template("evaluation.html").render(
        result=result,
        headline=headline(result),
        tables=tables(result),
        charts=charts(result),
        ranged=ranged,
        **inline_assets(_DRAW),
    )
    (folder / "evaluation.html").write_text(page, encoding="utf-8")


def charts(result: Evaluation) -> dict[str, Json]:
    """Plotly figures by the key of the table that each stands above; none that is empty."""
    swept = [each for each in result.injected if each.curve]
    figures = {"injected": _timing(swept), "curve": _curve(swept), "filter": _filter(result.filter)}
    return {key: own for key, own in figures.items() if any(line["x"] for line in own["data"])}


def _timing(swept: Sequence[ScenarioResult]) -> Json:
    lines, steps = [], {"mode": "lines", "line": {"shape": "hv"}}
    for each in swept:
        if cases := each.detection.cases:
            days = [0, *sorted(RAMP_DAYS - lead for lead in each.lead_days), RAMP_DAYS]
            found = [*range(len(each.lead_days) + 1), len(each.lead_days)]
            shares = [count / cases for count in found]
            lines.append({"name": each.name, "x": days, "y": shares} | steps)
    return _figure(lines, "Days since the ramp began", {"range": [0, RAMP_DAYS]}, "Found so far")


def _curve(swept: Sequence[ScenarioResult]) -> Json:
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


def _filter(removals: Sequence[FilterRemoval]) -> Json:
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
