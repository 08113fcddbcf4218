import pytest

from rotorwatch.detection.alerts.escalation import Peak


@pytest.mark.parametrize(
    ("handled", "now", "returns"),
    [
        (Peak(5.0, "medium"), Peak(7.9, "medium"), False),
        (Peak(5.1, "medium"), Peak(8.1, "medium"), True),
        (Peak(4.9, "low"), Peak(5.2, "medium"), False),
        (Peak(4.0, "low"), Peak(6.0, "medium"), True),
        (Peak(6.0, "medium"), Peak(6.5, "medium", 3), False),
        (Peak(6.0, "medium"), Peak(8.0, "medium", 1), True),
        (Peak(None, "low"), Peak(None, "low"), False),
        (Peak(None, "low"), Peak(None, "high"), True),
    ],
)
def test_only_a_clear_rise_undoes_a_persons_decision(handled, now, returns):
    assert bool(now.clearly_above(handled)) == returns


def test_a_risk_that_wanders_is_told_once_per_step():
    mark, told = Peak(6.0, "medium"), []
    for risk_steps in (1, 0, 1, 3, 2, 3):
        now = Peak(6.0, "medium", risk_steps)
        told += now.steps_above(mark)
        mark = now.after(mark)
    assert told == [f"The risk of failure within 30 days reached {n} %." for n in (10, 50)]
