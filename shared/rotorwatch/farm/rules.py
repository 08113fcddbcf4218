"""An engineer's own rule, as it stands under `rules` in farm.yaml."""

from collections.abc import Mapping
from typing import Literal

from pydantic import ConfigDict, Field, field_validator

from rotorwatch.farm.expression import (
    COMPARISONS,
    MAX_WINDOW_HOURS,
    ExpressionError,
    Term,
    nearest,
    parse,
    written,
)
from rotorwatch.farm.section import Section
from rotorwatch.farm.signals import Signal

MAX_RULES = 100
WHOLE_TURBINE = "turbine"  # the component of an alert that is about no single one


class Rule(Section):
    """A condition that raises an alert of the kind `rule`; see docs/rules.md."""

    model_config = ConfigDict(str_strip_whitespace=True)

    name: str = Field(
        pattern=r"^[^\x00-\x1f\x7f]+$", max_length=100, description="It names the rule's alerts."
    )
    when: str = Field(description="The condition, checked on every 10-minute sample.")
    for_hours: float = Field(
        0, ge=0, le=MAX_WINDOW_HOURS, description="How long it must hold. 0: for one sample."
    )
    clear_hours: int = Field(
        14 * 24,
        ge=1,
        le=MAX_WINDOW_HOURS,
        description="Hours with readings in which the rule is not met, before its alert closes.",
    )
    severity: Literal["low", "medium", "high"] = Field("medium", description="Of its alerts.")
    component: str | None = Field(
        None, description="Unset: that of its signals if they have just one, or else `turbine`."
    )
    turbines: tuple[str, ...] = Field((), description="That it applies to. Empty: all.")
    advice: str = Field("", max_length=1000, description="What to do about its alerts.")

    @field_validator("when")
    @classmethod
    def _parses(cls, text: str) -> str:
        term = parse(text)
        if not term.signals and all(each.form != "count" for each in term.walk()):
            raise ValueError("it reads no signal and no status code")
        return text

    @property
    def condition(self) -> Term:
        return parse(self.when)

    @property
    def subject(self) -> tuple[Term, float | None, bool]:
        """What the first comparison is about, the number that it is compared with, if any, and
        whether high values meet the comparison."""
        comparisons = [term for term in self.condition.walk() if term.form in COMPARISONS]
        first = comparisons[0]
        (left, right), is_upper = first.arguments, "<" not in first.form
        if left.form == "number":
            left, right, is_upper = right, left, not is_upper
        return left, right.number if right.form == "number" else None, is_upper

    @property
    def subject_text(self) -> str:
        return " ".join(self.when[self.subject[0].start : self.subject[0].end].split())

    def applies_to(self, turbine: str) -> bool:
        return not self.turbines or turbine in self.turbines

    def component_among(self, signals: Mapping[str, Signal]) -> str:
        """The component that its alerts are on, given the farm's signals."""
        named = {signals[name].component for name in self.condition.signals} - {None}
        return self.component or (str(named.pop()) if len(named) == 1 else WHOLE_TURBINE)

    def check_signals(self, signals: Mapping[str, Signal]) -> None:
        """Raises ExpressionError unless the farm has every signal that the rule reads."""
        monitored = [name for name, signal in signals.items() if signal.monitored]
        for term in self.condition.walk():
            if term.form == "signal" and term.name not in signals:
                like = written(nearest(term.name, signals))
                cause = f"there is no signal {term.name!r}; the nearest is {like}"
                raise ExpressionError(term.start, cause)
            if term.form == "residual" and term.name not in monitored:
                cause = f"the model predicts no temperature {term.name!r}"
                like = f"; the nearest is {written(nearest(term.name, monitored))}"
                raise ExpressionError(term.start, cause + like * bool(monitored))
