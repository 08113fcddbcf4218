import base64

import numpy as np
import pandas as pd

from rotorwatch.farm.logs import FAILURE_COLUMNS, empty_table
from rotorwatch.report.charts.heat_map import health_grid, heat_map, worst_health


def test_a_missing_verdict_hides_normal_health_but_never_a_fault():
    health = np.array([[100, 100, 10, np.nan], [90, np.nan, np.nan, np.nan]])
    np.testing.assert_array_equal(worst_health(health, axis=0), [90, np.nan, 10, np.nan])


def test_the_grid_follows_the_order_asked_for(make_result):
    _, grid = health_grid(make_result().health, ["B", "Z", "A"], ["generator", "gearbox"])
    np.testing.assert_array_equal(grid[..., -1], [[100, np.nan, 100], [10, np.nan, 100]])


def test_one_bad_day_and_one_silent_day_survive_in_four_years():
    days = pd.date_range("2020-01-01", periods=1460, tz="UTC")
    health = np.full((1, 1460), 100.0)
    health[0, 41], health[0, 802] = 5, np.nan
    traces = heat_map(health, ["A"], days, empty_table(FAILURE_COLUMNS))["data"]
    (cells,) = (trace for trace in traces if trace["type"] == "heatmap")
    expected = np.full(365, 100.0)
    expected[10], expected[200] = 5, np.nan
    shown = np.frombuffer(base64.b64decode(cells["z"]["bdata"]), "<f4")
    np.testing.assert_array_equal(shown, expected)
