"""The evidence for an alert: temperatures, the residual and anomaly levels on one time axis."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, trailing_mean
from rotorwatch.detection.changes.records import summary
from rotorwatch.detection.scoring.level_change import LevelChange
from rotorwatch.report.charts import figure
from rotorwatch.report.charts.downsample import bucket_size, extremes, peak_positions
from rotorwatch.report.charts.figure import BLUE, GREY, ORANGE, Json, packed, plain

MAX_POINTS = 3000
MEAN_HOURS = 24
HOURLY_COLOUR = "rgba(194,80,10,0.22)"


def evidence_chart(
    series: pd.DataFrame,
    raised_at: pd.Timestamp,
    closed_at: pd.Timestamp | None,
    failures: pd.DataFrame,
    *,
    window_days: int,
    zone: str = "UTC",
    max_points: int = MAX_POINTS,
    changes: Sequence[LevelChange] = (),
) -> Json:
    """Solid lines are trailing 24-hour means; the faint ones are hourly and keep every peak.

    The residual also gets its mean over `window_days`, the span that alerts are judged on.
    `series` has a gapless hourly UTC index and the columns `measured` and `expected` (degC).
    Optional pairs: `fleet_measured` and `fleet_residual_k`; `level` and `filtered_level`.
    With `above_fleet_k` in place of `expected`, the standing is drawn in place of the residual.
    `changes` are marked above the chart, like the failures.
    """
    hours = pd.DatetimeIndex(series.index)
    end = figure.wall_clock(hours[-1] + pd.Timedelta(hours=1), zone)
    values = {str(name): column.to_numpy(np.float32) for name, column in series.items()}
    step = bucket_size(len(hours), max_points // 3)
    sampled = np.arange(len(hours) - 1, -1, -step)[::-1]  # the latest hour is always drawn
    sampled_at = figure.wall_clocks(hours[sampled], zone)

    def hourly(y: Floats, axis: str) -> Json:
        kept = peak_positions(y, max_points)
        return _line("Hourly", figure.wall_clocks(hours[kept], zone), packed(y[kept]), axis) | {
            "line": {"color": HOURLY_COLOUR, "width": 1},
            "hoverinfo": "skip",
        }

    def mean(
        name: str, y: Floats, axis: str, colour: str, dash: str = "solid", over: int = MEAN_HOURS
    ) -> Json:
        smooth = trailing_mean(y[:, None], over, max(over // 6, 1))[sampled, 0]
        return _line(name, sampled_at, packed(smooth), axis) | {
            "line": {"color": colour, "width": 1.4 if over == MEAN_HOURS else 2.4, "dash": dash},
            "hovertemplate": "%{y:.1f} °C" if axis == "y" else "%{y:+.1f} K",
        }

    traces = [hourly(values["measured"], "y")]
    if "expected" in values:
        residual_k = values["measured"] - values["expected"]
        traces.append(hourly(residual_k, "y2"))
        if "fleet_measured" in values:
            traces.append(mean("Fleet median", values["fleet_measured"], "y", GREY, "dot"))
            traces.append(mean("Fleet median", values["fleet_residual_k"], "y2", GREY, "dot"))
        # Both means cover the same hours, so that the gap between them is the residual.
        traces += [
            mean("Expected", values["expected"], "y", BLUE),
            mean("Measured", values["expected"] + residual_k, "y", ORANGE),
            mean("Residual", residual_k, "y2", ORANGE) | {"legendgroup": "Measured"},
            mean(f"{window_days}-day residual", residual_k, "y2", figure.INK, over=window_days * 24)
            | {"showlegend": True},
        ]
    else:
        if "fleet_measured" in values:
            traces.append(mean("Peers' median", values["fleet_measured"], "y", BLUE))
        traces += [
            mean("Measured", values["measured"], "y", ORANGE),
            mean(
                f"Above peers, {window_days}-day mean",
                values["above_fleet_k"],
                "y2",
                figure.INK,
                over=1,
            )
            | {"showlegend": True},
        ]
    span = (figure.wall_clock(hours[0], zone), end)
    if "level" in values:
        levels = extremes(np.stack([values["filtered_level"], values["level"]]), step)
        traces += _levels(levels, [*figure.wall_clocks(hours[::step], zone), end])

    entries = zip(failures["time"], failures["remarks"], strict=True)
    logged = [(time, remarks) for time, remarks in entries if hours[0] <= time <= hours[-1]]
    times = [figure.wall_clock(time, zone) for time, _ in logged]
    traces.append(_failure_marks(times, [plain(remarks) for _, remarks in logged]))
    lines = [_event_line(at, figure.INK, "dash") for at in times]
    if steps := [c for c in changes if hours[0] <= c.time <= hours[-1] and c.kind != "repair"]:
        marks = change_marks(steps, [0] * len(steps), zone)
        traces.append(marks | {"yaxis": "y4", "hovertemplate": "%{text}"})
        lines += [_event_line(at, marks["marker"]["color"], "dot") for at in marks["x"]]
    episode = episode_shade(
        figure.wall_clock(raised_at, zone),
        figure.wall_clock(closed_at, zone) if closed_at else end,
    )
    lower_title = "Residual (K)" if "expected" in values else "Above peers (K)"
    layout = two_panels(span, lower_title, with_levels="level" in values)
    return {"data": traces, "layout": layout | {"shapes": [episode, *lines]}}


def _line(name: str, x: list[str], y: Json, axis: str) -> Json:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": x,
        "y": y,
        "yaxis": axis,
        "legendgroup": name,
        "showlegend": axis == "y",
    }


def _levels(levels: Floats, edges: list[str]) -> list[Json]:
    span = (edges[0], edges[-1])
    colours = [*reversed(figure.COOL), figure.RULE, *figure.WARM]
    cells = figure.banded_cells(levels, [level - 0.5 for level in range(-3, 5)], colours) | {
        "x": edges,
        "yaxis": "y3",
        "hovertemplate": "%{y}: %{z}<extra></extra>",
    }
    hatching = figure.no_verdict_hatching(span, (-0.5, 1.5), "y3")
    return [hatching, cells, figure.row_rules(2, span, "y3")]


def _failure_marks(times: list[str], remarks: list[str]) -> Json:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "Logged failure",
        "x": times,
        "y": [0] * len(times),
        "yaxis": "y4",
        "text": remarks,
        "marker": figure.FAILURE_MARKER,
        "hovertemplate": "%{text}",
    }


def change_marks(changes: Sequence[LevelChange], heights: Sequence[float], zone: str) -> Json:
    """A trace with a mark for each level change, which tells what was made of it."""
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "Level change",
        "x": [figure.wall_clock(change.time, zone) for change in changes],
        "y": list(heights),
        "text": ["<br>".join(map(plain, textwrap.wrap(summary(c), 50))) for c in changes],
        "marker": figure.CHANGE_MARKER,
    }


def _event_line(at: str, colour: str, dash: str) -> Json:
    line = {"color": colour, "width": 1, "dash": dash}
    return {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 0.97, "line": line}


def episode_shade(start: str, end: str) -> Json:
    return {
        "type": "rect",
        "x0": start,
        "x1": end,
        "yref": "paper",
        "y0": 0,
        "y1": 0.96,
        "layer": "below",
        "fillcolor": "rgba(238,170,54,0.16)",
        "line": {"width": 0},
        "name": "Alert open",
        "showlegend": True,
    }


def two_panels(span: tuple[str, str], lower_title: str, *, with_levels: bool) -> Json:
    """The layout of temperatures above kelvin, on one time axis."""
    scale = {"gridcolor": figure.RULE, "zeroline": False, "ticklabelstandoff": 4}
    strip = {
        "ticks": "",
        "fixedrange": True,
        "showgrid": False,
        "zeroline": False,
        "ticklabelstandoff": 4,
    }
    return figure.base_layout(520) | {
        "margin": {"l": 92 if with_levels else 52, "r": 12, "t": 56, "b": 40},
        "hovermode": "x unified",
        "legend": figure.TOP_LEGEND,
        "xaxis": {
            "type": "date",
            "range": span,
            "anchor": "free",
            "position": 0,
            "automargin": True,
            "showgrid": False,
            "ticks": "outside",
            "hoverformat": "%-d %b %Y, %H:%M",
        },
        "yaxis": scale | {"domain": [0.52, 0.96], "title": {"text": "Temperature (°C)"}},
        "yaxis2": scale
        | {
            "domain": [0.14 if with_levels else 0, 0.47],
            "title": {"text": lower_title},
            "zeroline": True,
            "zerolinecolor": BLUE,
            "rangemode": "tozero",
        },
        "yaxis3": strip
        | {
            "domain": [0, 0.1],
            "range": [-0.5, 1.5],
            "tickvals": [0, 1],
            "ticktext": ["Filtered level", "Raw level"],
        },
        "yaxis4": strip | {"domain": [0.96, 1], "range": [-1, 1], "visible": False},
    }
