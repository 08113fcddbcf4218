"""How a farm's stops are categorised, and which of them count against its availability."""

import re
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from rotorwatch.farm.categories import Category
from rotorwatch.farm.section import Section

View = Literal["owner", "technical", "contract"]


class StopEdit(Section):
    """What a person says of one stop."""

    turbine: str = Field(description="Its name.")
    at: datetime = Field(description="A time during the stop; in the farm's zone if it has none.")
    split: bool = Field(False, description="A new stop begins at this time.")
    category: Category | None = Field(None, description="Unset: as it was worked out.")
    comment: str = Field("", description="Shown with the stop.")


class Contract(Section):
    """The categories that count under a contract. Those in neither list are available."""

    unavailable: tuple[Category, ...] = Field(description="They count against availability.")
    excluded: tuple[Category, ...] = Field((), description="They are left out of the ratio.")

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if both := sorted(set(self.unavailable) & set(self.excluded)):
            raise ValueError(f"{both[0]} is both unavailable and excluded; keep it in one list")
        return self


class AvailabilitySettings(Section):
    """Stops, availability and the monthly report."""

    view: View = Field("owner", description="Whose availability is given, unless one is asked for.")
    contract: Contract | None = Field(None, description="Needed for the view `contract`.")
    codes: dict[Annotated[str, Field(min_length=1)], Category] = Field(
        {}, description="Category by status code, or by start of message. It overrules the log."
    )
    edits: tuple[StopEdit, ...] = Field((), description="Corrections of single stops.")
    budget_mwh: dict[str, Annotated[float, Field(gt=0)]] = Field(
        {}, description="The farm's production by month: `2024-01`, or `1` for every January."
    )

    @field_validator("budget_mwh")
    @classmethod
    def _months(cls, budget: dict[str, float]) -> dict[str, float]:
        for month in budget:
            if not re.fullmatch(r"(?:\d{4}-0|0?)[1-9]|(?:\d{4}-)?1[0-2]", month):
                raise ValueError(f"{month!r} is no month; write 2024-01, or 1 for every January")
        return {month.lstrip("0"): mwh for month, mwh in budget.items()}

    @model_validator(mode="after")
    def _contract_is_given(self) -> Self:
        if self.view == "contract" and self.contract is None:
            raise ValueError("the view contract needs contract.unavailable, a list of categories")
        return self
