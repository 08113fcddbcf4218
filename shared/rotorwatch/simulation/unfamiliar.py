"""Failure modes that the logs name as usual, but whose signatures the ontology does not expect.

The usual modes mirror the ontology, so a diagnosis of them shows little about learning.
"""

from typing import get_args

import numpy as np

from rotorwatch.simulation import machine
from rotorwatch.simulation.modes import MODE_NAMED, Heat, Mode, Signature

_VARIANTS = 12  # of a random mode: no two faults show quite alike
_VARIATION = 0.1  # standard deviation of each sensor's share of the heat

# The usual mode that lends its sizes, durations and codes; the sensors, by part; and each mode's
# name with the log's remarks.
_COMPONENTS = (
    (
        "gearbox_cooling",
        ((machine.GEARBOX_OIL,), machine.GEARBOX_BEARINGS),
        {
            "gearbox_cooling": "Gearbox oil cooler failed",
            "gearbox_lubrication": "Gearbox oil pump failed",
            "gearbox_bearing": "Gearbox bearing damaged",
        },
    ),
    (
        "generator_cooling",
        ((machine.GENERATOR_AIR,), machine.GENERATOR_WINDINGS),
        {
            "generator_slip_ring": "Generator slip ring damaged",
            "generator_cooling": "Generator cooling fan failed",
            "generator_winding_imbalance": "Generator winding damaged",
        },
    ),
    (
        "converter_cooling",
        ((machine.CONVERTER_COOLANT,), machine.CONVERTER_PHASES),
        {
            "converter_cooling": "Converter cooling pump failed",
            "converter_module": "Converter IGBT failed",
            "converter_choke": "Converter choke failed",
        },
    ),
)
_PAIRS = (
    ("gearbox_bearing", "gearbox_cooling"),
    ("generator_winding_imbalance", "generator_cooling"),
)


def swapped_modes() -> tuple[Mode, ...]:
    """The gearbox's two modes and the generator's two, each with the other's signature."""
    return tuple(
        MODE_NAMED[name]._replace(signatures=MODE_NAMED[other].signatures)
        for pair in _PAIRS
        for name, other in (pair, pair[::-1])
    )


def random_modes(seed: int) -> tuple[Mode, ...]:
    """Three modes each of gearbox, generator and converter, which differ in their signatures only.

    Nothing keeps two signatures apart, so some are too alike for any method to tell.
    """
    rng = np.random.default_rng(seed)
    return tuple(
        MODE_NAMED[usual]._replace(name=name, remarks=remarks, signatures=_signatures(rng, parts))
        for usual, parts, named in _COMPONENTS
        for name, remarks in named.items()
    )


def _signatures(
    rng: np.random.Generator, parts: tuple[tuple[str, ...], ...]
) -> tuple[Signature, ...]:
    """A mode fixes each part's heat, and how far its other sensors follow the one that leads."""
    heat, following = rng.random((2, len(parts)))
    drives = get_args(Heat)
    drive, signatures = drives[rng.integers(len(drives))], []
    for _ in range(_VARIANTS):
        weights = {}
        for sensors, share, follows in zip(parts, heat / heat.max(), following, strict=True):
            leading = sensors[rng.integers(len(sensors))]
            for sensor in sensors:
                typical = share if sensor == leading else share * follows
                weights[sensor] = max(rng.normal(typical, _VARIATION), 0)
        hottest = max(weights.values())
        signatures.append(Signature({name: w / hottest for name, w in weights.items()}, drive))
    return tuple(signatures)
