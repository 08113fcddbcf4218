"""What is searched for each model. A list is a choice; a pair is a range on a log scale."""

from collections.abc import Mapping
from typing import Any

from rotorwatch.errors import InputError

Space = Mapping[str, list[Any] | tuple[float, float]]

_LSTM: Space = {
    "window": (2, 24),
    "width": (8, 64),
    "dropout": [0.0, 0.1, 0.2, 0.4],
    "learning_rate": (3e-4, 1e-2),
}
# The elastic net picks among its alphas by error alone; the search also counts what is kept.
_ELASTIC_NET: Space = {
    "alphas": [[1e-4], [1e-3], [0.01], [0.1], [1.0]],
    "l1_ratios": [[0.1], [0.5], [0.9]],
    "own_component": [True, False],
}
SPACES: dict[str, Space] = {
    "masked-autoencoder": {
        "width": (32, 256),
        "bottleneck": (8, 64),
        "learning_rate": (1e-3, 2e-2),
        "weight_decay": (1e-3, 1.0),
        "pooling": (100.0, 20_000.0),
        "hidden_share": (0.2, 0.9),
    },
    "autoencoder": {
        "widths": [[2], [3], [4], [6], [8], [12], [8, 3], [12, 4], [16, 8], [16, 8, 4]],
        "activation": ["elu", "relu"],
        "learning_rate": (1e-4, 1e-2),
    },
    "linear": {"half_life_h": (0.5, 8.0)},
    "elastic-net": _ELASTIC_NET,
    "ensemble": {**_ELASTIC_NET, "depth": (4, 16), "leaves": (8, 64), "width": (8, 128)},
    "lstm": _LSTM,
    "cgan": {**_LSTM, "discriminator_learning_rate": (3e-4, 5e-3), "discriminator_updates": (1, 5)},
    "lstm-autoencoder": {
        "window": (4, 24),
        "widths": [[32], [64], [128, 64, 32], [224, 224, 64]],
        "latent": (2, 64),
        "learning_rate": (5e-4, 1e-2),
    },
    "conditional-lstm-autoencoder": {
        "width": (16, 128),
        "layers": (1, 3),
        "latent": (1, 8),
        "dropout": [0.0, 0.2, 0.4],
        "learning_rate": (3e-4, 1e-2),
    },
}
# The parameters that say how long a model trains: what Hyperband shares out.
EFFORT = ("steps", "epochs", "trees", "boosting_rounds")


def space_of(model: str) -> Space:
    if model not in SPACES:
        raise InputError(
            f"There is nothing to tune in the model {model!r}; choose one of {', '.join(SPACES)}."
        )
    return SPACES[model]
