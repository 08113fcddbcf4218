"""From comparisons to a verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from rotorwatch.report.repairs.comparison import Comparison

Verdict = Literal["cured", "unchanged", "worse", "too early to say"]

_CURED_SHARE = 2 / 3  # of the excess, since a new part never runs exactly like the old one


@dataclass(frozen=True)
class Finding:
    """What a repair did to one measure."""

    signals: tuple[str, ...]
    is_spread: bool
    across: Comparison  # before the repair, and after it
    rise: Comparison | None  # months earlier, and before the repair

    @property
    def is_against_peers(self) -> bool:
        """Its own past is no standard if that is unknown, or was too hot already."""
        if self.rise is None:
            return True
        stood_out = self.rise.above_peers_k(0) >= self.rise.min_above_peers_k
        return stood_out or (
            self.rise.change_k < self.rise.min_change_k
            and self.across.above_peers_k(0) >= self.across.min_above_peers_k
        )

    @property
    def excess_k(self) -> float:
        """How much too hot it ran before the repair. It is NaN if nothing tells."""
        if self.rise is None or self.is_against_peers:
            return self.across.above_peers_k(0)
        return self.rise.change_k

    @property
    def limit_k(self) -> float:
        """The least excess that counts as hot."""
        if self.rise is None or self.is_against_peers:
            return self.across.min_above_peers_k
        return self.rise.min_change_k

    @property
    def left_k(self) -> float:
        """What remains of the excess after the repair."""
        return self.excess_k + self.across.change_k

    @property
    def has_cooled(self) -> bool:
        return -self.across.change_k >= self.across.min_change_k

    @property
    def was_hot(self) -> bool:
        return self.excess_k >= self.limit_k or (self._has_no_standard and self.has_cooled)

    @property
    def _has_no_standard(self) -> bool:
        """With no past and no peers, only the repair itself can show that there was heat."""
        return self.limit_k == float("inf")

    @property
    def verdict(self) -> Verdict:
        has_warmed = self.across.change_k >= self.across.min_change_k
        if has_warmed and (self._has_no_standard or self.left_k >= self.limit_k):
            return "worse"
        is_gone = self._has_no_standard or self.left_k <= (1 - _CURED_SHARE) * self.excess_k
        if self.was_hot and (is_gone or (self.has_cooled and self.left_k < self.limit_k)):
            return "cured"
        return "unchanged"


def decisive(findings: Sequence[Finding]) -> Finding:
    """The finding that gives the part its verdict.

    A cure stands only if every other sign of the fault was smaller and has shrunk too.
    """
    if worse := [each for each in findings if each.verdict == "worse"]:
        return max(worse, key=lambda each: each.across.change_k)
    cured = [each for each in findings if each.verdict == "cured"]
    cure = min(cured, key=lambda each: each.across.change_k, default=None)
    still_hot = [each for each in findings if each.was_hot and each.verdict == "unchanged"]
    if cure:
        still_hot = [
            each
            for each in still_hot
            if each.left_k >= each.limit_k
            and not (each.has_cooled and each.excess_k < cure.excess_k)
        ]
    if still_hot:
        return max(still_hot, key=lambda each: each.excess_k / each.limit_k)
    return cure or max(findings, key=lambda each: (not each.is_spread, each.across.turbine_k[0]))
