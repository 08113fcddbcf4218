"""What planning reads from a scan's output folder."""

from pathlib import Path

import pandas as pd

from rotorwatch.assessment.records import read_assessments
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.cleaning.wind import WIND_COLUMNS
from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import load_config
from rotorwatch.planning.planner import FarmState

WIND_FILE = "wind.parquet"
_ADVICE = "give the --out folder of `rotorwatch scan`"


def write_wind(wind: pd.DataFrame, folder: Path) -> None:
    wind.reset_index().to_parquet(folder / WIND_FILE, index=False)


def read_farm_state(folder: Path) -> FarmState:
    """Read the assessments, configuration and wind that `rotorwatch scan` wrote to `folder`."""
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder; {_ADVICE}.")
    assessments = read_assessments(folder)
    config, path = load_config(folder / "farm.yaml"), folder / WIND_FILE
    try:
        wind = pd.read_parquet(path).set_index("time")[list(WIND_COLUMNS)].tz_convert("UTC")
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = "is damaged" if path.exists() else "is missing"
        raise InputError(f"{path}: {cause}; scan again, and {_ADVICE}.") from error
    ends = [hour + HOUR for hour in wind.index[-1:]]
    ends += [each.life.as_of for each in assessments.values()]
    return FarmState(config, max(ends, default=pd.Timestamp.now("UTC")), assessments, wind)
