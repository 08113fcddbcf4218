"""Rules by their name in `alerts.rule`. `excess` is not among them: it is always measured."""

from rotorwatch.alerts.rules.cusum import Cusum
from rotorwatch.alerts.rules.daily_z import DailyZ
from rotorwatch.alerts.rules.exceedance import DistributionalIndicator, PointIndicator
from rotorwatch.alerts.rules.mad_iod import MadIod
from rotorwatch.alerts.rules.mahalanobis import Mahalanobis
from rotorwatch.alerts.rules.rule import Rule
from rotorwatch.alerts.rules.weekly_mean import WeeklyMean

RULES: dict[str, Rule] = {
    "weekly-mean": WeeklyMean(),
    "mad-iod": MadIod(),
    "cusum": Cusum(),
    "mahalanobis": Mahalanobis(),
    "pehi": PointIndicator(),
    "dhi": DistributionalIndicator(),
    "bhi": PointIndicator(),
    "daily-z": DailyZ(),
}
