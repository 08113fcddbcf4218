import pytest

from rotorwatch.farm.categories import CATEGORIES, category_named, category_title
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import read_status
from rotorwatch.reading.sources import Payload

LOG = b"""Turbine,Start,Status,Code,Message,IEC category
T1,2024-03-01 10:00,Stop,710,Battery test,Technical Standby
T1,2024-03-02 10:00,Stop,20,Manual stop,Forced outage
T1,2024-03-03 10:00,Stop,30,Grid loss,
"""


def categories(**codes):
    config = FarmConfig(reading={"status_codes": codes})
    return read_status([Payload("log.csv", LOG)], config).table["category"].tolist()


def test_a_log_keeps_its_own_categories():
    assert categories() == ["technical_standby", "forced_outage", ""]


def test_a_category_gives_way_to_a_code_map_that_contradicts_it():
    assert categories(**{"710": {"forced": True}, "20": {"forced": False}}) == [
        "forced_outage",
        "",
        "",
    ]


@pytest.mark.parametrize("category", CATEGORIES)
def test_each_category_is_known_by_its_name_and_its_title(category):
    assert category_named(category) == category_named(category_title(category)) == category


@pytest.mark.parametrize(
    ("text", "category"),
    [
        ("IAONGTS", "technical_standby"),
        ("IAOOSRS", "requested_shutdown"),
        ("IAOSRS", "ready_standby"),
        ("IAOOSEN", "out_of_environmental_specification"),
        ("Unscheduled maintenance", "forced_outage"),
        ("Suspended scheduled maintenance", "suspended"),
        ("Electrical system", ""),
    ],
)
def test_abbreviations_and_other_spellings(text, category):
    assert category_named(text) == category
