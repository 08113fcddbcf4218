from rotorwatch.diagnosis.ontology import mode_of
from rotorwatch.farm.config import FarmConfig
from rotorwatch.simulation.farm import simulate, with_modes
from rotorwatch.simulation.unfamiliar import random_modes, swapped_modes


def test_the_log_names_each_random_mode_and_the_seed_alone_decides_its_signature():
    modes = random_modes(1)
    assert [mode_of(FarmConfig(), m.component, m.remarks) for m in modes] == [m.name for m in modes]
    assert modes == random_modes(1) != random_modes(2)


def test_a_swapped_cooler_fault_heats_a_bearing_and_is_logged_as_a_cooler():
    farm = with_modes(simulate(4, 730, failure_rate=5), swapped_modes())
    faults = farm.truth.query("mode == 'gearbox_cooling' and kind == 'overheating'")
    logged = faults.merge(farm.failures, left_on="failed_at", right_on="time")
    assert set(logged["remarks"]) == {"Gearbox oil cooler failed; replaced"}
    assert logged["signals"].str.startswith("gearbox_bearing").all()
