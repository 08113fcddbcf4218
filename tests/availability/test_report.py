"""The owner's report from a scan's folder."""

import openpyxl
import pandas as pd
import pytest

import rotorwatch
from tests.farms import QUICK, day, toy_farm
from tests.running_farm import UNTIL, change, running_farm, stop_log

MESSAGE = "=1+1 <b>Pitch</b>\x07"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """In April, which has days 90 to 119, T1 stands for three days and T2 is silent for twelve."""
    farm = running_farm()
    change(farm, "T1", "power", lambda kw: 0 * kw, first=100, last=103)
    farm = farm[(farm["turbine"] != "T2") | ~farm["time"].between(day(95), day(107), "left")]
    log = stop_log("T1", [day(100)], MESSAGE).assign(end=day(103))
    config = {"name": "North", "availability": {"budget_mwh": {4: 4000}}}
    result = rotorwatch.scan(farm, status=log, config=config, train_until=day(UNTIL))
    rotorwatch.write_results(result, folder := tmp_path_factory.mktemp("scan"))
    return folder


def test_the_page_the_workbook_and_the_files_give_the_same_figures(cli, folder):
    status, printed = cli("report", folder, "--month", "2022-04")
    assert status == 0, printed
    page = (folder / "report-2022-04.html").read_text().replace("\xa0", " ")
    assert (
        f"Availability was {100 * (1 - 3 / 108):.1f} %, but 10.0 % of the time has no data" in page
    )
    assert "below the budget of 4,000.0 MWh" in page
    assert "1 forced outage began, and took 72.0 hours to end." in page
    assert "<b>Pitch" not in page
    assert "&lt;b&gt;Pitch" in page

    book = folder / "report-2022-04.xlsx"
    sheets = pd.read_excel(book, sheet_name=None, index_col=0, engine="calamine")
    energy, shares = (
        pd.read_csv(folder / name).query("month == '2022-04'").set_index("turbine")
        for name in ("energy.csv", "availability.csv")
    )
    assert shares.loc["T1", "time_availability"] == 0.9
    assert shares.loc["T2", "data_coverage"] == 0.6
    shown = sheets["Production and availability"].loc[shares.index]
    assert shown["Energy availability"].tolist() == shares["energy_availability"].tolist()
    losses = sheets["Losses by turbine"].loc[energy.index]
    assert losses["Own loss"].tolist() == energy["own_loss_mwh"].tolist()
    assert losses["Lost in all"].tolist() == energy["lost_mwh"].tolist()
    assert f"was {energy['own_loss_mwh'].sum():.1f} MWh" in page
    cell = openpyxl.load_workbook(book)["Losses by code"]["B2"]
    assert (cell.data_type, cell.value[:5]) == ("s", "=1+1 ")


def test_without_a_wind_speed_the_report_says_that_losses_are_unknown(cli, tmp_path):
    farm = toy_farm(3, 100).drop(columns="wind_speed")
    rotorwatch.write_results(rotorwatch.scan(farm, config=QUICK), tmp_path)
    status, printed = cli("report", tmp_path)
    assert (status, "Lost energy is unknown" in printed) == (0, True), printed


def test_it_is_of_the_last_whole_month_unless_told_otherwise(cli, folder, tmp_path):
    assert cli("report", folder, "--view", "technical", "--out", tmp_path)[0] == 0
    assert "the technical view" in (tmp_path / "report-2022-04.html").read_text()


@pytest.mark.parametrize(
    ("flags", "problem"),
    [
        (["--month", "2023-01"], "choose one from 2022-01 to 2022-05"),
        (["--month", "2022-04-03"], "give a whole month"),
        (["--month", "April"], "is no month"),
        (["--view", "contract"], "has no contract"),
    ],
)
def test_what_cannot_be_reported_is_refused(cli, folder, flags, problem):
    status, printed = cli("report", folder, *flags)
    assert (status, problem in printed) == (2, True), printed
