"""The Explore page's charts: signals over time, and against another signal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, observed_quantile
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.detection.scoring.level_change import LevelChange
from rotorwatch.farm.signals import DIRECTIONS, Signal
from rotorwatch.report.charts import figure
from rotorwatch.report.charts.downsample import even_positions, step_means
from rotorwatch.report.charts.evidence_chart import change_marks
from rotorwatch.report.charts.figure import Json, packed, plain, wall_clock, wall_clocks
from rotorwatch.wording import label, words
from rotorwatch_services.console.explore_view import View
from rotorwatch_services.results.series import unit_of

_COLOURS = (
    *(figure.BLUE, figure.ORANGE, "#007f5f", "#a2478b", figure.INK),
    *("#56b4e9", "#e69f00", "#5b4a9e", "#8c6d31", "#d62756"),
)
_FLEET, _FLEET_BAND = figure.GREY, "rgba(135,148,161,0.22)"
_ALERT_COLOURS = {  # the last is drawn on top
    "Farm-wide alert": "#b9aedc",
    "Alert on another component": figure.WARM[0],
    "Alert": figure.WARM[1],
}
_UNITS = {"degC": "°C", "deg": "°"}
_PANEL_PX, _LANE_PX, _GAP_PX, _MARGINS_PX = 230, 30, 34, 90
_POINTS = 6000  # of the chosen turbines, and half as many of the fleet; all are drawn as SVG

_Bar = tuple[str, str, float, str]  # start, end, height and description


@dataclass(frozen=True)
class Events:
    """What happened to the chosen turbines in the period."""

    alerts: Sequence[Alert]
    no_power: Mask  # (turbine, step)
    forced_stops: pd.DataFrame  # turbine, start, message
    failures: pd.DataFrame  # turbine, time, component, remarks
    changes: Sequence[LevelChange]  # of the chosen signals


def time_chart(view: View, values: Floats, fleet: Floats, events: Events) -> Json:
    """A panel for each signal, above a lane of events for each turbine.

    `values` and `fleet` are (turbine, step, signal). Traces without `x` share the figure's.
    """
    zone, data = view.farm.config.zone, []
    layout = _layout([_PANEL_PX] * len(view.signals) + [_LANE_PX * len(view.turbines)])
    for s, signal in enumerate(view.signals):
        traces = _fleet_lines(fleet[:, :, s], signal) if len(fleet) else []
        for t, turbine in enumerate(view.turbines):
            traces.append(_line(turbine.name, values[t, :, s], _COLOURS[t], signal))
        data += [{"yaxis": _axis(s), "showlegend": s == 0} | trace for trace in traces]
        layout[_axis(s, "yaxis")] |= _scale(signal) | {"fixedrange": True}
        layout["annotations"].append(_heading(signal, s))
    lanes = len(view.signals)
    data += [trace | {"yaxis": _axis(lanes)} for trace in _lanes(view, events)]
    layout[_axis(lanes, "yaxis")] |= {
        "tickvals": list(range(len(view.turbines))),
        "ticktext": [plain(turbine.name[-10:]) for turbine in view.turbines],
        "range": [len(view.turbines) - 0.5, -0.5],
        "fixedrange": True,
    }
    layout["xaxis"] |= {
        "type": "date",
        "range": [wall_clock(time, zone) for time in (view.start, view.end)],
        "anchor": _axis(lanes),
        "hoverformat": "%-d %b %Y, %H:%M",
    }
    return {"data": data, "layout": layout, "x": wall_clocks(view.steps.times, zone)}


def scatter_chart(view: View, values: Floats, fleet: Floats, events: Events) -> Json:
    """A panel for each signal against the last of `values` and `fleet`, (turbine, step, signal)."""
    assert view.against is not None
    layout, data = _layout([2 * _PANEL_PX] + [_PANEL_PX] * (len(view.signals) - 1)), []
    budget = _POINTS // len(view.signals)
    for s, signal in enumerate(view.signals):
        window = view.window[0], view.window[1] if s == 0 else []
        behind = fleet[:, :, [-1, s]].reshape(-1, 2)
        behind = behind[_thinned(behind, window, budget // 2)]
        traces = [_points("Fleet", behind, {"color": _FLEET, "opacity": 0.35})]
        for t, turbine in enumerate(view.turbines):
            pairs = values[t][:, [-1, s]]
            kept = _thinned(pairs, window, budget // len(view.turbines))
            stopped = events.no_power[t][kept]
            alerted = _in_alert(view, events.alerts, turbine.name, signal)[kept] & ~stopped
            for suffix, chosen, marker in (
                ("", ~stopped & ~alerted, {"opacity": 0.5}),
                (", no power", stopped, {"symbol": "circle-open", "opacity": 0.5}),
                (", in alert", alerted, {"symbol": "diamond", "size": 6, "line": {"width": 0.7}}),
            ):
                at, style = kept[chosen], {"color": _COLOURS[t], **marker}
                times = wall_clocks(view.steps.times[at], view.farm.config.zone)
                traces.append(_points(turbine.name + suffix, pairs[at], style) | {"text": times})
        drawn = (trace for trace in traces if trace["x"]["bdata"])
        data += [trace | {"yaxis": _axis(s), "showlegend": s == 0} for trace in drawn]
        layout[_axis(s, "yaxis")] |= _scale(signal, window[1]) | {"fixedrange": s > 0}
        layout["annotations"].append(_heading(signal, s))
    layout["xaxis"] |= _scale(view.against, view.window[0]) | {
        "type": "linear",
        "anchor": _axis(len(view.signals) - 1),
        "title": {"text": _title(view.against)},
    }
    return {"data": data, "layout": layout}


def _layout(heights_px: list[int]) -> Json:
    """Panels from the top down, on one x axis."""
    whole = sum(heights_px) + _GAP_PX * len(heights_px)
    layout = figure.base_layout(whole + _MARGINS_PX) | {
        "margin": {"l": 48, "r": 8, "t": 40, "b": 50},
        "legend": figure.TOP_LEGEND
        | {"traceorder": "normal", "itemsizing": "constant", "uirevision": "kept on zooming"},
        "showlegend": True,
        "xaxis": {"gridcolor": figure.RULE, "zeroline": False},
        "annotations": [],
    }
    top = whole
    for n, height in enumerate(heights_px):
        top -= _GAP_PX + height
        layout[_axis(n, "yaxis")] = {
            "domain": [top / whole, (top + height) / whole],
            "gridcolor": figure.RULE,
            "zeroline": False,
            "automargin": True,
        }
    return layout


def _axis(panel: int, name: str = "y") -> str:
    return f"{name}{panel + 1 if panel else ''}"


def _title(signal: Signal) -> str:
    unit = _UNITS.get(unit_of(signal), unit_of(signal))
    return plain(f"{signal.signal} ({unit})" if unit else signal.signal)


def _heading(signal: Signal, panel: int) -> Json:
    place = {"xref": "paper", "x": 0, "yref": f"{_axis(panel)} domain", "y": 1, "yanchor": "bottom"}
    return place | {"text": _title(signal), "showarrow": False, "font": {"color": figure.INK}}


def _scale(signal: Signal, zoomed_to: Sequence[float] = ()) -> Json:
    if zoomed_to:
        return {"range": zoomed_to}
    compass = {"range": [0, 360], "dtick": 90} if signal.quantity in DIRECTIONS else {}
    return compass | {"hoverformat": ".2~f"}


def _line(name: str, values: Floats, colour: str, signal: Signal) -> Json:
    """A direction is drawn as dots, since a line would sweep the panel on crossing north."""
    known = np.pad(~np.isnan(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line would not show these
    is_dotted = signal.quantity in DIRECTIONS or 4 * alone.sum() > known.sum()
    return {
        "name": plain(name),
        "legendgroup": plain(name),
        "y": packed(values),
        "mode": "markers" if is_dotted else "lines",
        "line": {"color": colour, "width": 1.4},
        "marker": {"color": colour, "size": 3.5},
    }


def _fleet_lines(values: Floats, signal: Signal) -> list[Json]:
    """From (turbine, step). Directions have no median, so theirs is the mean and has no band."""
    if signal.quantity in DIRECTIONS:
        steps = np.repeat(np.arange(values.shape[1]), len(values))
        mean = step_means(values.T.reshape(-1, 1), steps, values.shape[1], [True])[:, 0]
        return [_line("Fleet", mean, _FLEET, signal)]
    low, median, high = (observed_quantile(values, q) for q in (0.1, 0.5, 0.9))
    # Plotly fills across gaps, so the band is pinched shut in them.
    known = np.flatnonzero(~np.isnan(median))
    if not len(known):
        return []
    across = np.interp(np.arange(len(median)), known, median[known])
    edge = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "showlegend": False}
    lower, upper = (
        edge | {"y": packed(np.where(np.isnan(median), across, each)), "legendgroup": "Fleet"}
        for each in (low, high)
    )
    band = upper | {"fill": "tonexty", "fillcolor": _FLEET_BAND}
    return [lower, band, _line("Fleet", median, _FLEET, signal)]


def _lanes(view: View, events: Events) -> list[Json]:
    zone, lane_of = view.farm.config.zone, {each.name: t for t, each in enumerate(view.turbines)}
    edges = wall_clocks(replace(view.steps, count=view.steps.count + 1).times, zone)
    stops = [
        (edges[first], edges[last], t + 0.2, "No power")
        for t, stopped in enumerate(events.no_power)
        for first, last in np.flatnonzero(np.diff(np.pad(stopped, 1))).reshape(-1, 2)
    ]
    alerts: dict[str, list[_Bar]] = {name: [] for name in _ALERT_COLOURS}
    for alert in events.alerts:
        start = wall_clock(max(alert.raised_at, view.start), zone)
        end = wall_clock(min(alert.closed_at or view.steps.end, view.end), zone)
        alerts[_bearing_on(view, alert)] += [
            (start, end, t - 0.2, f"{label(alert.component)}: {words(alert.kind)}")
            for name, t in lane_of.items()
            if alert.turbine == name or kind_of(alert).is_farm_wide
        ]
    forced, logged = events.forced_stops, events.failures
    forced = forced.assign(step=(forced["start"] - view.steps.start) // view.steps.length)
    forced = forced.drop_duplicates(["turbine", "step"])
    cross = {"symbol": "x-thin", "size": 7, "line": {"color": figure.WARM[2], "width": 1.5}}
    traces = [
        _bars("No power", stops, figure.MUTED),
        *(_bars(name, alerts[name], colour) for name, colour in _ALERT_COLOURS.items()),
        *(
            {
                "name": name,
                "mode": "markers",
                "x": wall_clocks(pd.DatetimeIndex(rows[time]), zone),
                "y": [lane_of[turbine] + shift for turbine in rows["turbine"]],
                "text": [plain(each[:80]) for each in rows[text]],
                "hoverinfo": "x+text",
                "marker": marker,
            }
            for name, rows, time, text, shift, marker in (
                ("Forced stop", forced, "start", "message", 0.2, cross),
                ("Failure or repair", logged, "time", "remarks", -0.2, figure.FAILURE_MARKER),
            )
        ),
    ]
    heights = [lane_of[change.turbine] - 0.2 for change in events.changes]
    traces.append(change_marks(events.changes, heights, zone) | {"hoverinfo": "x+text"})
    # An empty trace keeps the lanes' axis, to which the times are anchored.
    return [trace for trace in traces if trace["x"]] or [_bars("", [], figure.MUTED)]


def _bearing_on(view: View, alert: Alert) -> str:
    """Signals such as power belong to no component. Alone, they have every alert for their own."""
    if kind_of(alert).is_farm_wide:
        return "Farm-wide alert"
    components = {signal.component for signal in view.signals} - {None}
    is_relevant = (
        not components or alert.component in components or {*alert.signals} & {*view.names}
    )
    return "Alert" if is_relevant else "Alert on another component"


def _bars(name: str, spans: list[_Bar], colour: str) -> Json:
    return {
        "name": name,
        "mode": "lines",
        "x": [x for start, end, _, _ in spans for x in (start, end, None)],
        "y": [y for _, _, height, _ in spans for y in (height, height, None)],
        "text": [each for *_, text in spans for each in (plain(text), plain(text), "")],
        "hoverinfo": "x+text",
        "line": {"color": colour, "width": 9, "simplify": False},
    }


def _thinned(pairs: Floats, window: tuple[list[float], list[float]], most: int) -> Ints:
    """The positions of an even sample of the (x, y) that lie in the window."""
    inside = np.ones(len(pairs), bool)
    for values, ends in zip(pairs.T, window, strict=True):
        low, high = np.array(ends or (-np.inf, np.inf))
        inside &= (low <= values) & (values <= high)
    positions = np.flatnonzero(inside)
    return positions[even_positions(len(positions), most)]


def _in_alert(view: View, alerts: Sequence[Alert], turbine: str, signal: Signal) -> Mask:
    """By step: an alert was open on the signal's component, or on any if it has none."""
    times, alerted = view.steps.times, np.zeros(view.steps.count, bool)
    for alert in alerts:
        if alert.turbine == turbine and signal.component in (None, alert.component):
            first, last = map(times.searchsorted, (alert.raised_at, alert.closed_at or view.end))
            alerted[first:last] = True
    return alerted


def _points(name: str, pairs: Floats, marker: Json) -> Json:
    return {
        "name": plain(name),
        "legendgroup": plain(name),
        "mode": "markers",
        "x": packed(pairs[:, 0]),
        "y": packed(pairs[:, 1]),
        "marker": {"size": 4} | marker,
    }
