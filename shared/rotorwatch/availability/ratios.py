"""Time-based and production-based availability, in the views of IEC 61400-26-1."""

import pandas as pd

from rotorwatch.availability.entries import CALM
from rotorwatch.availability.period import Period
from rotorwatch.availability.timeline import UNKNOWN
from rotorwatch.errors import InputError
from rotorwatch.farm.availability import Contract, View
from rotorwatch.farm.categories import CATEGORIES
from rotorwatch.farm.config import FarmConfig

SHARES = ("time_availability", "energy_availability", "data_coverage")
HOURS = tuple(f"{category}_hours" for category in (CALM, *CATEGORIES))
VIEW_TITLES = {
    "owner": "the owner's view",
    "technical": "the technical view",
    "contract": "the contract's view",
}
_STANDARD_VIEWS = {
    "owner": Contract(unavailable=CATEGORIES[CATEGORIES.index("technical_standby") : -1]),
    "technical": Contract(
        unavailable=("planned_corrective_action", "forced_outage"),
        excluded=("scheduled_maintenance", "suspended", "force_majeure"),
    ),
}


def terms_of(config: FarmConfig, view: View) -> Contract:
    """The categories that count in a view."""
    if terms := _STANDARD_VIEWS.get(view) or config.availability.contract:
        return terms
    raise InputError(
        "view: this farm has no contract; list its categories under availability.contract."
    )


def monthly_availability(
    timeline: pd.DataFrame, config: FarmConfig, view: View | None = None
) -> pd.DataFrame:
    """Work out the rows of availability.csv.

    Args:
        timeline: From `build_timeline`.
        config: The farm's configuration. Months are those of its time zone.
        view: Which categories count. By default it is `availability.view`.

    Returns:
        By `turbine` and `month`: the SHARES from 0 to 1, which are NaN where nothing is known,
        and the HOURS, which add up to the whole month.
    """
    months = timeline["day"].dt.to_period("M")
    lengths = {
        month: Period.of(str(month), str(month)).hours(config.zone) for month in months.unique()
    }
    sums = _sums(timeline, [timeline["turbine"], months.rename("month")], config, view)
    whole = sums.index.get_level_values("month").map(lengths).to_numpy(float)
    table = _shares(sums, pd.Series(whole, sums.index)).reset_index()
    table["month"] = table["month"].astype("str")
    return table.round(dict.fromkeys(SHARES, 5) | dict.fromkeys(HOURS, 3))


def period_availability(
    timeline: pd.DataFrame, hours: float, config: FarmConfig, view: View | None = None
) -> tuple[pd.DataFrame, pd.Series]:
    """The SHARES and HOURS of each turbine, and those of the farm, in a period of so many hours."""
    sums = _sums(timeline, [timeline["turbine"]], config, view)
    farm = _shares(sums.sum().to_frame().T, pd.Series([hours * len(sums)]))
    return _shares(sums, pd.Series(hours, sums.index)).reset_index(), farm.iloc[0]


def _sums(
    timeline: pd.DataFrame, by: list[pd.Series], config: FarmConfig, view: View | None
) -> pd.DataFrame:
    view = view or config.availability.view
    terms, category, hours = terms_of(config, view), timeline["category"], timeline["hours"]
    counted = ~category.isin([UNKNOWN, *terms.excluded])
    down = counted & category.isin(terms.unavailable)
    # A derated turbine is available by time, but not all of its energy is.
    loses = down | (counted & (category == "partial_performance"))
    if view != "owner":
        loses &= down | (timeline["cause"] == "derating")
    columns = {name: hours * (category == name.removesuffix("_hours")) for name in HOURS} | {
        "counted": hours * counted,
        "down": hours * down,
        "produced": timeline["produced_mwh"],
        "lost": timeline["lost_mwh"] * loses,
        "unpriced": timeline["unpriced_hours"] * down,
    }
    return pd.DataFrame(columns).groupby(by).sum()


def _shares(sums: pd.DataFrame, whole_hours: pd.Series) -> pd.DataFrame:
    known = sums[list(HOURS[:-1])].sum(axis=1)
    produced = sums["produced"].clip(lower=0)
    # Stops that mostly have no price would make the turbine look better than it was.
    is_priced = (sums["unpriced"] <= sums["down"] / 2) | (sums["unpriced"] < 0.002 * known)
    shares = {
        "time_availability": 1 - sums["down"] / sums["counted"],
        "energy_availability": (produced / (produced + sums["lost"])).where(is_priced),
        "data_coverage": (known / whole_hours).clip(upper=1),
    }
    unknown = {HOURS[-1]: (whole_hours - known).clip(lower=0)}
    return pd.DataFrame(shares | {name: sums[name] for name in HOURS} | unknown)
