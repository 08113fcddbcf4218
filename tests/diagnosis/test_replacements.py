from dataclasses import replace

import pytest

from rotorwatch.cleaning.hourly import State
from rotorwatch.diagnosis.replacements import is_failure
from tests.diagnosis.mined_farm import log_of, planted
from tests.farms import day


def judged(remarks, state=State.PRODUCING, turbines=0, days=(0, 0), earlier=(), part="gearbox"):
    history = planted(turbines=3)
    history.data.state[turbines, int(24 * days[0]) : int(24 * days[1])] = state
    log = log_of(*(("T0", day(n), part, remarks) for n in (*earlier, 300)))
    return is_failure(replace(history, failures=log)).iloc[-1]


@pytest.mark.parametrize(
    ("remarks", "failed"),
    [
        ("Gearbox bearings damaged", True),
        ("Unplanned exchange", True),
        ("Planned replacement of the cracked ring", True),
        ("High temperature; fan replaced", True),
        ("", True),
        ("Preventive replacement: gearbox", False),
        ("Scheduled exchange, no damage found", False),
        ("Replaced to prevent failure", False),
    ],
)
def test_plain_words_decide(remarks, failed):
    assert judged(remarks) == failed


@pytest.mark.parametrize(
    ("state", "turbines", "days", "failed"),
    [
        (State.STOPPED, 0, (290, 293), True),
        (State.STOPPED, 0, (290, 291), False),
        (State.STOPPED, slice(None), (290, 293), False),  # a calm
        (State.STOPPED, 0, (250, 260), False),  # too long ago
        (State.CURTAILED, 0, (295, 295.5), True),
        (State.CURTAILED, slice(None), (295, 295.5), False),  # the grid operator
        (State.STOPPED, 0, (300, 302), True),
        (State.OFFLINE, 0, (300, 302), True),
        (State.OFFLINE, slice(None), (300, 302), False),
        (State.STOPPED, 0, (300, 300.25), False),
    ],
)
def test_a_bare_replacement_is_judged_by_what_the_turbine_did(state, turbines, days, failed):
    assert judged("Gearbox replaced", state, turbines, days) == failed


def test_a_bearing_replaced_soon_after_the_last_is_no_new_failure():
    long_work = "Replaced", State.STOPPED, 0, (300, 302)
    assert judged(*long_work, part="main_bearing")
    assert not judged(*long_work, earlier=[100], part="main_bearing")
    assert judged(*long_work, earlier=[100], part="gearbox")
