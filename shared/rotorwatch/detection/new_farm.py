"""A farm that is too new for a model is still checked against its limits and rules."""

from collections.abc import Mapping

import pandas as pd

from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.breaches.stage import find_breaches
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.training import train, without_weights
from rotorwatch.errors import TooLittleDataError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.limits import LimitSettings

# A longer record that gives no model has a fault, such as a wrong date, which must be told.
NEW_FARM_DAYS = 90


def train_if_old_enough(
    data: Hourly,
    failures: pd.DataFrame,
    status: pd.DataFrame,
    config: FarmConfig,
    train_until: pd.Timestamp,
    samples: Mapping[str, pd.DataFrame],
    hours: pd.DatetimeIndex,
) -> Detector:
    """As `train`, but a new farm with too little data gets a detector that `is_untrained`.

    `samples` and `hours` are those of the whole record. Where the farm sets no rule or limit and
    passes no default limit, there is nothing to show, and the error of training stands.
    """
    try:
        return train(data, failures, status, config, train_until)
    except TooLittleDataError as error:
        if (hours[-1] - hours[0]).days >= NEW_FARM_DAYS:
            raise
        if not config.rules and not config.limits.enabled:
            raise
        if not config.rules and config.limits == LimitSettings():
            breaches = find_breaches(samples, status, config, hours)
            if not breaches.steps.any() and breaches.warnings.empty:
                raise TooLittleDataError(f"{error} No temperature has passed its limit.") from None
        note = f"There is no model yet, so only limits, rules and sensors are checked. {error}"
        return without_weights(data, config, train_until, {}, [note])
