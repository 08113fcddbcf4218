"""Groups of episodes in the embedding, and the failure mode that the log gives each."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np
from pydantic import BaseModel

from rotorwatch.arrays import Floats, Ints
from rotorwatch.diagnosis.discovery.episodes import Episode
from rotorwatch.models.extras import from_extra

NOISE = -1
_MIN_EPISODES = 3  # of a group
_MAX_GROUPS = 16
_FLEET_SHARE = 0.02  # in a long record a group needs more episodes than that


class Group(BaseModel):
    component: str
    mode: str | None  # None unless most of its logged failures agree
    episodes: int
    logged: int  # those that ended in a failure of a known mode
    agreeing: int


def k_means(embeddings: Floats, seed: int) -> Ints:
    """With the number of clusters that gives the best silhouette."""
    clustering, metrics = from_extra("sklearn.cluster"), from_extra("sklearn.metrics")
    distinct = len(np.unique(embeddings.round(3), axis=0))
    most = min(_MAX_GROUPS, len(embeddings) // _MIN_EPISODES, distinct)
    trials = [
        clustering.KMeans(k, n_init=3, random_state=seed).fit_predict(embeddings)
        for k in range(2, most + 1)
    ]
    return max(
        trials,
        key=lambda labels: metrics.silhouette_score(embeddings, labels),
        default=np.zeros(len(embeddings), np.int32),
    )


def hdbscan(embeddings: Floats) -> Ints:
    """Episodes that belong to no dense group are `NOISE`."""
    size = max(_MIN_EPISODES, round(_FLEET_SHARE * len(embeddings)))
    clustering = from_extra("sklearn.cluster").HDBSCAN(min_cluster_size=size, copy=True)
    return clustering.fit_predict(embeddings)


def groups_of(episodes: Sequence[Episode], cluster: Ints) -> list[Group]:
    """Several groups may share a mode, since HDBSCAN can split one."""
    groups = []
    for label in range(cluster.max() + 1):
        members = list(compress(episodes, cluster == label))
        [(component, _)] = Counter(each.component for each in members).most_common(1)
        modes = Counter(m.mode for m in members if m.mode and m.component == component)
        mode, agreeing = next(iter(modes.most_common(1)), (None, 0))
        groups.append(
            Group(
                component=component,
                mode=mode if 2 * agreeing > modes.total() else None,
                episodes=len(members),
                logged=modes.total(),
                agreeing=agreeing,
            )
        )
    return groups
