"""From the columns that were met to the signals that they feed."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.signals import MEASURES, Signal
from rotorwatch.reading.meaning.roles import column_called, first_with_role
from rotorwatch.reading.meaning.signal_names import Meaning, is_statistic, meaning_of
from rotorwatch.reading.meaning.units import ENERGY_KWH, PER_UNIT, split_unit, unit_spelled
from rotorwatch.reading.meaning.words import pieces, words
from rotorwatch.reading.remarks import ReadingNotes, some
from rotorwatch.reading.table import Table, as_text
from rotorwatch.reading.unit_guess import guess_units

_SAMPLE_ROWS = 300
_SAMPLED_TURBINES = 3  # of each source


@dataclass
class ColumnSurvey:
    """What has been seen of each source column, and the mapping that follows from it."""

    config: FarmConfig
    remarks: ReadingNotes
    span: tuple[pd.Timestamp | None, pd.Timestamp | None] = None, None
    _sources: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    _spans: dict[str, dict[str, tuple[pd.Timestamp, pd.Timestamp]]] = field(default_factory=dict)
    _samples: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    _step_minutes: dict[str, set[float]] = field(default_factory=lambda: defaultdict(set))
    _descriptions: dict[str, str] = field(default_factory=dict)

    def take_descriptions(self, table: Table) -> bool:
        """If the table explains coded column names, learn them."""
        names = list(table.columns)
        code, text = first_with_role("tag", names), first_with_role("description", names)
        if not code or not text or any(first_with_role(role, names) for role in ("time", "start")):
            return False
        unit = first_with_role("unit", names) or code
        cells = (as_text(table.columns[name]).to_pylist() for name in (code, text, unit))
        for name, description, symbol in zip(*cells, strict=True):
            suffix = f" [{symbol}]" if unit != code and unit_spelled(symbol) else ""
            if description and not is_statistic(name):
                self._descriptions[_code(name)] = description + suffix
        self.remarks.note("read as descriptions of signal names.", table.source)
        return True

    @property
    def columns(self) -> list[str]:
        return list(self._sources)

    def add(self, source: str, turbine: str, frame: pd.DataFrame, offered: list[str]) -> None:
        for name in offered:
            self._sources[name].add(source)
        first, last = frame.index.min(), frame.index.max()
        self.span = min(self.span[0] or first, first), max(self.span[1] or last, last)
        for name in frame.columns[frame.notna().any().to_numpy()]:
            spans = self._spans.setdefault(name, {})
            known = spans.get(turbine, (first, last))
            spans[turbine] = min(known[0], first), max(known[1], last)
        if len(self._samples[source]) < _SAMPLED_TURBINES:
            self._samples[source].append(frame.iloc[:: len(frame) // _SAMPLE_ROWS + 1].copy())
            moments = pd.DatetimeIndex(frame.index[:1000]).unique().sort_values()
            if len(moments) > 1:
                self._step_minutes[source].add(
                    moments.to_series().diff().dt.total_seconds().median() / 60
                )

    def mapping(self) -> dict[str, Signal | None]:
        """The configured columns, followed by the new ones."""
        columns = dict(self.config.columns)
        meanings = {name: self._meaning(name) for name in self._sources}
        guesses = self._guessed_units(meanings)
        for name in [name for name in self._sources if name not in columns]:
            columns |= self._configured_alike(name)
        new = [name for name in self._sources if name not in columns]
        for name in sorted(new, key=lambda n: (n not in self._spans, meanings[n].doubt, n)):
            meaning = meanings[name]
            signal = self._signal_name(name, meanings, columns)
            unit = self._unit(name, meaning, guesses) if signal else None
            if signal is None or unit is None:
                columns[name] = Signal(signal=_unused(name, columns), quantity="other")
                continue
            columns[name] = Signal(
                signal=signal,
                quantity=meaning.quantity,
                unit=unit,
                component=meaning.component,
                part=meaning.part,
            )
        self._tell(new, columns, guesses)
        return {name: columns[name] for name in (*self.config.columns, *self._sources)}

    def _configured_alike(self, name: str) -> dict[str, Signal | None]:
        """An entry for a column that bears a signal's name, or a configured one in another case."""
        configured = self.config.columns
        feeding = {
            other: held for other, held in configured.items() if held and held.signal == name
        }
        if feeding and not any(self._side_by_side(name, other) for other in feeding):
            signal = next(iter(feeding.values()))  # written by `convert`, so in canonical units
            unconverted = signal.unit in PER_UNIT and not self.config.rated_power_kw
            return {name: signal.model_copy(update={"unit": "pu" if unconverted else ""})}
        twin = column_called(name, configured)
        return {name: configured[twin]} if twin and not self._side_by_side(name, twin) else {}

    def _meaning(self, name: str) -> Meaning:
        described = None if is_statistic(name) else self._descriptions.get(_code(name))
        meaning = meaning_of(described or name, self.config.extra_components)
        has_rear = any(name[:-1] + letter in self._sources for letter in "RB")
        if meaning.unit == "degF" and has_rear:  # that F is for front
            return meaning_of(name[:-1] + "front", self.config.extra_components)
        return meaning

    def _signal_name(
        self, name: str, meanings: dict[str, Meaning], columns: dict[str, Signal | None]
    ) -> str | None:
        """The signal that a column feeds; None if none, or if another column has its quantity."""
        meaning = meanings[name]
        if meaning.quantity == "other":
            return None
        if meaning.quantity == "temperature":
            signal, copy = meaning.signal, 1
            while any(
                held and held.signal == signal and self._clash(name, other, held, meaning)
                for other, held in columns.items()
            ):
                copy += 1
                signal = re.sub("temperature$", f"{copy}_temperature", meaning.signal)
            return signal
        competitors = {n: s for n, s in columns.items() if s and s.quantity == meaning.quantity}
        if not competitors:
            taken = any(held and held.signal == meaning.signal for held in columns.values())
            return None if taken else meaning.signal
        if all(self._is_renaming(name, competitor, meaning) for competitor in competitors):
            return next(iter(competitors.values())).signal
        return None

    def _clash(self, name: str, other: str, held: Signal, meaning: Meaning) -> bool:
        return self._side_by_side(name, other) or held.quantity != meaning.quantity

    def _side_by_side(self, name: str, other: str) -> bool:
        """Whether two columns hold values for one turbine in one source."""
        if self._sources[name].isdisjoint(self._sources.get(other, ())):
            return False
        ours, theirs = self._spans.get(name), self._spans.get(other)
        return not ours or not theirs or not ours.keys().isdisjoint(theirs)

    def _is_renaming(self, name: str, competitor: str, meaning: Meaning) -> bool:
        """Whether a column is the same measurement as another, under another file's name."""
        if self._side_by_side(name, competitor):
            return False
        other = self._meaning(competitor)
        both_plain = other.quantity == meaning.quantity and max(meaning.doubt, other.doubt) <= 0
        if both_plain or words(split_unit(name)[0]) == words(split_unit(competitor)[0]):
            return True
        ours, theirs = self._spans.get(name, {}), self._spans.get(competitor)
        return theirs is not None and all(
            last <= theirs[turbine][0] or first >= theirs[turbine][1]
            for turbine, (first, last) in ours.items()
            if turbine in theirs
        )

    def _guessed_units(self, meanings: dict[str, Meaning]) -> dict[str, dict[str, str]]:
        """By column: each unit that its values show, and a source that shows it."""
        guesses: dict[str, dict[str, str]] = defaultdict(dict)
        for source, samples in self._samples.items():
            for name, unit in guess_units(pd.concat(samples), meanings).items():
                # Anonymised exports scale power to its rating and leave the label.
                if not meanings[name].unit or (meanings[name].unit, unit) == ("kW", "pu"):
                    guesses[name].setdefault(unit, source)
        for shown in guesses.values():
            if "MW" in shown:  # a calm month in MW stays below 1
                shown.pop("pu", None)
        return guesses

    def _unit(self, name: str, meaning: Meaning, guesses: dict[str, dict[str, str]]) -> str | None:
        """The column's unit; None if it is an energy that cannot be turned into power."""
        if meaning.unit in ENERGY_KWH:
            steps = {step for source in self._sources[name] for step in self._step_minutes[source]}
            parts = [
                part[name].dropna()
                for parts in self._samples.values()
                for part in parts
                if name in part
            ]
            falls = pd.concat([part.sort_index().diff() < 0 for part in parts] or [pd.Series()])
            counts_up = not falls.mean() > 0.1  # a counter falls only when it is reset
            return None if counts_up or len(steps) != 1 else f"{meaning.unit}/{steps.pop():g}min"
        shown = guesses.get(name, {})
        if len(shown) > 1:
            where = " but ".join(f"{unit} in {source}" for unit, source in shown.items())
            raise InputError(
                f"column {name!r} seems to be {where}; put the unit in each file's column name, "
                f"as in '{name} [{next(iter(shown))}]', or set its unit under columns"
            )
        unit = next(iter(shown), meaning.unit)
        return "" if unit == MEASURES[meaning.quantity].unit else unit

    def _tell(
        self, new: list[str], columns: dict[str, Signal | None], guesses: dict[str, dict[str, str]]
    ) -> None:
        groups: dict[str, list[str]] = defaultdict(list)
        for name in self._sources:
            signal = columns[name]
            if signal is None:
                continue
            unit = unit_spelled(signal.unit) or signal.unit or MEASURES[signal.quantity].unit
            shown = [] if signal.quantity == "other" else list(guesses.get(name, ()))
            if name not in new:
                is_close = "/" in unit or {unit, *shown} <= {"pu", "MW"}
                if shown and unit not in shown and not is_close:
                    groups[f"Configured in {unit}, but the values look like {shown[0]}"].append(
                        name
                    )
            elif signal.quantity == "other" and not is_statistic(name):
                groups["Not recognised, or not needed"].append(name)
            elif signal.quantity == "temperature" and signal.component is None:
                groups["Temperatures of no known component, so not monitored"].append(name)
            if name in new and shown and signal.unit:
                groups[f"Taken to be in {unit}, from the size of the values"].append(name)
            if unit in PER_UNIT and signal.quantity == "power" and not self.config.rated_power_kw:
                self.remarks.note("Power is per unit and stays so; set rated_power_kw to have kW.")
        for heading, names in groups.items():
            self.remarks.note(f"{heading}: {some(names)}. Edit `columns` to change that.")


def _code(name: str) -> str:
    return " ".join(piece for piece in pieces(name) if piece not in ("avg", "mean", "average"))


def _unused(name: str, columns: dict[str, Signal | None]) -> str:
    """The column's own name, unless that belongs to a signal."""
    taken = {"turbine", "time", *MEASURES, *(held.signal for held in columns.values() if held)}
    while name in taken:
        name += "_other"
    return name
