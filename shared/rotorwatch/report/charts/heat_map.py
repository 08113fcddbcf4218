"""The fleet's health over time, a row per turbine."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats
from rotorwatch.detection.alerts.health import AT_LIMIT
from rotorwatch.report.charts import figure
from rotorwatch.report.charts.downsample import bucket_size, buckets
from rotorwatch.report.charts.figure import Json, plain
from rotorwatch.wording import label

MAX_COLUMNS = 400
DAY_MS = 86_400_000
HEALTH_EDGES = (0, 30, 55, AT_LIMIT, 100)


def health_grid(
    health: pd.DataFrame, turbines: Sequence[str], components: Sequence[str]
) -> tuple[pd.DatetimeIndex, Floats]:
    """The days, and health as (component, turbine, day); NaN where the table has no row."""
    days = pd.date_range(health["day"].min(), health["day"].max(), freq="D")
    grid = np.full((len(components), len(turbines), len(days)), np.nan, np.float32)
    places = np.stack(
        [
            pd.Index(components).get_indexer(pd.Index(health["component"])),
            pd.Index(turbines).get_indexer(pd.Index(health["turbine"])),
            days.get_indexer(pd.Index(health["day"])),
        ]
    )
    wanted = (places >= 0).all(axis=0)
    grid[tuple(places[:, wanted])] = health["health"].to_numpy()[wanted]
    return days, grid


def worst_health(health: Floats, axis: int) -> Floats:
    """The lowest health along an axis. It is normal only if every part has a verdict."""
    lowest = np.fmin.reduce(health, axis=axis)
    return np.where(np.isnan(health).any(axis=axis) & (lowest >= AT_LIMIT), np.nan, lowest)


def heat_map(
    health: Floats,
    turbines: Sequence[str],
    days: pd.DatetimeIndex,
    failures: pd.DataFrame,
    *,
    zone: str = "UTC",
    monitored_from: pd.Timestamp | None = None,
) -> Json:
    """`health` is (turbine, day), and hatched where NaN. Logged failures are marked."""
    size = bucket_size(len(days), MAX_COLUMNS)
    shown = np.floor(worst_health(buckets(health, size), axis=-1))
    # Days are dates, the same in any zone.
    span = (f"{days[0]:%Y-%m-%d}", f"{days[-1] + pd.Timedelta(days=1):%Y-%m-%d}")
    rows = (len(turbines) - 0.5, -0.5)
    names = [plain(turbine) for turbine in turbines]
    edges = [edge - 0.5 for edge in HEALTH_EDGES]  # so that no whole number lies on one
    cells = figure.banded_cells(shown, edges, [*reversed(figure.WARM), figure.CALM]) | {
        "x0": figure.wall_clock(days[0] + pd.Timedelta(days=size / 2), "UTC"),
        "dx": size * DAY_MS,
        "hovertemplate": "%{y}, %{x|%-d %b %Y}<br>Health %{z:.0f}<extra></extra>",
    }
    row_px = min(max(560 // len(turbines), 14), 36)
    layout = figure.base_layout(row_px * len(turbines) + 60) | {
        "margin": {"l": 8, "r": 8, "t": 30, "b": 30},
        "xaxis": {"type": "date", "range": span, "showgrid": False, "ticks": "outside"},
        "yaxis": {
            "range": rows,
            "tickvals": list(range(len(turbines))),
            "ticktext": names,
            "ticks": "",
            "ticklabelstandoff": 6,
            "automargin": True,
            "fixedrange": True,
            "showgrid": False,
            "zeroline": False,
        },
    }
    if monitored_from is not None and days[0] < monitored_from < days[-1]:
        layout["shapes"] = [_monitoring_line(figure.wall_clock(monitored_from, zone))]
    traces = [
        figure.no_verdict_hatching(span, rows),
        cells,
        figure.row_rules(len(turbines), span),
        _failure_marks(failures, turbines, zone),
    ]
    return {"data": traces, "layout": layout}


def _monitoring_line(at: str) -> Json:
    return {
        "type": "line",
        "x0": at,
        "x1": at,
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"color": figure.INK, "width": 1, "dash": "dash"},
        "label": {
            "text": "learned ← | → monitored",
            "textposition": "end",
            "textangle": 0,
            "xanchor": "center",
            "yanchor": "bottom",
        },
    }


def _failure_marks(failures: pd.DataFrame, turbines: Sequence[str], zone: str) -> Json:
    shown = failures[failures["turbine"].isin(turbines)].to_dict("records")
    return {
        "type": "scatter",
        "mode": "markers",
        "x": [figure.wall_clock(row["time"], zone) for row in shown],
        "y": [turbines.index(row["turbine"]) for row in shown],
        "text": [
            plain(f"{label(row['component'] or 'logged')}: {row['remarks']}") for row in shown
        ],
        "marker": figure.FAILURE_MARKER,
        "hovertemplate": "%{y}, %{x|%-d %b %Y}<br>%{text}<extra></extra>",
        "showlegend": False,
    }
