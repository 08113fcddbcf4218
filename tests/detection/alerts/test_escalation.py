import pytest

from rotorwatch.detection.alerts.escalation import Gravity


@pytest.mark.parametrize(
    ("handled", "now", "returns"),
    [
        (Gravity(5.0, "medium"), Gravity(7.9, "medium"), False),
        (Gravity(5.1, "medium"), Gravity(8.1, "medium"), True),
        (Gravity(4.9, "low"), Gravity(5.2, "medium"), False),
        (Gravity(4.0, "low"), Gravity(6.0, "medium"), True),
        (Gravity(6.0, "medium"), Gravity(6.5, "medium", 3), False),
        (Gravity(6.0, "medium"), Gravity(8.0, "medium", 1), True),
        (Gravity(None, "low"), Gravity(None, "low"), False),
        (Gravity(None, "low"), Gravity(None, "high"), True),
    ],
)
def test_only_a_clear_rise_undoes_a_persons_decision(handled, now, returns):
    assert bool(now.clearly_above(handled)) == returns


def test_a_risk_that_wanders_is_told_once_per_step():
    mark, told = Gravity(6.0, "medium"), []
    for risk_steps in (1, 0, 1, 3, 2, 3):
        now = Gravity(6.0, "medium", risk_steps)
        told += now.steps_above(mark)
        mark = now.after(mark)
    assert told == [f"The risk of failure within 30 days reached {n} %." for n in (10, 50)]
