"""What limits and rules find in a farm's stored samples, worked out anew or as a scan left it."""

from collections.abc import Mapping, Sequence

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.breaches.stage import find_breaches, terms_of
from rotorwatch.detection.breaches.status import LOG_SILENCE_HOURS
from rotorwatch.detection.breaches.table import Breaches
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import STATUS_COLUMNS, empty_table
from rotorwatch_services.farms.logs import load_status, load_warnings
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of
from rotorwatch_services.farms.samples import StoredSamples
from rotorwatch_services.results import blocks


def check_samples(
    db: Connection,
    farm: Farm,
    config: FarmConfig,
    hours: pd.DatetimeIndex,
    more: Mapping[str, pd.DataFrame] | None = None,
) -> Breaches:
    """Check every turbine against the limits and rules of `config`. Warnings are left out.

    `more` holds samples that are not stored, by turbine.
    """
    status, scores = empty_table(STATUS_COLUMNS), None
    if terms_of(config, "count"):
        status = load_status(db, farm.id, hours[0] - LOG_SILENCE_HOURS * HOUR)
    if names := sorted({term.name for term in terms_of(config, "residual")}):
        turbines = list(turbines_of(db, farm.id).values())
        scores = blocks.load_scores(db, turbines, [config.signals[n] for n in names], hours)
    samples = StoredSamples(db, farm, hours[0], more)
    return find_breaches(samples, status, config, hours, scores, _types(db, farm))


def stored_breaches(
    db: Connection, farm: Farm, turbines: Sequence[Turbine], hours: pd.DatetimeIndex
) -> Breaches:
    names, warnings = [turbine.name for turbine in turbines], load_warnings(db, farm.id, hours[0])
    breaches = Breaches.blank(farm.config, names, hours, _types(db, farm), warnings)
    blocks.load_breaches(db, turbines, breaches)
    return breaches


def _types(db: Connection, farm: Farm) -> Mapping[str, str]:
    return active_detector(db, farm).fleet.types if farm.active_model else {}
