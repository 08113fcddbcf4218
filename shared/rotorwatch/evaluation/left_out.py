"""Leave one turbine out, so that failures from the training period can be tested too.

Every model needs a turbine's own offsets. So the one left out gives its first weeks, as a new
turbine would, while the others give their whole record, their future included.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from rotorwatch.cleaning.farm import CleanFarm
from rotorwatch.cleaning.hourly import HOUR, MaskReason, State
from rotorwatch.detection.alerts.alert import Alert, in_order
from rotorwatch.detection.training import train
from rotorwatch.evaluation.burden import Watched
from rotorwatch.evaluation.injection import Untouched
from rotorwatch.progress import OnProgress, counted, silent


def leave_one_out(
    farm: CleanFarm, on_progress: OnProgress = silent
) -> tuple[tuple[Alert, ...], Watched]:
    """Each turbine's alerts from the run that left it out, and the time that they cover."""
    data, alerts = farm.data, list[Alert]()
    watched = Watched.of(data, data.hours[0])
    first_hours = 2 * farm.config.training.min_hours
    starts = (data.producing.cumsum(axis=1) <= first_hours).sum(axis=1)
    for t, turbine in counted(list(enumerate(data.turbines)), "Leaving one out", on_progress):
        own = [p for p, place in enumerate(watched.places) if place[0] == turbine]
        watched.mask[own, : starts[t]] = False
        if starts[t] < len(data.hours):
            alerts += _left_out(farm, t, int(starts[t]))
    return in_order(alerts), watched


def _left_out(farm: CleanFarm, t: int, start: int) -> list[Alert]:
    data, turbine, since = farm.data, farm.data.turbines[t], farm.data.hours[start]
    hidden = np.zeros(data.state.shape, bool)
    hidden[t, start:] = True
    seen = replace(
        data,
        values=np.where(hidden[..., None], np.float32(np.nan), data.values),
        state=np.where(hidden, np.int8(State.OFFLINE), data.state),
        fault=np.where(hidden[..., None], np.int8(MaskReason.NONE), data.fault),
    )

    def known(log: pd.DataFrame, time: str) -> pd.DataFrame:
        return log[(log["turbine"] != turbine) | (log[time] < since)]

    logs = known(farm.failures, "time"), known(farm.status, "start")
    detector = train(seen, *logs, farm.config, data.hours[-1] + HOUR)
    run = Untouched.of(farm, replace(detector, train_until=since))
    return [alert for alert in run.alerts() if alert.turbine == turbine]
