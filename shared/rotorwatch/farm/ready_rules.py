"""Rules to start from, written with the signals that a farm has. Their numbers are assumptions."""

from collections.abc import Iterator

from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.expression import written
from rotorwatch.farm.rules import Rule


def ready_rules(config: FarmConfig) -> Iterator[Rule]:
    """Those that the farm's signals allow."""

    def of_part(component: str, part: str) -> list[str]:
        signals = (s for s in config.signals.values() if s.monitored)
        return [written(s.signal) for s in signals if (s.component, s.part) == (component, part)]

    def of_quantity(quantity: str) -> list[str]:
        return [written(s.signal) for s in config.signals.values() if s.quantity == quantity]

    power, wind = of_quantity("power"), of_quantity("wind_speed")
    if bearings := of_part("generator_bearing", "bearing"):
        yield Rule(
            name="Hot generator bearing",
            when=f"{_hottest(bearings)} > 95",
            for_hours=1,
            advice="Check the bearing's grease and cooling, and measure its vibration.",
        )
    for component in "transformer", "generator":
        if len(windings := of_part(component, "winding")[:6]) > 1:
            yield Rule(
                name=f"Uneven {component} windings",
                when=f"{_hottest(windings)} - min({', '.join(windings)}) > 25",
                for_hours=3,
                advice="Check the cooling and the connections of the hottest phase.",
            )
    for oil in of_part("gearbox", "oil")[:1]:
        yield Rule(
            name="Gear oil hotter than its peers",
            when=f"mean({oil} - peers({oil}), 72) > 8",
            advice="Check the oil cooler, its fan and the thermostatic valve.",
        )
    for bearing in of_part("gearbox", "bearing")[:1]:
        yield Rule(
            name="Gearbox bearing far above expected",
            when=f"residual({bearing}) > 10",
            for_hours=6,
            severity="high",
            advice="Take an oil sample, and inspect the bearing.",
        )
    if power and wind:
        yield Rule(
            name="Standing still in good wind",
            when=f"{power[0]} <= 0 and 6 < {wind[0]} < 20",
            for_hours=12,
            clear_hours=24,
            severity="low",
            advice="Find out why the turbine has not restarted.",
        )


def _hottest(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"max({', '.join(names[:6])})"
