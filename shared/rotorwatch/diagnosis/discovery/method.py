"""Learning the farm's groups of episodes, and placing an alert among them."""

from collections.abc import Sequence
from importlib.util import find_spec

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.diagnosis.discovery.clusters import NOISE, Group, groups_of, hdbscan, k_means
from rotorwatch.diagnosis.discovery.episodes import Episode, inferred_failures, unalerted_failures
from rotorwatch.diagnosis.discovery.similar import record_of, similar_episodes
from rotorwatch.diagnosis.discovery.windows import (
    Channel,
    channels_of,
    shapes,
    signature_k,
    windows_before,
)
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.spans import last_moment, log_entries, out_of_scope
from rotorwatch.diagnosis.stored import header, with_header
from rotorwatch.diagnosis.votes import MethodResult, Vote
from rotorwatch.models.base import Weights, prefixed, section

METHOD = "discovery"
MIN_EPISODES = 20  # for the network; similar episodes are listed from the first
_MIN_PROBABILITY = 0.2


def learn(history: History, seed: int, labelled_share: float = 1.0) -> Weights:
    """`labelled_share` of the episodes show the encoder their logged mode, if they have one.
    At 0 the log only names the groups once they are found."""
    log, channels = log_entries(history), channels_of(history.scores)
    episodes = inferred_failures(history, log)
    inferred = episode_windows(history, channels, episodes)
    past = {episode: windows for episode, windows in inferred.items() if episode.closed}
    past |= episode_windows(history, channels, unalerted_failures(log, episodes))
    signatures_k = np.array([signature_k(windows) for windows in past.values()], np.float32)
    arrays: Weights = {"signatures_k": signatures_k.reshape(len(past), len(channels))}
    content: dict[str, object] = {"channels": channels, "past": list(map(record_of, past))}
    if len(inferred) < MIN_EPISODES:
        content["lacking"] = (
            f"Finding modes needs {MIN_EPISODES} episodes of overheating; "
            f"the farm has had {len(inferred)}."
        )
    elif not find_spec("sklearn"):
        content["lacking"] = "Finding modes needs scikit-learn: pip install 'rotorwatch[models]'"
    else:
        groups, weights = _discover(inferred, seed, labelled_share)
        content["groups"] = [group.model_dump() for group in groups]
        arrays |= weights
    return with_header(**content) | arrays


def diagnose(history: History, learned: Weights, alert: Alert, as_of: pd.Timestamp) -> MethodResult:
    content = header(learned)
    lacking = content.get("lacking")
    if (outside := out_of_scope(history, alert, as_of)) or "channels" not in content:
        return MethodResult(METHOD, lacking=outside or lacking)
    end = last_moment(alert, as_of)
    windows_k = windows_before(
        history.scores, content["channels"], alert.turbine, alert.component, end
    )
    if not len(windows_k):
        return MethodResult(
            METHOD, lacking=lacking or "The turbine has hardly produced in a month."
        )
    similar = similar_episodes(
        content["past"], learned["signatures_k"], signature_k(windows_k), alert, as_of
    )
    if lacking:
        return MethodResult(METHOD, lacking=lacking, similar=similar)

    from rotorwatch.diagnosis.discovery import network

    groups = [Group(**group) for group in content["groups"]]
    embeddings = network.embed(section("encoder", learned), shapes(windows_k))
    probability = network.classify(section("classifier", learned), embeddings, len(groups))
    return MethodResult(METHOD, _votes(groups, probability.mean(axis=0), alert), similar=similar)


def episode_windows(
    history: History, channels: Sequence[Channel], episodes: Sequence[Episode]
) -> dict[Episode, Floats]:
    """Of the episodes with a day of production near their end."""
    windows = (
        windows_before(history.scores, channels, each.turbine, each.component, each.end)
        for each in episodes
    )
    return {episode: own for episode, own in zip(episodes, windows, strict=True) if len(own)}


def _discover(
    windows_k: dict[Episode, Floats], seed: int, labelled_share: float
) -> tuple[list[Group], Weights]:
    from rotorwatch.diagnosis.discovery import network

    episodes = list(windows_k)
    windows = np.concatenate([shapes(each) for each in windows_k.values()])
    episode = np.repeat(np.arange(len(episodes)), [len(each) for each in windows_k.values()])
    label, _ = pd.Series([each.mode for each in episodes], dtype="str").factorize()
    shown = np.random.default_rng(seed).random(len(episodes)) < labelled_share
    encoder = network.train_encoder(windows, episode, np.where(shown, label, -1)[episode], seed)
    embeddings = network.embed(encoder, windows)
    centres = pd.DataFrame(embeddings).groupby(episode).mean().to_numpy()
    by_centre, by_density = k_means(centres, seed), hdbscan(centres)
    cluster = by_density if by_density.max() > 0 else by_centre
    grouped = cluster[episode] != NOISE
    classifier = network.train_classifier(embeddings[grouped], cluster[episode][grouped], seed)
    return groups_of(episodes, cluster), {
        "k_means": by_centre,
        "hdbscan": by_density,
        **prefixed("encoder", encoder),
        **prefixed("classifier", classifier),
    }


def _votes(groups: Sequence[Group], probability: Floats, alert: Alert) -> tuple[Vote, ...]:
    """A vote for each mode. A group counts for less the fewer logged failures bear it out."""
    by_mode: dict[str | None, list[tuple[float, Group]]] = {}
    for share, group in zip(probability.tolist(), groups, strict=True):
        if group.component == alert.component:
            by_mode.setdefault(group.mode, []).append((share, group))
    votes = []
    for mode, own in by_mode.items():
        if sum(share for share, _ in own) >= _MIN_PROBABILITY:
            confidence = sum(share * (g.agreeing + 1) / (g.logged + 2) for share, g in own)
            _, nearest = max(own, key=lambda each: each[0])
            votes.append(Vote(alert.component, mode, confidence, (_in_words(nearest),)))
    return tuple(sorted(votes, key=lambda vote: -vote.confidence))


def _in_words(group: Group) -> str:
    outcome = (
        f"{group.agreeing} of the {group.logged} that ended in a logged failure had this mode"
        if group.mode
        else "the log gives them no common mode"
    )
    return f"The temperatures resemble a group of {group.episodes} episodes; {outcome}."
