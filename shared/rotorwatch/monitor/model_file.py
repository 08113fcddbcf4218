"""A monitor as bytes: safetensors with a JSON header. No pickle."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import safetensors.numpy
from safetensors import SafetensorError

from rotorwatch.alerts.excess import Normal
from rotorwatch.alerts.judge import Limits
from rotorwatch.alerts.rules.rule import RuleLimits
from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import parse_config
from rotorwatch.farm.signals import Signal
from rotorwatch.models.base import Weights, prefixed, section
from rotorwatch.monitor.monitor import Monitor
from rotorwatch.scoring.scorer import Scorer
from rotorwatch.scoring.validity import Validity

FORMAT = 1
_HEADER = "header.json"  # kept as an array, since safetensors reads metadata from files only


def dump_monitor(monitor: Monitor) -> bytes:
    header = {
        "format": FORMAT,
        "config": monitor.config.model_dump(mode="json"),
        "train_until": monitor.train_until.isoformat(),
        "turbines": monitor.turbines,
        "signals": [signal.model_dump(mode="json") for signal in monitor.signals],
        "components": list(monitor.limits.normal),
        "notes": monitor.notes,
        "held_out_mae_k": monitor.held_out_mae_k,
    }
    arrays = {
        _HEADER: np.frombuffer(json.dumps(header).encode(), np.uint8),
        "centre_k": monitor.scorer.centre_k,
        "scale_k": monitor.scorer.scale_k,
        "const95": monitor.const95,
        "installed": monitor.limits.installed,
        **prefixed("model", monitor.weights),
        **prefixed("validity", vars(monitor.scorer.validity)),
    }
    for c, normal in enumerate(monitor.limits.normal.values()):
        arrays |= prefixed(f"normal.{c}", vars(normal))
    if rule := monitor.limits.rule:
        arrays["rule.threshold"] = np.array(rule.threshold)
        for c, component in enumerate(monitor.limits.normal):
            arrays |= prefixed(f"rule.{c}", rule.learned[component])
    return safetensors.numpy.save({k: np.asarray(a, order="C") for k, a in arrays.items()})


def read_monitor(path: str | Path) -> Monitor:
    try:
        return load_monitor(Path(path).read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def load_monitor(content: bytes, source: str = "model") -> Monitor:
    """The reverse of `dump_monitor`. `source` names the file in errors."""
    try:
        arrays = safetensors.numpy.load(content)
        header = json.loads(arrays[_HEADER].tobytes())
        if header["format"] > FORMAT:
            raise InputError(f"{source}: was saved by a newer Rotorwatch; upgrade to open it.")
        return _monitor(header, arrays, source)
    except (SafetensorError, KeyError, TypeError, ValueError):
        raise InputError(f"{source}: is not a Rotorwatch model file, or is damaged.") from None


def _monitor(header: dict[str, Any], arrays: Weights, source: str) -> Monitor:
    validity = Validity(**section("validity", arrays))
    normal = {
        component: Normal(**section(f"normal.{c}", arrays))
        for c, component in enumerate(header["components"])
    }
    config, rule = parse_config(header["config"], source), None
    if config.alerts.rule != "excess":
        learned = {name: section(f"rule.{c}", arrays) for c, name in enumerate(normal)}
        rule = RuleLimits(float(arrays["rule.threshold"]), learned)
    return Monitor(
        config,
        pd.Timestamp(header["train_until"]).tz_convert("UTC"),
        tuple(header["turbines"]),
        tuple(Signal(**signal) for signal in header["signals"]),
        section("model", arrays),
        Scorer(validity, arrays["centre_k"], arrays["scale_k"]),
        arrays["const95"],
        Limits(normal, arrays["scale_k"], arrays["installed"], rule=rule),
        tuple(header["notes"]),
        header["held_out_mae_k"],
    )
