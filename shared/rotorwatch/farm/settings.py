"""The method's settings, one section a stage. Every default lives here, with its reason."""

from typing import Literal, Self

from pydantic import Field, JsonValue, PositiveInt, model_validator

from rotorwatch.farm.section import Section


class CleaningSettings(Section):
    sensor_defaults_c: tuple[float, ...] = Field(
        (205.0, 850.0, -273.15, 3276.7, -3276.8, 6553.5),
        description="What a broken PT100 loop or a 16-bit register reads.",
    )
    production_share: float = Field(
        0.05, gt=0, lt=1, description="Of rated power; below it the turbine idles and cools."
    )
    stuck_hours: int = Field(
        36,
        ge=2,
        le=168,
        description="Production hours without a change. A thermostat and whole degrees can hold a "
        "value for a day.",
    )
    compare_conditions: bool = Field(
        True,
        description="Use the neighbours' air temperature, vane and directions in place of a "
        "turbine's that disagree with them. Turn it off if the turbines stand far apart.",
    )


class TrainingSettings(Section):
    days_before_failure: int = Field(
        60,
        ge=0,
        le=730,
        description="Left out for that component only. The published 4-6 months either side, for "
        "the whole turbine, leave nothing of a single year.",
    )
    days_after_failure: int = Field(7, ge=0, le=730, description="Left out likewise.")
    hours_around_forced_stop: int = Field(6, ge=0, le=720, description="Left out on either side.")
    min_hours: int = Field(
        300, ge=48, description="Production hours that a turbine needs: about three weeks of wind."
    )
    fine_tune_min_hours: int = Field(
        100, ge=48, description="The same for fine-tuning, where the slopes are known already."
    )


class ModelSettings(Section):
    name: str = Field("masked-autoencoder", description="A built-in model or a plug-in.")
    params: dict[str, JsonValue] = Field(
        default_factory=dict, description="Checked by the model that they belong to."
    )
    seed: int = Field(0, ge=0, lt=2**32, description="For training.")


class RepairSettings(Section):
    run_in_hours: int = Field(
        48, ge=0, le=1000, description="Production hours ignored after a logged repair."
    )
    baseline_hours: int = Field(
        200,
        ge=24,
        le=1000,
        description="The production hours after those, taken as the new normal.",
    )
    min_step_k: float = Field(
        2.5, ge=0, description="A smaller step across a repair is weather, and changes nothing."
    )
    max_warmer_k: float = Field(
        3.0,
        ge=0,
        description="How much warmer than normal a part may come back from a repair. More is heat.",
    )


class FilterSettings(Section):
    """The fleet-median filter. Distance, threshold and windows are the published best."""

    distance: Literal["manhattan", "euclidean", "maximum", "mahalanobis"] = Field(
        "manhattan", description="Between a turbine and the fleet."
    )
    threshold: Literal["var95", "const95", "mad3"] = Field("var95", description="On that distance.")
    window_days: tuple[PositiveInt, ...] = Field(
        (1, 5, 10, 20), min_length=1, max_length=8, description="The windows, 180 days at most."
    )
    levels: tuple[Literal[-3, -2, -1, 1, 2, 3], ...] = Field(
        (-3, -2, -1, 1, 2, 3), min_length=1, description="The anomaly levels that count."
    )
    window_weights: tuple[float, ...] | None = Field(None, description="Unset: equal.")
    level_weights: tuple[float, ...] | None = Field(None, description="Unset: equal.")
    always_keep_level: float | None = Field(
        0.75,
        gt=0,
        description="A turbine this many levels from the fleet, averaged over the windows, is "
        "always kept: a percentile would hide the sixth of a hundred with a serial "
        "defect. Published: null.",
    )
    never_keep_level: float = Field(
        0.1,
        ge=0,
        description="A closer one never is: a percentile picks one even in a faultless fleet. "
        "Published: 0.",
    )
    applies_to_excess: bool = Field(
        False, description="Let the rule `excess` discount the hours that the filter removes."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if max(self.window_days) > 180:
            raise ValueError("window_days can be 180 at most")
        pairs = (self.window_weights, self.window_days), (self.level_weights, self.levels)
        if any(w is not None and (len(w) != len(of) or min(w) <= 0) for w, of in pairs):
            raise ValueError("give one positive weight for each window or level")
        return self


class FleetSettings(Section):
    """Each part's standing among its peers, which are the turbines of its type."""

    types: dict[str, tuple[str, ...]] = Field(
        default_factory=dict,
        description="Turbines by type name. The rest are grouped by gear ratio, speed curve and "
        "rated power.",
    )
    min_turbines: int = Field(
        5,
        ge=3,
        description="Of one type, to call a part an outlier. Four may be two variants, two of "
        "each.",
    )
    outlier_margin_k: float = Field(
        2.5, gt=0, description="How far an outlier stands beyond the spread between turbines."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        named = [turbine for turbines in self.types.values() for turbine in set(turbines)]
        if twice := sorted({turbine for turbine in named if named.count(turbine) > 1}):
            raise ValueError(f"turbine {twice[0]!r} stands under two types; give it one")
        return self


class PerformanceSettings(Section):
    """Lost power, control, wind sensors and stops; see docs/performance.md."""

    enabled: bool = Field(True, description="Whether these are watched.")
    underperformance_alerts_per_year: float = Field(
        0.2, ge=0.001, le=10, description="The budget per healthy turbine."
    )
    control_alerts_per_year: float = Field(0.15, ge=0.001, le=10, description="Likewise.")
    sensor_alerts_per_year: float = Field(
        0.15, ge=0.001, le=10, description="Likewise, for wind sensors."
    )
    recurring_stops_alerts_per_year: float = Field(0.2, ge=0.001, le=10, description="Likewise.")
    storm_ms: float = Field(
        20,
        ge=12,
        le=50,
        description="From this wind on, a turbine that stops or holds back is protecting itself.",
    )


RuleName = Literal[
    "excess", "weekly-mean", "mad-iod", "cusum", "mahalanobis", "pehi", "dhi", "bhi", "daily-z"
]


class AlertSettings(Section):
    rule: RuleName = Field("excess", description="What opens and closes an overheating alert.")
    threshold: Literal["budget", "published"] | None = Field(
        None, description="Unset: `budget`, except for `weekly-mean`, the fixed yardstick."
    )
    false_alerts_per_year: float = Field(
        1.0, ge=0.001, le=50, description="The budget of overheating alerts per healthy turbine."
    )
    window_days: int = Field(
        7,
        ge=1,
        le=30,
        description="Of the mean; the slow mean spans three times that. A week averages out the "
        "weather, and still follows a fault that takes a month.",
    )
    floor_k: float = Field(
        2.0, gt=0, description="The least excess that raises an alert: less is not worth a visit."
    )
    persistence_hours: int = Field(
        24, ge=1, le=168, description="Production hours above the limit before an alert."
    )
    clear_share: float = Field(
        0.5, gt=0, le=1, description="Below this share of the limit an alert begins to clear."
    )
    clear_hours: int = Field(
        200, ge=1, le=336, description="Production hours below that to close it."
    )
    medium_k: float = Field(5.0, gt=0, description="Excess of medium severity.")
    high_k: float = Field(10.0, gt=0, description="Excess of high severity.")
    sensor_jump_k: float = Field(
        12.0,
        gt=0,
        description="A lone, sudden step of this size is a sensor fault: no part warms so fast "
        "while its neighbours stay as they were.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rule, self.threshold) == ("excess", "published"):
            raise ValueError("the rule excess has no published threshold; choose another rule")
        return self
