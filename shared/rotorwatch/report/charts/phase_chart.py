"""The evidence for uneven phases: each phase under load, and their spread beside the peers'."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, observed_median
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.spread import PhaseSpread, spread_limit_k
from rotorwatch.report.charts import figure
from rotorwatch.report.charts.evidence_chart import episode_shade, two_panels
from rotorwatch.report.charts.figure import BLUE, GREY, INK, ORANGE, Json, packed, plain
from rotorwatch.wording import label

_COLOURS = ORANGE, BLUE, "#007f5f", "#a2478b", "#e69f00", "#56b4e9"


def phase_chart(
    alert: Alert,
    spread: PhaseSpread,
    t: int,
    peers: list[int],
    names: Sequence[str],
    days: pd.DatetimeIndex,
    shown: slice,
    zone: str,
) -> Json:
    """Turbine `t` beside the rows `peers`, on the positions `shown` of the spread's `days`.

    `names` are those of the phases. Each value is drawn at the end of its day, when it was known.
    """
    x = figure.wall_clocks(days[shown] + DAY, zone)

    def line(name: str, y: Floats, axis: str, colour: str, dash: str = "solid") -> Json:
        return {
            "type": "scatter",
            "mode": "lines",
            "name": plain(name),
            "x": x,
            "y": packed(y[shown]),
            "yaxis": axis,
            "line": {"color": colour, "width": 2 if dash == "solid" else 1.4, "dash": dash},
            "hovertemplate": "%{y:.1f} °C" if axis == "y" else "%{y:.1f} K",
        }

    traces = [
        line(label(name), spread.phases_c[t, :, s], "y", _COLOURS[s % len(_COLOURS)])
        for s, name in enumerate(names)
    ]
    if peers:
        hottest_c, coolest_c = (f(spread.phases_c[peers], axis=2) for f in (np.max, np.min))
        traces += [
            line("Peers' hottest phase", observed_median(hottest_c), "y", GREY, "dash"),
            line("Peers' coolest phase", observed_median(coolest_c), "y", GREY, "dot"),
        ]
    below = [
        ("Spread", spread.spread_k[t], INK, "solid"),
        ("Peers' spread", spread.peers_k[t], GREY, "solid"),
        ("Spread in its own past", spread.expected_k[t], INK, "dot"),
        ("Limit", spread_limit_k(spread.usual_k[t]), figure.WARM[2], "dash"),
    ]
    traces += [line(name, k, "y2", *style) for name, k, *style in below if (k[shown] >= 0).any()]
    end = figure.wall_clock(alert.closed_at, zone) if alert.closed_at else x[-1]
    layout = two_panels((x[0], x[-1]), "Spread (K)", with_levels=False) | {
        "legend": figure.TOP_LEGEND | {"traceorder": "normal"},
        "shapes": [episode_shade(figure.wall_clock(alert.raised_at, zone), end)],
    }
    return {"data": traces, "layout": layout}
