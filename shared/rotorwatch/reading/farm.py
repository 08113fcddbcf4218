"""The reading stage: a farm's SCADA with its two logs."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import FAILURE_COLUMNS, STATUS_COLUMNS, empty_table
from rotorwatch.reading.failures import read_failures
from rotorwatch.reading.scada import Scada
from rotorwatch.reading.scada_reader import read_scada
from rotorwatch.reading.sources import Source
from rotorwatch.reading.status import read_status

Sources = Source | Sequence[Source]


@dataclass(frozen=True)
class RawFarm:
    scada: Scada
    failures: pd.DataFrame  # FAILURE_COLUMNS
    status: pd.DataFrame  # STATUS_COLUMNS
    log_notes: tuple[str, ...]


def read_farm(
    scada: Sources, failures: Sources | None, status: Sources | None, config: FarmConfig
) -> RawFarm:
    """Read the SCADA, then the logs with their turbine names matched to it.

    Args:
        scada: Paths or DataFrames of SCADA.
        failures: Those of the failure log, if any.
        status: Those of the status log, if any.
        config: What it leaves open, such as the columns' meanings, is inferred.

    Returns:
        The samples and both logs, with notes on what was assumed.
    """
    read = read_scada(listed(scada), config)
    tables, notes = [], list[str]()
    for sources, read_log, columns in (
        (failures, read_failures, FAILURE_COLUMNS),
        (status, read_status, STATUS_COLUMNS),
    ):
        names = list(read.turbines)
        log = None if sources is None else read_log(listed(sources), read.config, names, read.span)
        tables.append(log.table if log else empty_table(columns))
        notes += log.notes if log else ()
    return RawFarm(read, tables[0], tables[1], tuple(notes))


def listed(sources: Sources) -> Sequence[Source]:
    return sources if isinstance(sources, Sequence) and not isinstance(sources, str) else [sources]
