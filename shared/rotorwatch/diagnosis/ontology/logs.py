"""Which failure mode an entry of the failure log or the status log speaks of."""

import re
from collections import Counter

import pandas as pd

from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.ontology import Mode

_STATUS_DAYS = 30
_MESSAGES_SHOWN = 3
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")  # controllers write "GenFanOverload"


def mode_of(config: FarmConfig, component: str, remarks: str) -> str | None:
    """The first mode of this component with a word in the remarks or in the component's name."""
    return _first_named(config.diagnosis.all_modes, component, f"{component} {remarks}")


def status_evidence(
    config: FarmConfig, status: pd.DataFrame, turbine: str, component: str, as_of: pd.Timestamp
) -> dict[str, str]:
    """By mode, a sentence on the recent warnings and stops that point to it."""
    if status.empty:
        return {}
    recent = status[status["start"].between(as_of - pd.Timedelta(days=_STATUS_DAYS), as_of)]
    recent = recent[recent["turbine"] == turbine]
    modes = config.diagnosis.all_modes
    coded = {c: n for n, m in modes.items() if m.applies_to(component) for c in m.status_codes}
    events = Counter(map(tuple, recent[["code", "message", "severity", "component"]].to_numpy()))
    found: dict[str, list[str]] = {}
    for (code, message, severity, about), count in sorted(events.items(), key=lambda e: -e[1]):
        name = coded.get(code)
        if name is None and about == component and severity != "info":
            name = _first_named(modes, component, message)
        if name:
            found.setdefault(name, []).append(
                f'{count} \N{MULTIPLICATION SIGN} "{message or code}"'
            )
    return {
        name: f"The status log of {_STATUS_DAYS} days has {', '.join(told[:_MESSAGES_SHOWN])}."
        for name, told in found.items()
    }


def _first_named(modes: dict[str, Mode], component: str, text: str) -> str | None:
    said = _plain(text)
    named = (
        name
        for name, mode in modes.items()
        if mode.applies_to(component) and any(_plain(word) in said for word in mode.words)
    )
    return next(named, None)


def _plain(text: str) -> str:
    """Lower-case words, each after a space."""
    return "".join(f" {word.lower()}" for word in _WORD_BREAK.split(text) if word) or "\n"
