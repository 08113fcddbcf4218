"""Whether the signals, parts and turbines that limits and rules name exist on the farm."""

from collections.abc import Collection, Iterator

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.expression import ExpressionError, nearest
from rotorwatch.farm.limits import DEFAULT_LIMITS_C, keys_of
from rotorwatch.farm.rules import Rule
from rotorwatch.farm.signals import SYSTEMS


def check_names(config: FarmConfig, turbines: Collection[str]) -> list[str]:
    """Check a configuration whose columns are mapped.

    Args:
        config: The farm's configuration.
        turbines: Those that have data.

    Returns:
        A sentence on each turbine that is named and has no data. It may yet come.

    Raises:
        InputError: A signal, part or component is unknown. The message gives the nearest.
    """
    for n, rule in enumerate(config.rules):
        check_rule(rule, config, f"rules.{n}.")
    temperatures = (signal for signal in config.signals.values() if signal.is_temperature)
    keys = sorted({*DEFAULT_LIMITS_C, *(key for each in temperatures for key in keys_of(each))})
    for place, limits in config.limits.by_place():
        for key in limits:
            if key not in keys:
                raise InputError(
                    f"{place}: there is no temperature, part or component {key!r}; "
                    f"the nearest is {nearest(key, keys)}"
                )
    notes = list(unknown_turbines("limits.turbines", config.limits.turbines, turbines))
    for n, rule in enumerate(config.rules):
        notes += unknown_turbines(f"rules.{n}.turbines", rule.turbines, turbines)
    return notes


def check_rule(rule: Rule, config: FarmConfig, place: str = "") -> None:
    """Raises InputError unless the farm has the rule's signals and component."""
    try:
        rule.check_signals(config.signals)
    except ExpressionError as error:
        raise InputError(f"{place}when: {error}") from None
    components = (*config.components, *SYSTEMS)
    if rule.component not in (None, *components):
        raise InputError(
            f"{place}component: there is no {rule.component!r}; "
            f"the nearest is {nearest(str(rule.component), components)}"
        )


def unknown_turbines(place: str, named: Collection[str], known: Collection[str]) -> Iterator[str]:
    for name in named:
        if name not in known:
            yield f"{place}: no turbine {name!r} has data; the nearest is {nearest(name, known)}."
