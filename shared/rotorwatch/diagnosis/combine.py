"""One diagnosis from the votes of every method."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from rotorwatch.diagnosis.ontology import SENSOR
from rotorwatch.diagnosis.votes import MethodResult, PastEpisode
from rotorwatch.farm.ontology import DiagnosisSettings
from rotorwatch.wording import words

UNKNOWN = "unknown"
_GENERAL_CHECK = (
    "Confirm the reading against a second thermometer, then check the component's cooling and "
    "lubrication."
)
_MIN_LISTED_CONFIDENCE = 0.05
# The ontology's judgement is worth this many logged failures. A method that learned its vote from
# more counts for more, up to a point, so a farm's own record can overrule the ontology.
_ONTOLOGY_FAILURES, _MAX_WEIGHT = 3, 3

Key = tuple[str, str | None]  # component and mode


@dataclass(frozen=True)
class Cause:
    """One candidate, with its evidence."""

    component: str
    mode: str | None  # None if only the component is named
    title: str
    confidence: float  # 0 to 1: a weight of evidence, not a calibrated probability
    check: str
    evidence: tuple[str, ...]
    methods: tuple[str, ...]  # that voted for it


@dataclass(frozen=True)
class Diagnosis:
    """The likeliest cause of an alert, and what to check."""

    cause: str  # a failure mode, or "unknown"
    title: str
    confidence: float | None  # None if unknown
    check: str
    causes: tuple[Cause, ...]  # the candidates, the likeliest first
    methods: tuple[str, ...]  # that had enough data
    lacking: dict[str, str]  # by method: why it had not
    similar: tuple[PastEpisode, ...]

    @property
    def is_likely(self) -> bool:
        """Whether a headline, a summary or a notice may name the cause: it is no less likely than
        all others together."""
        return self.confidence is not None and self.confidence >= 0.5


def combine(
    ontology: MethodResult, learned: Sequence[MethodResult], settings: DiagnosisSettings
) -> Diagnosis:
    """Rank causes by their weighted mean confidence over the methods that voted.

    Learned methods cannot name a sensor fault, so they share what the ontology leaves after it.
    """
    results = [ontology, *learned]
    voting = [result for result in results if result.votes and not result.lacking]
    real = 1 - sum(vote.confidence for vote in ontology.votes if vote.mode == SENSOR)
    confidence: dict[Key, float] = defaultdict(float)
    evidence: dict[Key, list[str]] = defaultdict(list)
    methods: dict[Key, list[str]] = defaultdict(list)
    total_weight = sum(map(_weight, voting))
    for result in voting:
        scale = 1 if result is ontology else real / max(sum(v.confidence for v in result.votes), 1)
        for vote in result.votes:
            alone = result is ontology and vote.mode == SENSOR
            weight = 1 if alone else _weight(result) / total_weight
            for key, share in _shares((vote.component, vote.mode), ontology).items():
                confidence[key] += share * scale * vote.confidence * weight
                # What is said of a whole component tells little of each of its modes.
                evidence[key] += vote.evidence if key[1] == vote.mode else vote.evidence[:1]
                methods[key].append(result.method)

    def cause(key: Key) -> Cause:
        component, name = key
        mode = settings.all_modes.get(name or "")
        return Cause(
            component,
            name,
            mode.title if mode else words(name or f"{component} fault").capitalize(),
            round(min(confidence[key], 1), 2),
            mode.check if mode else _GENERAL_CHECK,
            tuple(dict.fromkeys(evidence[key])),
            tuple(dict.fromkeys(methods[key])),
        )

    ranked = sorted(confidence, key=lambda key: -confidence[key])
    causes = tuple(cause(key) for key in ranked if confidence[key] >= _MIN_LISTED_CONFIDENCE)
    first = causes[0] if causes else None
    if first and (first.mode is None or first.confidence < settings.min_confidence):
        first = None
    return Diagnosis(
        cause=str(first.mode) if first else UNKNOWN,
        title=first.title if first else "Unknown",
        confidence=first.confidence if first else None,
        check=first.check if first else _GENERAL_CHECK,
        causes=causes,
        methods=tuple(result.method for result in results if not result.lacking),
        lacking={result.method: result.lacking for result in results if result.lacking},
        similar=tuple(episode for result in results for episode in result.similar),
    )


def _weight(result: MethodResult) -> float:
    return min(max(result.votes[0].failures / _ONTOLOGY_FAILURES, 1), _MAX_WEIGHT)


def _shares(key: Key, ontology: MethodResult) -> dict[Key, float]:
    """A vote for a whole component goes to its modes, as the ontology ranks them."""
    component, mode = key
    own = [v for v in ontology.votes if v.component == component and v.mode != SENSOR]
    total = sum(vote.confidence for vote in own)
    if mode is not None or not total:
        return {key: 1.0}
    return {(component, vote.mode): vote.confidence / total for vote in own}
