"""From PI to Rotorwatch: each tag from where it left off."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.farm.signals import DIRECTIONS
from rotorwatch.reading.meaning.signal_names import meaning_of
from rotorwatch_services.senders.averages import STEP, time_weighted, time_weighted_direction
from rotorwatch_services.senders.farm_client import FarmClient, Receipts
from rotorwatch_services.senders.pi_client import PiClient, TagError
from rotorwatch_services.senders.pi_tags import Tag, TagFile

_WINDOW = pd.Timedelta(days=7)  # history is fetched, sent and recorded this much at a time


@dataclass
class Round:
    """What one pass over the tags did."""

    values: int = 0
    unusable: int = 0  # recorded values that were bad, questionable or no numbers
    substituted: int = 0
    problems: dict[str, str] = field(default_factory=dict)  # by path
    receipts: Receipts = field(default_factory=Receipts)


class Cursor:
    """For each tag, the time up to which the farm has acknowledged its values."""

    def __init__(self, path: Path, farm_address: str) -> None:
        self._path, self._farm_address = path, farm_address
        self.times: dict[Tag, pd.Timestamp] = {}
        if not path.exists():
            return
        try:
            saved = json.loads(path.read_bytes())
            self.times = {Tag(*tag): pd.Timestamp(t).tz_convert("UTC") for *tag, t in saved["tags"]}
            owner = saved["farm"]
        except (ValueError, TypeError, KeyError):
            raise InputError(f"{path}: not a cursor; delete it to begin at `start`.") from None
        if owner != farm_address:
            raise InputError(f"{path}: this cursor belongs to {owner}; give another --cursor.")

    def save(self) -> None:
        tags = [[*tag, time.isoformat()] for tag, time in self.times.items()]
        draft = self._path.with_name(self._path.name + ".new")
        draft.write_text(json.dumps({"farm": self._farm_address, "tags": tags}), encoding="utf-8")
        draft.replace(self._path)


class Poller:
    def __init__(self, file: TagFile, pi: PiClient, farm: FarmClient, cursor: Cursor) -> None:
        self._file, self._pi, self._farm, self._cursor = file, pi, farm, cursor
        self._sent: dict[Tag, pd.Series] = {}  # so that the overlap is sent only where it changed

    def poll(self, until: pd.Timestamp) -> Round:
        """Send what PI has recorded up to `until`. The cursor moves only after each receipt."""
        done = Round()
        starts = {tag: self._resume_at(tag) for tag in self._file.expanded()}
        while starts and (first := min(starts.values())) < until:
            end = min(first + _WINDOW, until)
            read: dict[Tag, pd.Series] = {}
            reached: dict[Tag, pd.Timestamp] = {}
            for tag in [tag for tag, start in starts.items() if start < end]:
                start = starts.pop(tag)
                try:
                    events = self._pi.recorded(tag.path, start, end)
                except TagError as error:
                    done.problems[tag.path] = str(error)
                    continue
                if events.empty:
                    continue
                read[tag] = self._samples(tag, events["value"], start, end)
                # The last value and not the clock, so that an interface may catch up days later.
                reached[tag] = min(events.index[-1], end)
                if events.index[-1] >= end:
                    starts[tag] = end
                self._count(tag, events[(events.index >= start) & (events.index < end)], done)
            self._send(read, done)
            self._cursor.times |= reached
            self._cursor.save()
        return done

    def _resume_at(self, tag: Tag) -> pd.Timestamp:
        start = pd.Timestamp(self._file.start)
        overlap = pd.Timedelta(hours=self._file.overlap_hours)
        return max(start, self._cursor.times.get(tag, start) - overlap).floor(STEP)

    def _samples(
        self, tag: Tag, values: pd.Series, start: pd.Timestamp, end: pd.Timestamp
    ) -> pd.Series:
        if self._file.as_recorded:
            samples = values[(values.index >= start) & (values.index < end)]
        else:
            is_direction = meaning_of(tag.column).quantity in DIRECTIONS
            samples = (time_weighted_direction if is_direction else time_weighted)(
                values,
                pd.date_range(start, end - STEP, freq=STEP),
                is_stepped=self._pi.stream(tag.path).is_stepped,
                max_gap=pd.Timedelta(hours=self._file.max_gap_hours),
            )
        return samples.dropna().astype("float32")

    def _count(self, tag: Tag, events: pd.DataFrame, done: Round) -> None:
        if tag in self._cursor.times:  # the overlap was counted before
            events = events[events.index > self._cursor.times[tag]]
        done.unusable += int(events["value"].isna().sum())
        done.substituted += int(events["substituted"].sum())

    def _send(self, read: dict[Tag, pd.Series], done: Round) -> None:
        turbines: dict[str, dict[str, pd.Series]] = defaultdict(dict)
        for tag, samples in read.items():
            if tag in self._sent:
                samples = samples[samples != self._sent[tag].reindex(samples.index)]
            if len(samples):
                turbines[tag.turbine][tag.column] = samples
                done.values += len(samples)
        if turbines:
            frames = {turbine: pd.DataFrame(columns) for turbine, columns in turbines.items()}
            # Always every column: two that are never seen together may be taken for one signal.
            table = pd.concat(frames, names=["turbine", "time"])
            table = table.reindex(columns=list(self._file.tags)).astype("float32")
            self._farm.send("scada", table.reset_index(), done.receipts)
        self._sent |= read
