from dataclasses import replace

import pandas as pd

from rotorwatch.triage.turbine_status import headline, rank_turbines

SEVERITIES = "high", "medium", "medium"
NAN = float("nan")
DAY = pd.Timestamp("2021-06-30", tz="UTC")


def rank(health, alerts=(), soon=(), **figures):
    """`health` gives each turbine's gearbox and generator on the last day."""
    components = ["gearbox", "generator"]
    rows = [(t, c, DAY - pd.Timedelta(days=1), 100.0, 0.0) for t in health for c in components]
    rows += [
        (t, c, DAY, h, 2.0) for t in health for c, h in zip(components, health[t], strict=True)
    ]
    table = pd.DataFrame(rows, columns=["turbine", "component", "day", "health", "excess_k"])
    table = table.assign(**{"above_fleet_k": NAN, "limit_k": 3.0} | figures)
    return rank_turbines(list(health), components, table, alerts, soon=soon)


def test_turbines_rank_by_severity_then_kelvin_then_health(make_alert):
    health = dict.fromkeys("ABCDEFGH", (100, 100)) | {"B": (90, 95), "C": (5, 99), "D": (NAN, NAN)}
    alerts = [
        make_alert(turbine="A", closed_at=DAY),
        make_alert(turbine="E", kind="sensor", excess_k=None),
        make_alert(turbine="F", severity="low", excess_k=20),
        make_alert(turbine="G", excess_k=7),
        make_alert(turbine="H", excess_k=9),
    ]
    assert "".join(status.turbine for status in rank(health, alerts)) == "HGFEDCBA"


def test_within_a_severity_a_part_that_has_cooled_comes_last(make_alert):
    alerts = [make_alert(turbine="A", excess_k=9), make_alert(turbine="B", excess_k=7)]
    ranked = rank({"A": (90, 90), "B": (40, 40)}, alerts)
    assert [status.turbine for status in ranked] == ["B", "A"]


def test_a_part_that_is_about_to_fail_leads_its_severity_but_passes_no_higher_one(make_alert):
    a, b, c = (make_alert(turbine=t, severity=s) for t, s in zip("ABC", SEVERITIES, strict=True))
    ranked = rank({"A": (90, 90), "B": (40, 40), "C": (60, 60)}, [a, b, c], soon={c})
    assert [status.turbine for status in ranked] == ["A", "C", "B"]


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


def test_an_alert_that_has_grown_ranks_by_its_peak_and_tells_the_present(make_alert):
    grown = make_alert(severity="low", excess_k=3, peak_severity="high", peak_excess_k=12)
    alerts = [make_alert(turbine="A", severity="medium"), grown]
    first = rank(dict.fromkeys("AB", (50, 100)), alerts)[0]
    assert (first.turbine, first.state) == ("B", "high")
    assert " ".join(first.sentence.split()).endswith(
        "2.0 K above expected, after a peak of +12.0 K."
    )


def test_a_rise_up_to_its_peers_is_a_change_until_it_grows(make_alert):
    change = make_alert(severity="low", excess_k=2.5, above_fleet_k=-3.0)
    [status] = statuses = rank({"B": (70, 100)}, [change], above_fleet_k=-3.0)
    assert headline(statuses, [change])[1] == "Look at B first: a change in the gearbox"
    assert "has changed" in status.sentence and "no hotter than its peers" in status.sentence
    assert not status.runs_hot
    grown = replace(change, peak_severity="medium")
    [status] = statuses = rank({"B": (70, 100)}, [grown], above_fleet_k=4.0)
    assert headline(statuses, [grown])[1] == "Look at B first: overheating in the gearbox"
    assert status.runs_hot and "no hotter" not in status.sentence


def test_an_outlier_ranks_with_overheating_by_severity(make_alert):
    alerts = [make_alert(turbine="A", severity="medium"), make_alert(kind="fleet_outlier")]
    first = rank(dict.fromkeys("AB", (50, 100)), alerts, above_fleet_k=8.5)[0]
    assert first.turbine == "B"
    assert "now 8.5 K above its peers" in " ".join(first.sentence.split())
