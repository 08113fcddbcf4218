"""Where a scan's monitor comes from: trained anew, taken as it was saved, or fine-tuned."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from rotorwatch.cleaning.settle import parse_date
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.config_file import as_config
from rotorwatch.inputs import Inputs, Sources, prepare
from rotorwatch.monitor.fine_tuning import fine_tune
from rotorwatch.monitor.model_file import read_monitor
from rotorwatch.monitor.monitor import Monitor
from rotorwatch.monitor.reuse import as_it_is, reading_as
from rotorwatch.monitor.training import train
from rotorwatch.progress import OnProgress, stage


def read_and_learn(
    scada: Sources,
    failures: Sources | None,
    status: Sources | None,
    config: FarmConfig | dict[str, object] | str | Path | None,
    train_until: str | date | None,
    model: str | Path | None,
    on_progress: OnProgress,
) -> tuple[Inputs, Monitor]:
    """The farm, and its monitor. The arguments are those of `scan`."""
    saved = None if model is None else read_monitor(model)
    given = saved.config if saved and config is None else as_config(config)
    if saved is None:
        farm = prepare(scada, failures, status, given, train_until, on_progress)
        with stage("Training", on_progress):
            return farm, train(farm.data, farm.failures, farm.status, farm.config, farm.train_until)

    # What the given configuration leaves open is not inferred again, from other data.
    inferred = ("columns", "timezone", "rated_power_kw")
    given = given.model_copy(
        update={key: getattr(given, key) or getattr(saved.config, key) for key in inferred}
    )
    until = saved.train_until if train_until is None else parse_date(train_until, given.timezone)
    if until <= saved.train_until:
        config = reading_as(saved, given)
        farm = prepare(scada, failures, status, config, until, on_progress, trained=True)
        return farm, as_it_is(saved, given, farm.data, farm.failures, until)
    farm = prepare(scada, failures, status, given, until, on_progress)
    with stage("Training", on_progress):
        monitor = fine_tune(saved, farm.data, farm.failures, farm.status, farm.config, until)
    return replace(farm, config=monitor.config), monitor
