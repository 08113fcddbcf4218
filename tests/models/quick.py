"""Parameters with which each model learns the toy farm in a second or two."""

import numpy as np

from rotorwatch.farm.settings import ModelSettings
from rotorwatch.models.registry import create_model
from tests.farms import hourly, toy_farm

FARM = toy_farm(3, 70)
DATA = hourly(FARM)
LEARNED_HOURS = 50 * 24

_FAST = {"learning_rate": 0.01, "epochs": 6}
QUICK_PARAMS = {
    "masked-autoencoder": {"steps": 100},
    "autoencoder": {"epochs": 30},
    "ensemble": {"trees": 5, "depth": 5, "boosting_rounds": 20, "epochs": 5, "max_rows": 1000},
    "lstm-autoencoder": _FAST | {"window": 3, "widths": [24], "latent": 4},
    "conditional-lstm-autoencoder": _FAST
    | {"window": 12, "stride": 5, "training_window": 12, "width": 16},
    "lstm": _FAST | {"checked_windows": 100},
    "cgan": {"learning_rate": 0.004, "discriminator_learning_rate": 0.01, "epochs": 8}
    | {"discriminator_updates": 2, "draws": 10, "checked_windows": 100},
}


def fitted(name, data=DATA, **params):
    """Trained on `LEARNED_HOURS`, and validated on the rest."""
    model = create_model(ModelSettings(name=name, params=QUICK_PARAMS.get(name, {}) | params))
    known, early = ~np.isnan(data.measured), np.arange(len(data.hours))[:, None] < LEARNED_HOURS
    model.fit(data, known & early, known & ~early)
    return model
