"""Which turbine each part of a farm's SCADA belongs to, once all parts have been seen."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.reading.collisions import are_two_turbines
from rotorwatch.reading.meaning.signal_names import meaning_of
from rotorwatch.reading.meaning.turbine_names import TURBINE_NAME, place_words, turbine_of_place
from rotorwatch.reading.remarks import ReadingNotes, some
from rotorwatch.reading.samples import NamedBy


@dataclass
class Part:
    """One turbine's rows of one table."""

    turbine: str
    site: str
    named_by: NamedBy
    source: str
    places: tuple[str, ...]
    key: str  # of its frame
    columns: tuple[str, ...]
    first: pd.Timestamp
    last: pd.Timestamp

    def overlaps(self, other: "Part") -> bool:
        return self.first <= other.last and other.first <= self.last


def grouped(parts: Iterable[Part], key: Callable[[Part], Hashable]) -> list[list[Part]]:
    groups = defaultdict(list)
    for part in parts:
        groups[key(part)].append(part)
    return list(groups.values())


def name_at_two_sites(parts: Sequence[Part]) -> str | None:
    """A turbine's name that two sites use at the same time."""
    for own in grouped((part for part in parts if part.site), lambda part: part.turbine):
        sites = grouped(own, lambda part: part.site.casefold())
        spans = sorted((min(p.first for p in site), max(p.last for p in site)) for site in sites)
        if any(later[0] <= earlier[1] for earlier, later in pairwise(spans)):
            return own[0].turbine
    return None


def join_signal_files(parts: Sequence[Part], remarks: ReadingNotes) -> None:
    """Files such as Hill_sensors and Hill_meter are named after their signals, not two turbines."""
    vague = [p for p in parts if p.named_by == "place" and not TURBINE_NAME.search(p.turbine)]
    kinds: dict[frozenset[str], list[Part]] = defaultdict(list)
    for own in grouped(vague, lambda part: part.turbine):
        names = {name for part in own for name in part.columns}
        kinds[frozenset(meaning_of(name).signal or name for name in names)] += own
    # Tables may each repeat the wind or the weather, but one turbine has one power.
    shared = {"wind_speed", "ambient_temperature"}
    if len(kinds) < 2 or any((a & b) - shared for a, b in combinations(kinds, 2)):
        return
    if not any(
        part.overlaps(other)
        for a, b in combinations(kinds.values(), 2)
        for part in a[:50]
        for other in b[:50]
    ):
        return
    said = {part.key: place_words(part.places) for part in vague}
    labels: dict[str, str] = {}
    for own in kinds.values():
        of_kind = set.intersection(*(set(said[part.key]) for part in own))
        labels |= {
            part.key: " ".join(w for w in said[part.key] if w not in of_kind) for part in own
        }
    if not set.intersection(*({labels[part.key] for part in own} for own in kinds.values())):
        return
    in_each = [word for word in said[vague[0].key] if all(word in part.turbine for part in vague)]
    only = " ".join(dict.fromkeys(in_each)) or turbine_of_place(vague[0].places[1:]) or "turbine"
    for part in vague:
        part.turbine = labels[part.key] or only
    joined = some(sorted({part.turbine for part in vague}))
    remarks.note(f"Tables of different signals for the same times were joined, as: {joined}.")


def prefer_file_names(parts: Sequence[Part], remarks: ReadingNotes) -> None:
    """A label such as CS101 before the columns of every file yields to files named as WT1 is."""
    labels = {part.turbine for part in parts}
    if len(labels) != 1 or TURBINE_NAME.search(label := labels.pop()):
        return
    named = [part.named_by == "headings" and turbine_of_place(part.places[:1]) for part in parts]
    if all(name and TURBINE_NAME.fullmatch(name) for name in named):
        remarks.note(
            f"{label} stands before the columns of every file, so files name the turbines."
        )
        for part, name in zip(parts, named, strict=True):
            part.turbine = str(name)


def part_colliding_files(
    parts: Sequence[Part], frames: Mapping[str, pd.DataFrame], remarks: ReadingNotes
) -> None:
    """Tell apart, by their files' names, turbines that would overwrite each other; or refuse."""
    turbines = grouped(parts, lambda part: part.turbine)
    for own in turbines:
        name, collision = own[0].turbine, _collision(own, frames)
        if collision and all(part.named_by != "cells" for part in own):
            said = [place_words(part.places) for part in own]
            everywhere = set.intersection(*map(set, said))
            for part, its_words in zip(own, said, strict=True):
                label = " ".join(word for word in its_words if word not in everywhere)
                # A name that every file has is no turbine's.
                suffices = len(turbines) == 1 and (
                    part.named_by == "headings" or not label.isalpha()
                )
                part.turbine = label if label and suffices else f"{label} {name}".strip()
            groups = grouped(own, lambda part: part.turbine)
            collision = next(filter(None, (_collision(group, frames) for group in groups)), None)
            remarks.note(
                f"Files give different values for {name} at the same times, so they were taken as "
                f"{some(group[0].turbine for group in groups)}. If not, set reading.keep_last."
            )
        if collision:
            raise InputError(
                f"{collision[0].source} and {collision[1].source} give different values for {name} "
                "at the same times, as if for two turbines; give them different names, or name "
                "the column that tells them apart with reading.turbine_column or "
                "reading.site_column. If the later file corrects the earlier, set reading.keep_last"
            )


def _collision(
    parts: Sequence[Part], frames: Mapping[str, pd.DataFrame]
) -> tuple[Part, Part] | None:
    """Two parts that cannot be one turbine's. Each is compared with those that reach furthest."""
    furthest: dict[str, Part] = {}  # by column
    for part in sorted(parts, key=lambda part: part.first):
        rivals = {furthest[name].key: furthest[name] for name in part.columns if name in furthest}
        for other in rivals.values():
            if other.last > part.first and other.source != part.source:
                both = [frames[other.key], frames[part.key]]
                once = [frame[~frame.index.duplicated()] for frame in both]
                common = once[0].index.intersection(once[1].index)
                if are_two_turbines(pd.concat(once, join="inner"), len(common)):
                    return other, part
        for name in part.columns:
            if name not in furthest or furthest[name].last < part.last:
                furthest[name] = part
    return None
