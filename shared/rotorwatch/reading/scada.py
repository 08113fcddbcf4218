"""The canonical SCADA table."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading.remarks import rejected_table


@dataclass(frozen=True)
class Scada:
    """A farm's SCADA in canonical signals and units, with what was assumed or rejected.

    `turbines` maps each name, in sorted order, to its samples: a sorted, unique UTC index named
    `time` and one float32 column per signal, in canonical units. Every turbine has the same
    columns. Values are as recorded: judging them is the job of cleaning.
    """

    turbines: Mapping[str, pd.DataFrame]
    config: FarmConfig  # the one given, with `columns` completed
    quality: pd.DataFrame  # turbine, signal ("" for whole rows), reason, samples
    notes: tuple[str, ...] = ()  # sentences for the user: what was assumed or passed over
    rejected: pd.DataFrame = field(default_factory=rejected_table)  # source, row, reason, text
    span: tuple[pd.Timestamp, pd.Timestamp] | None = None  # of all samples
