"""Lost energy as pages show it: by turbine and by month."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from rotorwatch.availability.energy import CAUSES, OWN_CAUSES
from rotorwatch.farm.config import FarmConfig
from rotorwatch.wording import label, percent

Rows = list[dict[Any, Any]]

CAUSE_TITLES = {  # the turbine's own first
    cause: label(cause) for cause in (*OWN_CAUSES, *(c for c in CAUSES if c not in OWN_CAUSES))
}
MUCH_MISSING = 0.05  # of the time: as much as would turn a good month into a bad one
_WORTH_SAYING = 0.01


@dataclass(frozen=True)
class EnergyTables:
    """Each row has a `name`, the sums of energy.csv, `own_share` and `data_coverage`."""

    causes: dict[str, str]  # with their titles
    turbines: Rows  # the largest own loss first
    months: Rows  # the latest first
    total: dict[Any, Any]
    warning: str | None  # if much of the time has no data


def energy_tables(
    table: pd.DataFrame, availability: pd.DataFrame, config: FarmConfig
) -> EnergyTables | None:
    """From rows of energy.csv, and of availability.csv for the same months; None without any."""
    if table.empty:
        return None

    def summed(by: str) -> pd.DataFrame:
        sums = table.assign(total="Total").groupby(by).sum(numeric_only=True).round(2)
        possible = sums["produced_mwh"] + sums["lost_mwh"] - sums["wakes_mwh"]
        sums = sums.assign(
            own_loss_eur=(config.maintenance.price_eur_mwh * sums["own_loss_mwh"])
            .round()
            .astype(int),
            own_share=sums["own_loss_mwh"] / possible.clip(lower=1e-9),
            data_coverage=availability.assign(total="Total").groupby(by)["data_coverage"].mean(),
        )
        return sums.rename_axis("name").reset_index()

    months, total = summed("month")[::-1], summed("total").to_dict("records")[0]
    months["name"] = pd.to_datetime(months["name"]).dt.strftime("%b %Y")
    turbines = summed("turbine").sort_values("own_loss_mwh", ascending=False, kind="stable")
    coverage = total["data_coverage"]
    warning = missing_sentence(coverage) if 1 - coverage >= MUCH_MISSING else None
    return EnergyTables(
        CAUSE_TITLES, turbines.to_dict("records"), months.to_dict("records"), total, warning
    )


def missing_sentence(coverage: float) -> str | None:
    """What it means that only this share of the time is known. None if next to all of it is."""
    if 1 - coverage < _WORTH_SAYING:
        return None
    return (
        f"{percent(1 - coverage)} of the time has no data. Whether the turbines ran then is "
        "unknown, so production and losses may be higher, and availability lower."
    )
