"""A whole search in one process."""

from collections.abc import Sequence

from rotorwatch.cleaning.farm import CleanFarm
from rotorwatch.detection.training import training_set
from rotorwatch.farm.config import FarmConfig
from rotorwatch.progress import OnProgress, counted, silent
from rotorwatch.tuning.trial import Trial, best_of, run_trial


def search(farm: CleanFarm, trials: int, on_progress: OnProgress = silent) -> list[Trial]:
    """Try parameters for the farm's model, on the data before its `train_until`."""
    training = training_set(farm.data, farm.failures, farm.status, farm.config, farm.train_until)
    done: list[Trial] = []
    for number in counted(range(trials), "Tuning", on_progress):
        done.append(run_trial(number, done, farm.config.model, training))
    return done


def tuned(config: FarmConfig, trials: Sequence[Trial]) -> FarmConfig:
    """The configuration with the best trial's parameters."""
    model = config.model.model_copy(update={"params": best_of(trials).params})
    return config.model_copy(update={"model": model})
