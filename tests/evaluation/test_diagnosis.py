from rotorwatch.evaluation.diagnosis import diagnosis_accuracy
from rotorwatch.evaluation.injection import ReferenceRun
from tests.farms import NO_STATUS


def test_a_small_offset_is_taken_for_heat_by_the_alert_and_not_by_the_diagnosis(inputs, farm):
    rows = diagnosis_accuracy(ReferenceRun.of(inputs(farm)), NO_STATUS, ["generator"], 2, seed=0)
    named = {row.name: row for row in rows}
    offset, every = named["Sensor jumps +8 K"], named["All"]
    assert (offset.diagnosis.sensor.value, offset.alert_alone.sensor.value) == (1, 0)
    assert every.detected == 14
    assert every.majority.sensor.value == 8 / 14  # four of the seven scenarios are real heat
    assert every.diagnosis.component.value == 1
