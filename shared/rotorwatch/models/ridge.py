"""Ridge regression of many signals, each on its own healthy hours."""

import numpy as np

from rotorwatch.arrays import Floats, Mask

# In hours of data: it steadies a short record and hardly touches a long one.
_PENALTY = 3.0


def fit_ridge(inputs: Floats, targets: Floats, use: Mask, penalty: float = _PENALTY) -> Floats:
    """(input, signal) from (hour, input) and (hour, signal). NaN for a signal with no hours.

    The last input is the constant, and is not penalised.
    """
    weights = np.full((inputs.shape[1], targets.shape[1]), np.nan, np.float32)
    shrink = np.diag([*[penalty] * (inputs.shape[1] - 1), 1e-6])
    sharing: dict[bytes, list[int]] = {}
    for s in np.flatnonzero(use.any(axis=0)):
        sharing.setdefault(use[:, s].tobytes(), []).append(int(s))
    for signals in sharing.values():
        hours = use[:, signals[0]]
        x = inputs[hours].astype(np.float64)
        weights[:, signals] = np.linalg.solve(x.T @ x + shrink, x.T @ targets[hours][:, signals])
    return weights
