"""Measured temperature against power: a part now, the same part before, and its peers."""

from collections.abc import Sequence

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.report.charts import figure
from rotorwatch.report.charts.figure import Json, plain
from rotorwatch.report.power_bins import Curve, PowerBins
from rotorwatch.wording import days_between

_BAND_COLOUR = "rgba(135,148,161,0.22)"
_AXES = {True: ("Temperature over ambient", "K"), False: ("Temperature", "°C")}

Style = tuple[Curve | None, str, str, str, str]  # a curve with its name, colour, dash and symbol


def power_chart(bins: PowerBins, subject: str, is_open: bool, zone: str) -> Json | None:
    """None if the alert's own period has no bin. `subject` names the turbine."""
    if "now" not in bins.own:
        return None
    now = "now" if is_open else "in alert"
    peers_before = bins.peers.get("before") if "before" in bins.own else None
    styles = (
        (peers_before, "Peers before", figure.GREY, "dot", "circle-open"),
        (bins.peers.get("now"), f"Peers {now}", figure.MUTED, "solid", "circle"),
        (bins.own.get("before_repair"), f"{subject} before repair", figure.INK, "dash", "diamond"),
        (bins.own.get("before"), f"{subject} before", figure.BLUE, "dot", "square-open"),
        (bins.own.get("raised"), f"{subject} when raised", figure.WARM[1], "dash", "triangle-up"),
        (bins.own["now"], f"{subject} {now}", figure.ORANGE, "solid", "square"),
    )
    band = [_band(bins.peers["now"], f"Peers {now}")] if "now" in bins.peers else []
    return _chart(band, styles, _AXES[bins.over_ambient], zone)


def repair_chart(bins: PowerBins, turbine: str, is_spread: bool, zone: str) -> Json:
    """A part and its peers, before and after a repair."""
    styles = (
        (bins.peers.get("before"), "Peers before", figure.GREY, "dot", "circle-open"),
        (bins.peers.get("after"), "Peers after", figure.MUTED, "solid", "circle"),
        (bins.own.get("before"), f"{turbine} before", figure.ORANGE, "dot", "square-open"),
        (bins.own.get("after"), f"{turbine} after", figure.BLUE, "solid", "square"),
    )
    axis = ("Phase spread", "K") if is_spread else _AXES[bins.over_ambient]
    return _chart([], styles, axis, zone)


def _chart(traces: list[Json], styles: Sequence[Style], axis: tuple[str, str], zone: str) -> Json:
    quantity, unit = axis
    for curve, name, colour, dash, symbol in styles:
        if curve:
            line = {"color": colour, "dash": dash, "width": 2.4 if dash == "solid" else 1.4}
            style = {"line": line, "marker": {"symbol": symbol, "size": 7}}
            traces.append(_line(curve, plain(name), unit, zone) | style)
    scale = {"gridcolor": figure.RULE, "zeroline": False}
    layout = figure.base_layout(440) | {
        "margin": {"l": 52, "r": 12, "t": 30, "b": 44},
        "hovermode": "closest",
        "showlegend": True,
        "legend": figure.TOP_LEGEND,
        "xaxis": scale
        | {
            "range": [0, round(1.04 * max(max(trace["x"]) for trace in traces))],
            "title": {"text": "Power (kW)"},
        },
        "yaxis": scale | {"title": {"text": f"{quantity} ({unit})"}},
    }
    return {"data": traces, "layout": layout}


def _line(curve: Curve, name: str, unit: str, zone: str) -> Json:
    hover = f"{name}<br>%{{y:.1f}} {unit} at %{{x:,}} kW<br>%{{customdata[0]:,}} hours"
    if curve.turbines.max() > 1:
        hover += ", turbines: %{customdata[1]}"
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": f"{name}, {days_between(curve.period[0], curve.period[1] - HOUR, zone)}",
        "legendgroup": name,
        "x": _rounded(curve.power_kw, 0),
        "y": _rounded(curve.temperature, 1),
        "customdata": np.stack([curve.hours, curve.turbines], axis=1).tolist(),
        "hovertemplate": f"{hover}<extra></extra>",
    }


def _band(curve: Curve, group: str) -> Json:
    return {
        "type": "scatter",
        "mode": "none",
        "x": _rounded(np.r_[curve.power_kw, curve.power_kw[::-1]], 0),
        "y": _rounded(np.r_[curve.low, curve.high[::-1]], 1),
        "fill": "toself",
        "fillcolor": _BAND_COLOUR,
        "hoverinfo": "skip",
        "legendgroup": group,
        "showlegend": False,
    }


def _rounded(values: Floats, digits: int) -> list[float]:
    return [round(value, digits) for value in values.tolist()]
