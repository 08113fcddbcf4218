import numpy as np

from rotorwatch.report.evidence import alert_series, peers_of


def test_the_fleet_leaves_out_the_alerted_turbine_and_silent_ones(make_result, make_alert):
    last = alert_series(make_result().scores, make_alert(), "gear_oil", [0, 2]).iloc[-1]
    assert last[["measured", "expected", "level"]].tolist() == [68, 60, 3]
    assert last[["fleet_measured", "fleet_residual_k"]].tolist() == [60, 0]


def test_an_hour_without_a_verdict_has_no_level(make_result, make_alert):
    series = alert_series(make_result().scores, make_alert(turbine="C"), "gear_oil", [0, 1])
    assert np.isnan(series["level"].iloc[-1])
    assert series["level"].iloc[0] == 0


def test_a_farm_wide_alert_shows_the_median_turbine(make_result, make_alert):
    alert = make_alert(turbine="fleet", kind="fleet_wide")
    last = alert_series(make_result().scores, alert, "gear_oil", [0, 1, 2]).iloc[-1]
    assert last.to_dict() == {"measured": 64, "expected": 60}


def test_peers_are_of_the_same_type_where_the_model_knows_types(make_alert):
    types = {"A": "small", "B": "large", "C": "large"}
    assert peers_of(make_alert(), "ABC", types) == ["C"]
    assert peers_of(make_alert(), "ABC", {}) == ["A", "C"]
