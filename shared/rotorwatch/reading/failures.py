"""Reading the log of failures and repairs."""

import re
from collections.abc import Sequence

import pandas as pd

from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import FAILURE_COLUMNS
from rotorwatch.reading.log import Entries, Log, read_log
from rotorwatch.reading.meaning.components import component_in_text
from rotorwatch.reading.remarks import some
from rotorwatch.reading.sources import Source


def read_failures(
    sources: Sequence[Source], config: FarmConfig, turbines: Sequence[str] = ()
) -> Log:
    """Read a failure log as FAILURE_COLUMNS, its turbine names matched to `turbines`."""
    return read_log(sources, config, turbines, FAILURE_COLUMNS, _failures)


def _failures(entries: Entries) -> pd.DataFrame:
    extra, source = entries.config.extra_components, entries.table.source
    stated, remarks = entries.first("component"), entries.first("message")
    components = [
        component_in_text(name or text, extra) for name, text in zip(stated, remarks, strict=True)
    ]
    log = pd.DataFrame(
        {
            "turbine": entries.keys["turbine"],
            "time": entries.keys["start"],
            "component": pd.Series(components, dtype="str"),
            "remarks": remarks.where(remarks != "", stated.where(pd.Series(components) == "", "")),
        }
    )
    healthy = entries.first("label").map(
        lambda label: bool(re.fullmatch("(?i)normal|healthy", label))
    )
    if healthy.any():
        entries.remarks.note("entries labelled normal are no failures, and were left out.", source)
        log = log[~healthy]
    unknown = log.index[log["component"] == ""]
    if len(unknown):
        said = stated.where(stated != "", remarks)[unknown].unique()
        entries.remarks.note(f"no known component in: {some(map(repr, said))}.", source)
    return log
