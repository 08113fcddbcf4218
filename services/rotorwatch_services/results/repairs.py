"""Whether logged repairs worked, from the stored hourly means."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import HOUR, hour_range
from rotorwatch.farm.logs import FAILURE_COLUMNS, typed_table
from rotorwatch.report.power_bins import CONDITIONS
from rotorwatch.report.repairs.check import Repair, check_repairs, compared_with
from rotorwatch.report.repairs.periods import LOOK_AHEAD, LOOK_BACK
from rotorwatch_services.farms.logs import load_failures
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.results.blocks import load_hourly, monitored_by


def load_repairs(db: Connection, farm: Farm, entries: Sequence[Mapping[Any, Any]]) -> list[Repair]:
    """Judge some entries of the failure log as a scan does.

    Args:
        db: A connection.
        farm: The farm.
        entries: Rows of its failure log. The hours around all of them are loaded at once.

    Returns:
        A repair for each entry, in their order.
    """
    if not (entries and farm.active_model and farm.judged_until):
        summary = "This farm has not been scanned yet."
        return [Repair(**{k: row[k] for k in FAILURE_COLUMNS}, summary=summary) for row in entries]
    chosen = typed_table([[row[k] for k in FAILURE_COLUMNS] for row in entries], FAILURE_COLUMNS)
    detector = active_detector(db, farm)
    turbines, signals = monitored_by(db, farm, detector)
    names, types = [turbine.name for turbine in turbines], detector.fleet.types
    peers = {name: compared_with(name, names, types) for name in set(chosen["turbine"])}
    needed = set(peers).union(*peers.values())
    components = set(chosen["component"])
    last = min(chosen["time"].max() + LOOK_AHEAD, farm.judged_until - HOUR)
    began: pd.Timestamp = min((turbine.first_sample_at for turbine in turbines), default=last)
    data = load_hourly(
        db,
        [turbine for turbine in turbines if turbine.name in needed],
        [s for s in signals if s.quantity in CONDITIONS or s.component in components],
        hour_range(min(max(chosen["time"].min() - LOOK_BACK, began), last), last),
    )
    config = farm.config.model_copy(update={"rated_power_kw": detector.config.rated_power_kw})
    temperatures = data.monitored_signals, data.measured
    return check_repairs(load_failures(db, farm.id), data, *temperatures, config, peers, chosen)
