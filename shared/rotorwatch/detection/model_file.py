"""A detector as bytes: safetensors with a JSON header. No pickle."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import safetensors.numpy
from safetensors import SafetensorError

from rotorwatch.detection.alerts.excess import AlertLimits
from rotorwatch.detection.alerts.rules.rule import RuleLimits
from rotorwatch.detection.alerts.stage import FarmLimits
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.scoring.scorer import Scorer
from rotorwatch.detection.scoring.validity import Validity
from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import parse_config
from rotorwatch.farm.signals import Signal
from rotorwatch.models.base import Weights, prefixed, section

FORMAT = 1
_HEADER = "header.json"  # kept as an array, since safetensors reads metadata from files only


def dump_detector(detector: Detector) -> bytes:
    header = {
        "format": FORMAT,
        "config": detector.config.model_dump(mode="json"),
        "train_until": detector.train_until.isoformat(),
        "turbines": detector.turbines,
        "signals": [signal.model_dump(mode="json") for signal in detector.signals],
        "components": list(detector.limits.normal),
        "notes": detector.notes,
        "held_out_mae_k": detector.held_out_mae_k,
    }
    arrays = {
        _HEADER: np.frombuffer(json.dumps(header).encode(), np.uint8),
        "centre_k": detector.scorer.centre_k,
        "scale_k": detector.scorer.scale_k,
        "const95": detector.const95,
        "installed": detector.limits.installed,
        **prefixed("model", detector.weights),
        **prefixed("validity", vars(detector.scorer.validity)),
    }
    for c, normal in enumerate(detector.limits.normal.values()):
        arrays |= prefixed(f"normal.{c}", vars(normal))
    if rule := detector.limits.rule:
        arrays["rule.threshold"] = np.array(rule.threshold)
        for c, component in enumerate(detector.limits.normal):
            arrays |= prefixed(f"rule.{c}", rule.learned[component])
    return safetensors.numpy.save({k: np.asarray(a, order="C") for k, a in arrays.items()})


def read_detector(path: str | Path) -> Detector:
    try:
        return load_detector(Path(path).read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def load_detector(content: bytes, source: str = "model") -> Detector:
    """The reverse of `dump_detector`. `source` names the file in errors."""
    try:
        arrays = safetensors.numpy.load(content)
        header = json.loads(arrays[_HEADER].tobytes())
        if header["format"] > FORMAT:
            raise InputError(f"{source}: was saved by a newer Rotorwatch; upgrade to open it.")
        return _detector(header, arrays, source)
    except (SafetensorError, KeyError, TypeError, ValueError):
        raise InputError(f"{source}: is not a Rotorwatch model file, or is damaged.") from None


def _detector(header: dict[str, Any], arrays: Weights, source: str) -> Detector:
    validity = Validity(**section("validity", arrays))
    normal = {
        component: AlertLimits(**section(f"normal.{c}", arrays))
        for c, component in enumerate(header["components"])
    }
    config, rule = parse_config(header["config"], source), None
    if config.alerts.rule != "excess":
        learned = {name: section(f"rule.{c}", arrays) for c, name in enumerate(normal)}
        rule = RuleLimits(float(arrays["rule.threshold"]), learned)
    return Detector(
        config,
        pd.Timestamp(header["train_until"]).tz_convert("UTC"),
        tuple(header["turbines"]),
        tuple(Signal(**signal) for signal in header["signals"]),
        section("model", arrays),
        Scorer(validity, arrays["centre_k"], arrays["scale_k"]),
        arrays["const95"],
        FarmLimits(normal, arrays["scale_k"], arrays["installed"], rule=rule),
        tuple(header["notes"]),
        header["held_out_mae_k"],
    )
