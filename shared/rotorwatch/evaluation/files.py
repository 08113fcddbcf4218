"""An evaluation's output folder: evaluation.json, and evaluation.html, which opens offline."""

from pathlib import Path

from jinja2 import PackageLoader
from pydantic_core import to_json

from rotorwatch.evaluation.charts import charts
from rotorwatch.evaluation.evaluate import Evaluation
from rotorwatch.evaluation.tables import headline, ranged, tables
from rotorwatch.report.assets import policy_hash, static_text, template_environment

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
    (folder / "evaluation.html").write_text(render_evaluation(result), encoding="utf-8")


def render_evaluation(result: Evaluation) -> str:
    """The whole page. Its own content security policy forbids every outside request."""
    style, scripts = static_text("rotorwatch.css"), [static_text("plotly.min.js"), _DRAW]
    template = template_environment(PackageLoader("rotorwatch.evaluation"))
    return template.get_template("evaluation.html").render(
        result=result,
        headline=headline(result),
        tables=tables(result),
        charts=charts(result),
        ranged=ranged,
        style=style,
        scripts=scripts,
        policy=(
            f"default-src 'none'; img-src data: blob:; style-src {policy_hash(style)}; "
            f"script-src {' '.join(map(policy_hash, scripts))}"
        ),
    )
