"""A detector as bytes: safetensors with a JSON header. No pickle."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import safetensors.numpy
from safetensors import SafetensorError

from rotorwatch.arrays import observed_median
from rotorwatch.detection.alerts.channels import Channels
from rotorwatch.detection.alerts.excess import AlertLimits
from rotorwatch.detection.alerts.performance.stage import PerformanceModel
from rotorwatch.detection.alerts.record import FarmLimits
from rotorwatch.detection.alerts.rules.rule import RuleLimits
from rotorwatch.detection.changes.records import as_record, change_from
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.fleet.stage import Fleet
from rotorwatch.detection.performance.reference import Reference
from rotorwatch.detection.scoring.air_response import AirResponse
from rotorwatch.detection.scoring.scorer import Scorer
from rotorwatch.detection.scoring.validity import Validity
from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import parse_config
from rotorwatch.farm.signals import Signal, by_component
from rotorwatch.models.base import Weights, prefixed, section

FORMAT = 4
_HEADER = "header.json"  # kept as an array, since safetensors reads metadata from files only


def dump_detector(detector: Detector) -> bytes:
    """Return the content of a model file, which loads on any device."""
    header = {
        "format": FORMAT,
        "config": detector.config.model_dump(mode="json"),
        "train_until": detector.train_until.isoformat(),
        "turbines": detector.turbines,
        "signals": [signal.model_dump(mode="json") for signal in detector.signals],
        "components": list(detector.limits.normal),
        "types": detector.fleet.types,
        "notes": detector.notes,
        "held_out_mae_k": detector.held_out_mae_k,
        "with_power_curves": detector.with_curves,
        "trained_on": detector.trained_on,
        "changes": [as_record(change) for change in detector.changes],
    }
    arrays = {
        _HEADER: np.frombuffer(json.dumps(header).encode(), np.uint8),
        "centre_k": detector.scorer.centre_k,
        "scale_k": detector.scorer.scale_k,
        "const95": detector.const95,
        "installed": detector.limits.installed,
        **prefixed("model", detector.weights),
        **prefixed("air", vars(detector.scorer.air)),
        **prefixed("fleet", {k: a for k, a in vars(detector.fleet).items() if k != "types"}),
        **prefixed("validity", vars(detector.scorer.validity)),
    }
    for c, normal in enumerate(detector.limits.normal.values()):
        arrays |= prefixed(f"normal.{c}", vars(normal))
    if performance := detector.performance:
        arrays |= prefixed("reference", performance.reference.arrays)
        arrays["performance.spread"] = performance.spread
    if rule := detector.limits.rule:
        arrays["rule.threshold"] = np.array(rule.threshold)
        for c, component in enumerate(detector.limits.normal):
            arrays |= prefixed(f"rule.{c}", rule.learned[component])
    return safetensors.numpy.save({k: np.asarray(a, order="C") for k, a in arrays.items()})


def read_detector(path: str | Path) -> Detector:
    """Read a model file of this or an earlier release. Raises InputError if it is neither."""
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
        if header["format"] == 1:
            header, arrays = _from_format_1(header, arrays)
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
    if "rule.threshold" in arrays:
        learned = {name: section(f"rule.{c}", arrays) for c, name in enumerate(normal)}
        rule = RuleLimits(float(arrays["rule.threshold"]), learned)
    performance = None
    if turbines := header.get("with_power_curves"):  # formats 1 and 2 had none
        arrays.setdefault("reference.sector_stops", 0 * arrays["reference.wake"])  # format 3
        reference = Reference(tuple(turbines), **section("reference", arrays))
        performance = PerformanceModel(reference, arrays["performance.spread"])
    return Detector(
        config,
        pd.Timestamp(header["train_until"]).tz_convert("UTC"),
        tuple(header["turbines"]),
        tuple(Signal(**signal) for signal in header["signals"]),
        section("model", arrays),
        Scorer(
            validity, arrays["centre_k"], arrays["scale_k"], AirResponse(**section("air", arrays))
        ),
        Fleet(header["types"], **section("fleet", arrays)),
        arrays["const95"],
        FarmLimits(normal, arrays["scale_k"], arrays["installed"], rule=rule),
        tuple(header["notes"]),
        header["held_out_mae_k"],
        performance,
        header.get("trained_on"),  # release 0.2.0 did not record it
        tuple(map(change_from, header.get("changes", ()))),  # nor did it know of these
    )


def _from_format_1(header: dict[str, Any], arrays: Weights) -> tuple[dict[str, Any], Weights]:
    """It knew no turbine types, standings or bearings against their oil, and gains none."""
    signals = [s for each in header["signals"] if (s := Signal(**each)).monitored]
    turbines, zeros = len(header["turbines"]), np.zeros_like(arrays["centre_k"])
    peer_weight, spread_k = np.zeros((2, len(signals)), np.float32)
    for c, component in enumerate(header["components"]):
        columns = by_component(signals)[component]
        channels, old = Channels.of([signals[s] for s in columns]), section(f"normal.{c}", arrays)
        peer_weight[columns] = arrays.pop(f"normal.{c}.peer_weight")[channels.singles]
        spread_k[columns] = observed_median(old["slow_limit_k"][:, 0]) / 3
        no_limit = np.full((turbines, channels.against_oil.sum()), np.nan, np.float32)
        new = {name: np.hstack([old[name], no_limit]) for name in ("limit_k", "slow_limit_k")}
        new["without_spikes"] = np.array(False)
        new["reference_weight"] = np.ones(len(channels.against_oil), np.float32)
        arrays |= prefixed(f"normal.{c}", new)
    fleet = {
        "peer_weight": peer_weight,
        "spread_k": spread_k,
        "rest_weight_k": np.zeros_like(spread_k),
        "step_spread_k": np.full(len(signals), np.nan, np.float32),
        "unseen": np.zeros((turbines, 1, 1), np.float32),
        "usual_k": np.full((turbines, 2, len(signals)), np.nan, np.float32),
    }
    air = AirResponse(zeros, zeros, np.full((turbines, 2), np.nan, np.float32))
    arrays |= prefixed("fleet", fleet) | prefixed("air", vars(air))
    note = "This model is from release 0.1.0. Train anew to have parts compared with their peers."
    return header | {"types": {}, "notes": [*header["notes"], note]}, arrays
