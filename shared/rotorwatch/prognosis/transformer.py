"""The pretrained network that ships with Rotorwatch, and its fine-tuning on a farm.

Turbines are held out in four folds, and the four networks are averaged. Synthetic examples stay in
every batch, so that a run of false alerts cannot teach it that nothing fails.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file

from rotorwatch.diagnosis.history import History
from rotorwatch.prognosis import held_out
from rotorwatch.prognosis.inputs import PartDays, tokens_of
from rotorwatch.prognosis.life import QUANTILES
from rotorwatch.prognosis.survival import Curves, Examples, SurvivalModel
from rotorwatch.prognosis.track_record import TrackRecord

# Written by `python benchmarks/remaining_life.py pretrain`.
WEIGHTS_FILE = Path(__file__).with_name("pretrained.safetensors")
# With fewer failures and false alerts, or fewer turbines that had one, a win would be luck.
MIN_OUTCOMES, MIN_TURBINES = 6, 3
_UPDATES, _BATCH, _LEARNING_RATE = 80, 64, 1e-3
# In fine-tuning, synthetic examples weigh as much as this many of the farm's: ten alerts' worth.
_PRETRAINING_ROWS = 60


@cache
def pretrained() -> SurvivalModel:
    return SurvivalModel.of(load_file(WEIGHTS_FILE))


def examples_of(history: History, record: TrackRecord) -> Examples:
    """What the network would have read at each forecast of the record, and what followed."""
    turbines, config = history.scores.turbines, history.config
    part_days = cache(lambda t, c: PartDays.of(history, turbines[t], config.components[c]))
    rows = zip(record.turbine, record.component, record.made_at, strict=True)
    days = np.array([part_days(t, c).recent(now) for t, c, now in rows])
    tokens = tokens_of(days, config.prognosis.limit_spread)
    return Examples(tokens, record.days_left, record.failed, record.turbine)


def can_fine_tune(record: TrackRecord) -> bool:
    known = record[record.outcome_known]
    return len(set(known.part)) >= MIN_OUTCOMES and len(set(known.turbine)) >= MIN_TURBINES


def fine_tune(examples: Examples, seed: int) -> tuple[SurvivalModel, Curves]:
    """The model, and each example's curve as it is without its own turbine."""
    from rotorwatch.prognosis.synthetic import pretraining_examples
    from rotorwatch.prognosis.training import Pretraining, Schedule, fit

    share = _PRETRAINING_ROWS / (_PRETRAINING_ROWS + len(examples.unit))
    rehearsed = math.ceil(_BATCH * share)
    start = Pretraining(pretrained().members[0], pretraining_examples(400, seed), rehearsed)
    schedule = Schedule(_UPDATES, _LEARNING_RATE, batch=_BATCH - rehearsed)
    return fit(examples, pretrained().times, schedule, seed, start)


def fine_tuned_if_better(
    examples: Examples, record: TrackRecord, seed: int
) -> SurvivalModel | None:
    """None unless it beats the pretrained network on held-out turbines."""
    model, unseen = fine_tune(examples, seed)
    days = (each.quantiles(QUANTILES) for each in (unseen, pretrained().predict(examples.tokens)))
    return model if held_out.wins(record, *days) else None
