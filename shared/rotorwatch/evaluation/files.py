"""An evaluation's output folder: evaluation.json, and evaluation.html, which opens offline."""

from pathlib import Path

from jinja2 import PackageLoader
from pydantic_core import to_json

from rotorwatch.evaluation.charts import charts
from rotorwatch.evaluation.evaluate import Evaluation
from rotorwatch.evaluation.tables import headline, ranged, tables
from rotorwatch.report.assets import inline_assets, template_environment

# The report's own script is for time axes.
_DRAW = """
for (const chart of document.querySelectorAll(".chart")) {
  const { data, layout } = JSON.parse(chart.querySelector("script").textContent);
  const plot = chart.appendChild(document.createElement("div"));
  Plotly.newPlot(plot, data, layout, { responsive: true, displayModeBar: false, showTips: false });
}
"""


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
