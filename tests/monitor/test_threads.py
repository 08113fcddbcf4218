from threadpoolctl import threadpool_limits

from rotorwatch.farm.config import FarmConfig
from rotorwatch.inputs import prepare
from rotorwatch.monitor.model_file import dump_monitor
from rotorwatch.monitor.training import train
from rotorwatch.simulation import simulate
from tests.farms import QUICK


def test_a_worker_with_one_thread_learns_the_same_model_as_a_laptop_with_more():
    simulated = simulate(turbines=3, days=380, seed=0)
    scada = [simulated.scada(turbine) for turbine in simulated.turbines]
    farm = prepare(scada, None, None, FarmConfig(**QUICK), "2023-01-01")

    def learned(threads):
        with threadpool_limits(threads, "blas"):
            monitor = train(farm.data, farm.failures, farm.status, farm.config, farm.train_until)
        return dump_monitor(monitor)

    assert len({learned(threads) for threads in (1, 2, 3)}) == 1
