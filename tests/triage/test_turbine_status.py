from dataclasses import replace

import pandas as pd
import pytest

from rotorwatch.triage.turbine_status import headline, rank_turbines

NAN = float("nan")
DAY = pd.Timestamp("2021-06-30", tz="UTC")


def rank(health, alerts=(), **figures):
    """`health` gives each turbine's gearbox and generator on the last day."""
    components = ["gearbox", "generator"]
    rows = [(t, c, DAY - pd.Timedelta(days=1), 100.0, 0.0) for t in health for c in components]
    rows += [
        (t, c, DAY, h, 2.0) for t in health for c, h in zip(components, health[t], strict=True)
    ]
    table = pd.DataFrame(rows, columns=["turbine", "component", "day", "health", "excess_k"])
    table = table.assign(**{"above_fleet_k": NAN, "limit_k": 3.0} | figures)
    return rank_turbines(list(health), components, table, alerts)


def order(alerts, health=None, **excess_k):
    """The turbines in turn. Each keyword gives one turbine's excess today."""
    health = health or dict.fromkeys(excess_k, (50, 100))
    today = {"excess_k": lambda table: table["turbine"].map(excess_k).astype(float)}
    return "".join(status.turbine for status in rank(health, alerts, **today))


def test_turbines_rank_by_priority_then_todays_kelvin_then_health(make_alert):
    health = dict.fromkeys("ABCDEFGHI", (100, 100)) | {"B": (90, 95), "C": (5, 99), "D": (NAN, NAN)}
    alerts = [
        make_alert(turbine="A", closed_at=DAY, priority="act"),
        make_alert(turbine="E", priority="watch"),
        make_alert(turbine="F", kind="sensor", excess_k=None),
        make_alert(turbine="G"),
        make_alert(turbine="H"),
        make_alert(turbine="I", priority="act", severity="low"),
    ]
    assert order(alerts, health, E=20, G=7, H=9, I=5) == "IHGFEDCBA"


def test_a_past_peak_does_not_lift_a_part_that_has_cooled(make_alert):
    cooled = make_alert(turbine="A", severity="high", excess_k=15, peak_excess_k=20)
    rising = make_alert(turbine="B", severity="low", excess_k=3, trend="growing")
    assert order([cooled, rising], A=2.3, B=8.5) == "BA"


def test_a_growing_fault_passes_a_somewhat_larger_one_but_not_one_far_larger(make_alert):
    trends = {"A": "fading", "B": "steady", "C": "growing", "D": "steady"}
    alerts = [make_alert(turbine=turbine, trend=trend) for turbine, trend in trends.items()]
    assert order(alerts, A=9, B=7, C=6, D=15) == "DCBA"


def test_a_sensor_that_reads_hot_ranks_with_heat_by_its_size(make_alert):
    alerts = [make_alert(turbine="A"), make_alert(kind="sensor", excess_k=12)]
    for sensor_k, first in (6, "A"), (12, "B"):
        table = {"sensor_k": lambda t, k=sensor_k: (t["turbine"] == "B") * k}
        table["excess_k"] = lambda t: (t["turbine"] == "A") * 8
        statuses = rank(dict.fromkeys("AB", (50, 100)), alerts, **table)
        assert statuses[0].turbine == first
    expected = "plan", "Look at B first: hot, or a faulty sensor, in the gearbox"
    assert headline(statuses, alerts) == expected
    assert "reads 12 K above expected" in statuses[0].sentence


@pytest.mark.parametrize("kind", ["overheating", "fleet_outlier", "imbalance"])
@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ({"excess_k": 6}, "overheating in the gearbox"),
        ({"above_fleet_k": 9}, "its gearbox runs hotter than its peers"),
        ({"spread_k": 19}, "uneven phases in the gearbox"),
        ({}, "its gearbox has cooled"),
        (dict.fromkeys(["excess_k", "above_fleet_k", "spread_k"], NAN), "hot when last judged"),
    ],
)
def test_a_headline_names_the_sign_that_holds_today(make_alert, kind, figures, said):
    calm = {"excess_k": -0.3, "above_fleet_k": 0.4, "spread_k": 2, "usual_spread_k": 2}
    alerts = [make_alert(kind=kind)]
    assert headline(rank({"B": (70, 100)}, alerts, **calm | figures), alerts)[1].endswith(said)


@pytest.mark.parametrize("kind", ["overheating", "fleet_outlier", "imbalance"])
def test_the_sentence_gives_every_sign_of_the_part(make_alert, kind):
    figures = {"excess_k": 6, "above_fleet_k": 9, "spread_k": 19, "usual_spread_k": 2}
    [status] = rank({"B": (70, 100)}, [make_alert(kind=kind)], growth_k=3.6, **figures)
    signs = "6.0 K above expected", "9.0 K above its peers", "19.0 K apart", "risen by at least 3 K"
    assert [sign for sign in signs if sign not in " ".join(status.sentence.split())] == []


def test_a_part_that_has_lost_one_measure_is_told_by_the_other(make_alert):
    alerts = [make_alert()]
    statuses = rank({"B": (70, 100)}, alerts, excess_k=NAN, above_fleet_k=14.5)
    assert headline(statuses, alerts)[1].endswith("runs hotter than its peers")
    assert " ".join(statuses[0].sentence.split()) == (
        "The gearbox has no figure against its own past today. It stands 14.5 K above its peers."
    )


def test_a_farm_wide_shift_leads_only_where_no_turbine_is_as_urgent(make_alert):
    shift = make_alert(turbine="fleet", kind="fleet_wide", excess_k=20)
    for priority, start in ("plan", "Look at B first"), ("watch", "A farm-wide shift"):
        alerts = [shift, make_alert(priority=priority)]
        assert headline(rank({"B": (70, 100)}, alerts), alerts)[1].startswith(start)


def test_one_component_without_a_verdict_keeps_a_turbine_from_looking_normal():
    statuses = rank({"A": (100, NAN)})
    assert [cell.state for cell in statuses[0].cells] == ["normal", "unknown"]
    assert "No verdict on the generator" in statuses[0].sentence
    assert headline(statuses, [])[1] == "No alert is open, but 1 turbine cannot be fully judged"


def test_a_faulty_ambient_thermometer_is_told_although_it_has_no_cell(make_alert):
    alerts = [make_alert(turbine="A", kind="sensor", component="conditions", excess_k=None)]
    assert headline(rank({"A": (100, 100)}, alerts), alerts)[0] == "sensor"


def test_an_open_farm_wide_shift_is_the_headline_and_blames_no_turbine(make_alert):
    alerts = [make_alert(turbine="fleet", kind="fleet_wide")]
    statuses = rank({"fleet": (100, 100)}, alerts)
    assert statuses[0].state == "normal"
    assert headline(statuses, alerts)[1] == "A farm-wide shift in gearbox temperatures"


def test_an_alert_to_watch_sends_nobody_out_and_tells_the_present(make_alert):
    alerts = [make_alert(priority="watch", peak_severity="high", peak_excess_k=12)]
    [first] = statuses = rank({"B": (50, 100)}, alerts)
    assert headline(statuses, alerts)[1].startswith("No turbine needs work now; watch B")
    assert " ".join(first.sentence.split()).endswith(
        "2.0 K above expected, after a peak of +12.0 K."
    )


def test_a_rise_up_to_its_peers_is_a_change_until_it_grows(make_alert):
    change = make_alert(severity="low", excess_k=2.5, above_fleet_k=-3.0, priority="watch")
    [status] = statuses = rank({"B": (70, 100)}, [change], above_fleet_k=-3.0)
    assert headline(statuses, [change])[1].endswith("watch B: a change in the gearbox")
    assert "has changed" in status.sentence and "no hotter than its peers" in status.sentence
    assert not status.runs_hot
    grown = replace(change, peak_severity="medium", priority="plan")
    [status] = statuses = rank({"B": (70, 100)}, [grown], above_fleet_k=4.0)
    assert headline(statuses, [grown])[1] == "Look at B first: overheating in the gearbox"
    assert status.runs_hot and "no hotter" not in status.sentence


def test_an_outlier_ranks_with_overheating_by_its_size(make_alert):
    alerts = [make_alert(turbine="A"), make_alert(kind="fleet_outlier")]
    above_k = {"above_fleet_k": lambda table: (table["turbine"] == "B") * 8.5}
    first = rank(dict.fromkeys("AB", (50, 100)), alerts, **above_k)[0]
    assert first.turbine == "B"
    assert "now 8.5 K above its peers" in " ".join(first.sentence.split())
