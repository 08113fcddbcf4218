"""Reading a farm's cron schedule."""

from zoneinfo import ZoneInfo

import pandas as pd
from cronsim import CronSim, CronSimError

from rotorwatch.errors import InputError
from rotorwatch_services.db.columns import now


def check_cron(text: str) -> None:
    next_time(text, "UTC", now())


def next_time(text: str, timezone: str, after: pd.Timestamp) -> pd.Timestamp:
    """As Debian's cron: a daily time that a clock change skips or repeats still comes once."""
    local = after.to_pydatetime(warn=False).astimezone(ZoneInfo(timezone))
    try:
        if len(text.split()) != 5:  # the library would take a sixth for seconds
            raise CronSimError("Wrong number of fields")
        return pd.Timestamp(next(CronSim(text, local))).tz_convert("UTC")
    except (ValueError, CronSimError, StopIteration) as error:
        raise InputError(
            f"schedule.scan_cron {text!r}: {str(error) or 'That time never comes'}. Give minute, "
            "hour, day, month and weekday, such as '0 6 * * *' for 06:00 each day."
        ) from None
