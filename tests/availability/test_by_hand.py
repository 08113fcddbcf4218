"""Small cases on turbines that make 1,200 kW in a steady wind: an hour's stop loses 1.2 MWh."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from rotorwatch.availability.ratios import HOURS, monthly_availability
from rotorwatch.availability.stops import list_stops
from rotorwatch.availability.timeline import build_timeline
from rotorwatch.cleaning.hourly import Hourly, hour_range, no_samples
from rotorwatch.detection.performance.power_curve import WINDS_MS
from rotorwatch.detection.performance.residuals import COLUMNS
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.config_file import parse_config
from rotorwatch.farm.logs import STATUS_COLUMNS, typed_table

MEAN_KW = 200 * np.clip(WINDS_MS - 3, 0, 10)
TURBINES = ("T1", "T2", "T3")
DAY = "2024-04-10"


def utc(text):
    return pd.Timestamp(text if "-" in text else f"{DAY} {text}", tz="UTC")


class Farm:
    """April 2024, with 720 hours, unless other days are given."""

    def __init__(self, first="2024-04-01", last="2024-04-30 23:00", **config):
        self.hours, self.config = hour_range(utc(first), utc(last)), config
        self.times = pd.date_range(self.hours[0], periods=6 * len(self.hours), freq="10min")
        # Readings waver, as real ones do, but too little to move the curve's power.
        waver = np.resize([0, 1], (3, len(self.times)))
        self.power, self.wind, self.log = 1200.0 + waver, 9 + 0.01 * waver, []

    def set(self, start, end, kw=0, ms=None, turbines=(0,)):
        at = np.ix_(turbines, (self.times >= utc(start)) & (self.times < utc(end)))
        self.power[at] = kw
        if ms is not None:
            self.wind[at] += ms - 9
        return self

    def says(self, start, end, category="", code="1", message="", severity="stop"):
        times = utc(start), end and utc(end)
        self.log.append(("T1", *times, code, message, severity, False, "", category))
        return self

    def stop(self, start, end, *entry, **more):
        return self.set(start, end).says(start, end, *entry, **more)

    def timeline(self, with_curves=True):
        samples = no_samples(3, len(self.hours))
        samples[:, :, 0], samples[:, :, 1] = (a.reshape(3, -1, 6) for a in (self.power, self.wind))
        data = Hourly(**vars(Hourly.blank(TURBINES, self.hours, ())) | {"ten_minute": samples})
        reference = SimpleNamespace(
            turbines=TURBINES,
            power_kw=np.tile([MEAN_KW, 0.9 * MEAN_KW, 1.1 * MEAN_KW], (3, 1, 1)),
            neighbours=np.array([[1, 2, -1, -1], [0, 2, -1, -1], [0, 1, -1, -1]]),
            usual=np.zeros((3, len(COLUMNS), 1)),
            stop_sectors={},
        )
        model = SimpleNamespace(reference=reference) if with_curves else None
        config = FarmConfig(rated_power_kw=2000, **self.config)
        status = typed_table(self.log, STATUS_COLUMNS)
        return build_timeline(data, status, SimpleNamespace(performance=model), None, config)

    def stops(self, *columns):
        stops = list_stops(self.timeline()).round({"hours": 2, "lost_mwh": 2})
        return stops[list(columns or ("category", "hours", "lost_mwh"))].to_numpy().tolist()

    def months(self, view=None):
        table = monthly_availability(self.timeline(), FarmConfig(**self.config), view)
        return table[table["turbine"] == "T1"].set_index("month")

    def shares(self, view=None):
        return self.months(view).iloc[0, 1:4].tolist()


def near(*shares):
    return pytest.approx(list(shares), abs=2e-5)


@pytest.mark.parametrize(
    ("category", "owner", "technical"),
    [
        ("ready_standby", "up", "up"),
        ("technical_standby", "down", "up"),
        ("out_of_environmental_specification", "down", "up"),
        ("requested_shutdown", "down", "up"),
        ("out_of_electrical_specification", "down", "up"),
        ("scheduled_maintenance", "down", "left out"),
        ("planned_corrective_action", "down", "down"),
        ("forced_outage", "down", "down"),
        ("suspended", "down", "left out"),
        ("force_majeure", "down", "left out"),
    ],
)
def test_each_category_counts_as_its_view_says(category, owner, technical):
    """72 hours of it, beside a forced outage of 36, so that leaving out shows."""
    farm = Farm().stop("2024-04-03", "2024-04-06", category).stop("2024-04-20", "2024-04-21 12:00")
    time = {"up": 684 / 720, "down": 612 / 720, "left out": 612 / 648}
    for view, counts_as in ("owner", owner), ("technical", technical):
        energy = 612 / 720 if counts_as == "down" else 612 / 648
        assert farm.shares(view) == pytest.approx([time[counts_as], energy, 1], abs=1e-4)
    assert farm.stops() == [[category, 72, 86.4], ["forced_outage", 36, 43.2]]
    assert farm.months()[list(HOURS)].sum(axis=1).item() == pytest.approx(720)


def test_a_contract_chooses_its_own_categories():
    terms = {"unavailable": ["technical_standby"], "excluded": ["forced_outage"]}
    farm = Farm(availability={"view": "contract", "contract": terms})
    farm.stop("00:00", "07:00", "technical_standby").stop("2024-04-20", "2024-04-20 20:00")
    assert farm.shares()[0] == pytest.approx(693 / 700)
    with pytest.raises(InputError, match="no contract"):
        Farm().shares("contract")


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"view": "contract"}, "needs contract.unavailable"),
        ({"contract": {"unavailable": ["suspended"], "excluded": ["suspended"]}}, "both"),
        ({"budget_mwh": {"2024-13": 5}}, "is no month"),
        ({"codes": {"7": "broken"}}, "forced_outage"),
    ],
)
def test_settings_that_make_no_sense_are_refused(settings, problem):
    with pytest.raises(InputError, match=problem):
        parse_config({"availability": settings}, "farm.yaml")


def test_where_categories_overlap_the_higher_priority_counts():
    farm = Farm().stop("08:00", "16:00", "scheduled_maintenance").stop("10:00", "11:00")
    farm.stop("15:00", "18:00", "out_of_electrical_specification")
    assert farm.stops("category", "hours") == [
        ["scheduled_maintenance", 2],
        ["forced_outage", 1],
        ["scheduled_maintenance", 5],
        ["out_of_electrical_specification", 2],
    ]


def test_a_burst_of_alarms_is_one_stop_with_its_first_cause():
    farm = Farm().set("10:00", "13:00").says("10:00", "10:20", "technical_standby", "first")
    farm.says("10:00:05", "11:00", code="second").says("10:30", "12:02", code="third")
    farm.says("12:05", "13:00", code="after a restart")
    assert farm.stops("category", "code", "hours", "end") == [
        ["forced_outage", "first", 2.95, utc("13:00")]
    ]


def test_the_log_times_a_stop_to_the_second():
    farm = Farm().says("10:01:30", "10:04:30", "technical_standby")
    assert farm.stops() == [["technical_standby", 0.05, 0.06]]


@pytest.mark.parametrize(
    ("stated", "message", "codes", "category"),
    [
        ("forced_outage", "Manual stop", {}, "forced_outage"),
        ("scheduled_maintenance", "Safety chain error", {}, "scheduled_maintenance"),
        ("", "Cable untwisting", {}, "technical_standby"),
        ("", "Untwisting error", {}, "forced_outage"),
        ("", "Grid failure", {}, "out_of_electrical_specification"),
        ("", "Ice on the blades", {}, "out_of_environmental_specification"),
        ("", "Oil at 91 degrees", {}, "forced_outage"),
        ("forced_outage", "", {"01": "suspended"}, "suspended"),
        ("forced_outage", "Oil at 91 degrees", {"oil at 5": "suspended"}, "suspended"),
    ],
)
def test_a_person_decides_before_the_logs_category_and_that_before_the_message(
    stated, message, codes, category
):
    farm = Farm(availability={"codes": codes}).stop("10:00", "11:00", stated, message=message)
    assert farm.stops("category") == [[category]]


def test_the_scada_alone_shows_a_stop_and_when_in_its_samples_it_began():
    farm = Farm().set("10:00", "10:10", kw=600).set("10:10", "12:00")
    assert farm.stops("category", "start", "lost_mwh") == [["forced_outage", utc("10:05"), 2.3]]


def test_a_calm_is_available_and_no_stop_but_a_stop_lasts_through_one():
    assert Farm().set("02:00", "12:00", ms=2).stops() == []
    assert Farm().set("02:00", "12:00", ms=2).months()["calm_hours"].item() == 10
    logged = Farm().set("02:00", "12:00", ms=4.5).says("02:00", "12:00", message="Wind too low")
    assert logged.shares() == near(1, 1, 1)
    assert Farm().set("02:00", "12:00").set("04:00", "10:00", ms=2).stops() == [
        ["forced_outage", 10, 4.8]
    ]


def test_a_storm_and_a_stop_of_the_whole_farm_are_no_faults():
    assert Farm().set("02:00", "04:00", ms=26).stops("category", "cause", "lost_mwh") == [
        ["out_of_environmental_specification", "storm", 4]
    ]
    grid = Farm().set("02:00", "04:00", turbines=(0, 1, 2)).set("04:00", "09:00")
    assert grid.stops("turbine", "category", "hours") == [
        *([name, "out_of_electrical_specification", 2] for name in TURBINES),
        ["T1", "forced_outage", 5],
    ]


def test_a_stop_beside_turbines_that_already_stand_is_a_fault_all_the_same():
    farm = Farm().set("00:00", "20:00", turbines=(1,)).set("02:00", "20:00", turbines=(2,))
    assert farm.set("10:00", "11:00").stops("category") == 3 * [["forced_outage"]]


def test_the_scada_ends_a_stop_that_the_log_never_ends_or_ends_too_late():
    for end in None, "2024-04-15":
        farm = Farm().set("10:00", "13:00").says("10:00", end, "requested_shutdown")
        assert farm.stops() == [["requested_shutdown", 3, 3.6]]


def test_a_slow_restart_belongs_to_its_stop_but_a_long_standstill_does_not():
    farm = Farm().stop("10:00", "10:10", "technical_standby")
    assert farm.set("10:10", "10:30").stops() == [["technical_standby", 0.5, 0.6]]
    assert farm.set("10:10", "14:10").stops("category", "hours") == [
        ["technical_standby", 0.17],
        ["forced_outage", 4],
    ]


def test_a_warning_names_a_stop_that_begins_with_it_and_makes_none():
    farm = Farm().says("2024-04-02", "2024-04-28", "full_performance", "old", severity="warning")
    farm.set("10:00", "11:00").set("15:00", "16:00").says(
        "14:58", None, "", "7", severity="warning"
    )
    assert farm.stops("category", "code") == [["forced_outage", ""], ["forced_outage", "7"]]


def test_a_derating_costs_energy_and_no_time_and_curtailment_only_the_owner():
    farm = Farm().set("00:00", "2024-04-13", kw=600)
    assert farm.stops() == [["partial_performance", 72, 43.2]]
    for view in "owner", "technical":
        assert farm.shares(view) == pytest.approx([1, 0.95, 1], abs=1e-4)
    farm.says("00:00", "2024-04-13", "partial_performance", "9", "Curtailed", "info")
    assert farm.stops("cause", "code", "lost_mwh") == [["curtailment", "9", 43.2]]
    assert farm.shares("technical") == near(1, 1, 1)


def test_time_without_data_is_left_out_and_never_called_available():
    farm = Farm().set("2024-04-01", "2024-04-07", kw=np.nan).stop("00:00", "2024-04-13")
    assert farm.shares() == pytest.approx([504 / 576, 504 / 576, 0.8], abs=1e-4)
    assert farm.months()["information_unavailable_hours"].item() == 144
    silent = Farm().set("2024-04-01", "2024-05-01", kw=np.nan).shares()
    assert silent == pytest.approx([np.nan, np.nan, 0], nan_ok=True)


def test_a_logged_stop_without_rows_is_priced_by_the_neighbours_or_not_at_all():
    farm = Farm().says("10:00", "12:00").set("10:00", "12:00", kw=np.nan, ms=np.nan)
    assert farm.stops() == [["forced_outage", 2, 2.4]]
    farm.set("10:00", "12:00", kw=np.nan, ms=np.nan, turbines=(1, 2))
    assert np.isnan(farm.stops("lost_mwh")).all()
    assert farm.shares() == pytest.approx([718 / 720, np.nan, 1], nan_ok=True, abs=1e-5)


def test_an_anemometer_that_dies_with_its_turbine_hides_no_stop():
    assert Farm().set("10:00", "14:00", ms=0).stops() == [["forced_outage", 4, 4.8]]


def test_without_a_power_curve_stops_count_by_time_and_have_no_price():
    timeline = Farm().set("00:00", "2024-04-13").timeline(with_curves=False)
    shares = monthly_availability(timeline, FarmConfig()).iloc[0, 2:5].tolist()
    assert shares == pytest.approx([0.9, np.nan, 1], nan_ok=True)


@pytest.mark.parametrize(
    ("days", "stop", "hours"),
    [
        # Berlin's April begins at 22:00 UTC, and its March is an hour short.
        (("2024-02-29 23:00", "2024-04-30 21:00"), ("2024-03-31", "2024-04-01 04:00"), (743, 720)),
        # Its November begins at 23:00 UTC, and its October has an hour more.
        (
            ("2024-09-30 22:00", "2024-11-30 22:00"),
            ("2024-10-31 01:00", "2024-11-01 05:00"),
            (745, 720),
        ),
    ],
)
def test_a_stop_is_shared_between_the_months_of_the_farms_clock(days, stop, hours):
    farm = Farm(*days, timezone="Europe/Berlin").stop(*stop)
    months = farm.months()
    assert farm.stops() == [["forced_outage", 28, 33.6]]
    assert months["forced_outage_hours"].tolist() == [22, 6]
    assert months["time_availability"].tolist() == near(1 - 22 / hours[0], 1 - 6 / hours[1])
    assert months["data_coverage"].tolist() == [1, 1]


def test_a_stop_can_be_split_recategorised_and_commented_on():
    edits = [
        {"turbine": "T1", "at": f"{DAY} 11:50", "comment": "Its start has moved since"},
        {"turbine": "T1", "at": f"{DAY} 13:30", "split": True, "category": "suspended"},
        {"turbine": "T1", "at": f"{DAY} 22:00", "category": "suspended"},  # no stop is near
    ]
    farm = Farm(timezone="Europe/Berlin", availability={"edits": edits}).stop("10:00", "14:00")
    assert farm.stops("category", "hours", "lost_mwh", "comment", "edited") == [
        ["forced_outage", 1.5, 1.8, "Its start has moved since", False],
        ["suspended", 2.5, 3, "", True],
    ]
