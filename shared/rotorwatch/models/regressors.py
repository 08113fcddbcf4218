"""Shallow regressors, fitted by their libraries and kept as arrays.

Inputs are (row, predictor) without NaN, and targets (row,).
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.models.base import Weights
from rotorwatch.models.extras import from_extra

_LEAF_ROWS = 5


def fit_elastic_net(
    x: Floats, y: Floats, alphas: Sequence[float], l1_ratios: Sequence[float], folds: int
) -> Weights:
    """The folds are not shuffled, so rows in time order are validated on other periods."""
    search = from_extra("sklearn.linear_model").ElasticNetCV(
        alphas=list(alphas), l1_ratio=list(l1_ratios), cv=folds
    )
    _fit_within_budget(search, x.astype(np.float64), y.astype(np.float64))
    return {"slopes": search.coef_, "intercept": np.array([search.intercept_])}


def predict_elastic_net(weights: Weights, x: Floats) -> Floats:
    return x @ weights["slopes"] + weights["intercept"]


def fit_forest(x: Floats, y: Floats, trees: int, depth: int, seed: int) -> Weights:
    """The nodes of all trees in a row. A leaf is its own child, so every walk is `depth` long."""
    forest = from_extra("sklearn.ensemble").RandomForestRegressor(
        trees, max_depth=depth, min_samples_leaf=_LEAF_ROWS, max_features=1 / 3, random_state=seed
    )
    grown = [estimator.tree_ for estimator in forest.fit(x, y).estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in grown[:-1])])
    children = []
    for root, tree in zip(roots, grown, strict=True):
        pairs = np.stack([tree.children_left, tree.children_right], axis=1)
        children.append(root + np.where(pairs < 0, np.arange(len(pairs))[:, None], pairs))
    return {
        "roots": roots,
        "depth": np.array([max(tree.max_depth for tree in grown)]),
        "children": np.concatenate(children).astype(np.int32),
        "feature": np.concatenate([tree.feature for tree in grown]).clip(0).astype(np.int32),
        "threshold": np.concatenate([tree.threshold for tree in grown]),
        "value": np.concatenate([tree.value[:, 0, 0] for tree in grown]).astype(np.float32),
    }


def predict_forest(weights: Weights, x: Floats) -> Floats:
    flat, starts = x.ravel(), np.arange(len(x)) * x.shape[1]
    total = np.zeros(len(x))
    for root in weights["roots"]:
        node = np.full(len(x), root)
        for _ in range(weights["depth"][0]):
            right = flat[starts + weights["feature"][node]] > weights["threshold"][node]
            node = weights["children"].take(2 * node + right)
        total += weights["value"][node]
    return total / len(weights["roots"])


def fit_boosting(x: Floats, y: Floats, rounds: int, leaves: int, seed: int) -> Weights:
    """LightGBM's own text format. One thread, so that the trees do not depend on the machine."""
    lightgbm = from_extra("lightgbm")
    settings = {"num_leaves": leaves, "seed": seed % 2**31, "num_threads": 1, "verbosity": -1}
    booster = lightgbm.train(settings | {"force_col_wise": True}, lightgbm.Dataset(x, y), rounds)
    return {"text": np.frombuffer(booster.model_to_string().encode(), np.uint8)}


def predict_boosting(weights: Weights, x: Floats) -> Floats:
    return from_extra("lightgbm").Booster(model_str=weights["text"].tobytes().decode()).predict(x)


def fit_perceptron(x: Floats, y: Floats, width: int, epochs: int, seed: int) -> Weights:
    """One hidden ReLU layer."""
    network = from_extra("sklearn.neural_network").MLPRegressor(
        hidden_layer_sizes=(width,), learning_rate_init=0.005, max_iter=epochs, random_state=seed
    )
    _fit_within_budget(network, x, y)
    names = "hidden", "output", "hidden_bias", "output_bias"
    return dict(zip(names, [*network.coefs_, *network.intercepts_], strict=True))


def predict_perceptron(weights: Weights, x: Floats) -> Floats:
    hidden = np.maximum(x @ weights["hidden"] + weights["hidden_bias"], 0)
    return (hidden @ weights["output"] + weights["output_bias"])[:, 0]


def _fit_within_budget(estimator: Any, x: Floats, y: Floats) -> None:
    """Running out of iterations is expected; the held-out error tells how good the fit is."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", from_extra("sklearn.exceptions").ConvergenceWarning)
        estimator.fit(x, y)
