"""What all figures share: colours, the base layout, and how data and text are encoded."""

import base64
import html
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Json = dict[str, Any]

# Blue against orange, and steps of lightness, survive every kind of colour blindness.
INK = "#1b2733"
MUTED = "#566573"
RULE = "#e6eaee"
BLUE = "#0072b2"
ORANGE = "#c2500a"
GREY = "#8794a1"
CALM = "#d5e8f3"
WARM = ("#fbd98e", "#ee9336", "#a32c0b")
COOL = ("#9cc7e4", "#4f9bcb", "#0b5c94")
FAILURE_MARKER = {
    "symbol": "diamond",
    "size": 11,
    "color": INK,
    "line": {"color": "white", "width": 1},
}
CHANGE_MARKER = FAILURE_MARKER | {"symbol": "triangle-down", "size": 12, "color": "#7b3f98"}
TOP_LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "reversed"}


def plain(text: str) -> str:
    """Plotly reads a subset of HTML in every label; this keeps a user's text as text."""
    return html.escape(text, quote=False)


def packed(values: NDArray[Any]) -> Json:
    """An array in plotly's base64 form, which carries NaN and is quick to write and to read."""
    data = np.ascontiguousarray(values, dtype="<f4")
    return {
        "dtype": "f4",
        "bdata": base64.b64encode(data.tobytes()).decode(),
        "shape": ",".join(map(str, data.shape)),
    }


def wall_clocks(times: pd.DatetimeIndex, zone: str) -> list[str]:
    """What the farm's clocks showed. Plotly would read numbers in the browser's own zone."""
    local = times.tz_convert(zone).tz_localize(None).to_numpy("datetime64[m]")
    return np.datetime_as_string(local).tolist()


def wall_clock(time: pd.Timestamp, zone: str) -> str:
    return f"{time.tz_convert(zone):%Y-%m-%dT%H:%M}"


def base_layout(height_px: int) -> Json:
    return {
        "height": height_px,
        "font": {"family": "system-ui, 'Segoe UI', Arial, sans-serif", "size": 12, "color": MUTED},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "modebar": {"bgcolor": "white", "color": GREY, "activecolor": INK},
        "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}},
    }


def no_verdict_hatching(x: tuple[str, str], y: tuple[float, float], axis: str = "y") -> Json:
    """A hatched sheet behind a heat map, so that its gaps cannot be read as a colour."""
    return {
        "type": "scatter",
        "mode": "none",
        "x": [x[0], x[1], x[1], x[0]],
        "y": [y[0], y[0], y[1], y[1]],
        "yaxis": axis,
        "fill": "toself",
        "fillpattern": {"shape": "/", "size": 6, "fgcolor": GREY, "bgcolor": "white"},
        "hoverinfo": "skip",
        "showlegend": False,
        "zorder": -1,
    }


def row_rules(rows: int, x: tuple[str, str], axis: str = "y") -> Json:
    """White lines around the rows of a heat map, over the hatching that shows between them."""
    return {
        "type": "scatter",
        "mode": "lines",
        "x": [*x, None] * (rows + 1),
        "y": [y for row in range(rows + 1) for y in (row - 0.5, row - 0.5, None)],
        "yaxis": axis,
        "line": {"color": "white", "width": 2},
        "hoverinfo": "skip",
        "showlegend": False,
    }


def banded_cells(z: NDArray[Any], edges: Sequence[float], colours: Sequence[str]) -> Json:
    """A heat map with one flat colour between each two `edges`, and a gap where `z` is NaN."""
    stops = [round((edge - edges[0]) / (edges[-1] - edges[0]), 3) for edge in edges]
    return {
        "type": "heatmap",
        "z": packed(z),
        "zmin": edges[0],
        "zmax": edges[-1],
        "colorscale": [(stops[i + end], fill) for i, fill in enumerate(colours) for end in (0, 1)],
        "showscale": False,
        "hoverongaps": False,
        "ygap": 1,  # without a gap plotly sets an inline style, which a strict policy forbids
    }
