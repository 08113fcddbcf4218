"""The result of one method of diagnosis for one alert."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

import pandas as pd
from pydantic import PlainValidator


def utc_time(text: str) -> pd.Timestamp:
    return pd.Timestamp(datetime.fromisoformat(text)).tz_convert("UTC")


UtcTime = Annotated[pd.Timestamp, PlainValidator(utc_time)]  # so that pydantic reads it from JSON


@dataclass(frozen=True)
class Vote:
    component: str
    mode: str | None  # a failure mode of the ontology; None if the method names components only
    confidence: float  # 0 to 1
    evidence: tuple[str, ...]  # plain sentences or readable rules
    failures: int = 0  # the logged failures that it was learned from


@dataclass(frozen=True)
class PastEpisode:
    """An earlier episode that looked like this one."""

    turbine: str
    component: str
    start: UtcTime
    end: UtcTime
    similarity: float  # 0 to 1
    outcome: str  # what the log says, or that nothing was logged


@dataclass(frozen=True)
class MethodResult:
    method: str  # ontology, fingerprints, shutdown-rules or discovery
    votes: tuple[Vote, ...] = ()  # the strongest first; none means "unknown"
    lacking: str | None = None  # why the method had too little data to vote
    similar: tuple[PastEpisode, ...] = ()
