"""What a detector's alerts are judged from, as it is stored."""

from dataclasses import replace

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import HOUR, Hourly
from rotorwatch.detection.alerts.rules.registry import RULES
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.results import blocks
from rotorwatch_services.results.baselines import load_baselines
from rotorwatch_services.results.level_changes import load_changes


def load_judged(
    db: Connection, farm: Farm, detector: Detector, hours: pd.DatetimeIndex
) -> tuple[Hourly, Scores]:
    """The hours of all that the detector monitors, and their scores as from its `compare`."""
    turbines, signals = blocks.monitored_by(db, farm, detector)
    data, rule = blocks.load_hourly(db, turbines, signals, hours), detector.config.alerts.rule
    scores = blocks.load_scores(
        db,
        turbines,
        signals,
        hours,
        data,
        with_spread=rule in RULES and RULES[rule].needs_spread,
        learned_k=detector.learned_k(data.turbines, signals),
    )
    return data, replace(
        scores,
        fleet=blocks.load_comparison(db, turbines, scores),
        baselines=tuple(load_baselines(db, turbines, hours[-1] + HOUR)),
        changes=tuple(load_changes(db, turbines).values()),
    )
