from threadpoolctl import threadpool_limits

from rotorwatch.cleaning.farm import read_and_clean
from rotorwatch.detection.model_file import dump_detector
from rotorwatch.detection.training import train
from rotorwatch.farm.config import FarmConfig
from rotorwatch.simulation import simulate
from tests.farms import QUICK


def test_a_worker_with_one_thread_learns_the_same_model_as_a_laptop_with_more():
    simulated = simulate(turbines=3, days=380, seed=0)
    scada = [simulated.scada(turbine) for turbine in simulated.turbines]
    farm = read_and_clean(scada, None, None, FarmConfig(**QUICK), "2023-01-01")

    def learned(threads):
        with threadpool_limits(threads, "blas"):
            detector = train(farm.data, farm.failures, farm.status, farm.config, farm.train_until)
        return dump_detector(detector)

    assert len({learned(threads) for threads in (1, 2, 3)}) == 1
