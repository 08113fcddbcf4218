"""From the columns that were met to the signals that they feed.

Of several columns for an operating condition, the plainest is used. A vane's angle and phase
currents keep their names. Power that only rises is taken for a counter, a rotor over 300 rpm for
the generator, and a direction that stays near zero for the vane. A temperature of no clear
component, or of a controller, hub or busbar, gets the part `unassigned`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import bottleneck
import numpy as np
import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.signals import DIRECTIONS, MEASURES, UNASSIGNED, Quantity, Signal
from rotorwatch.reading.column_names import maxima_to_use, named_meaning
from rotorwatch.reading.contradictions import (
    VANE_DEG,
    generates_negative,
    is_absolute,
    is_relative,
)
from rotorwatch.reading.meaning.roles import column_called, first_with_role
from rotorwatch.reading.meaning.signal_names import (
    Meaning,
    is_statistic,
    running_quantity,
    unassigned,
)
from rotorwatch.reading.meaning.units import (
    ENERGY_KWH,
    PER_STEP,
    PER_UNIT,
    conversion,
    split_unit,
    unit_spelled,
    units_of,
)
from rotorwatch.reading.meaning.words import pieces, words
from rotorwatch.reading.remarks import ReadingNotes, some
from rotorwatch.reading.table import Table, as_text
from rotorwatch.reading.unit_guess import guess_units, other_scale
from rotorwatch.reading.value_guess import guess_quantities, is_counter

_SAMPLE_ROWS = 300
_SAMPLED_TURBINES = 3  # of each source
_ENOUGH_TO_DOUBT = 72  # rows
_STEADY_ROWS = 12  # so many equal steps in a row are no gaps
_MOST_POWERS = 4  # of one turbine: at the generator, the converter and the grid, say
# (label, what the values show): the label is impossible, or anonymised power kept it.
_OVERRULED = {("kW", "pu"), ("kW", "W"), ("MW", "kW"), ("MW", "W"), ("degC", "K")}

Beginnings = Callable[[Collection[str]], list[pd.DataFrame]]


@dataclass
class ColumnSurvey:
    """What has been seen of each source column, and the mapping that follows from it."""

    config: FarmConfig
    remarks: ReadingNotes
    span: tuple[pd.Timestamp | None, pd.Timestamp | None] = None, None
    evidence: dict[str, str] = field(default_factory=dict)  # of columns told from their values
    doubts: dict[str, str] = field(default_factory=dict)  # where values belie the name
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
        for name in frame.columns[~bottleneck.allnan(frame.to_numpy(), axis=0)]:
            spans = self._spans.setdefault(name, {})
            known = spans.get(turbine, (first, last))
            spans[turbine] = min(known[0], first), max(known[1], last)
        if len(self._samples[source]) < _SAMPLED_TURBINES:
            self._samples[source].append(frame.iloc[:: len(frame) // _SAMPLE_ROWS + 1].copy())
            if any(self._meaning(name).unit in ENERGY_KWH for name in offered):
                self._step_minutes[source] |= _steps_in_minutes(pd.DatetimeIndex(frame.index))

    def mapping(self, beginnings: Beginnings) -> dict[str, Signal | None]:
        """The configured columns, followed by the new ones.

        `beginnings` gives the first weeks of some columns, should names leave anything open.
        """
        columns = dict(self.config.columns)
        meanings = {name: self._meaning(name) for name in self._sources}
        for name in [name for name in self._sources if name not in columns]:
            columns |= self._configured_alike(name)
        new = [name for name in self._sources if name not in columns]
        meanings |= maxima_to_use(self._sources, self.config)
        corrected = self._corrected(new, meanings) | self._corrected_angles(new, meanings)
        meanings |= corrected
        self._check_one_turbine(new, meanings)
        turned = self._turn_signs(new, meanings)
        meanings |= self._from_values(new, meanings, columns, beginnings)
        guesses = self._guessed_units(meanings)
        for name in sorted(new, key=lambda n: (n not in self._spans, meanings[n].doubt, n)):
            meaning = meanings[name]
            signal = self._signal_name(name, meanings, columns)
            unit = self._unit(name, meaning, guesses) if signal else None
            if signal is None or unit is None:
                columns[name] = Signal(signal=_unused(name, columns), quantity="other")
                continue
            if name in turned:
                self.doubts[name] = "is negative in generation, so its sign was turned"
            if meaning.part == UNASSIGNED and signal != meaning.signal:
                meaning = meaning._replace(component=signal.removesuffix("_temperature"))
            columns[name] = Signal(
                signal=signal,
                quantity=meaning.quantity,
                unit=f"-{unit or 'kW'}" if name in turned else unit,
                component=meaning.component,
                part=meaning.part,
            )
        described = {name: self._described(name) for name in new if name not in corrected}
        columns |= _running_signals(described, columns)
        self._check_ranges(new, columns)
        self._check_scales(columns)
        self._tell(new, columns, meanings, guesses)
        return {name: columns[name] for name in (*self.config.columns, *self._sources)}

    def _configured_alike(self, name: str) -> dict[str, Signal | None]:
        """An entry for a column that bears a signal's name, or a configured one in another case."""
        configured = self.config.columns
        feeding = {
            other: held for other, held in configured.items() if held and held.signal == name
        }
        if feeding and not any(self._side_by_side(name, other) for other in feeding):
            signal = next(iter(feeding.values()))  # written by `convert`, so in canonical units
            unconverted = signal.unit.lstrip("-") in PER_UNIT and not self.config.rated_power_kw
            return {name: signal.model_copy(update={"unit": "pu" if unconverted else ""})}
        twin = column_called(name, configured)
        return {name: configured[twin]} if twin and not self._side_by_side(name, twin) else {}

    def _described(self, name: str) -> str:
        """What a table of descriptions says of a column, or else its name."""
        return name if is_statistic(name) else self._descriptions.get(_code(name), name)

    def _meaning(self, name: str) -> Meaning:
        meaning = named_meaning(self._described(name), self.config)
        has_rear = any(name[:-1] + letter in self._sources for letter in "RB")
        if meaning.unit == "degF" and has_rear:  # that F is for front
            return named_meaning(name[:-1] + "front", self.config)
        return meaning

    def _runs(self, name: str) -> list[pd.Series]:
        """A column's sampled values, for each turbine and source in order of time."""
        parts = (part for source in sorted(self._sources[name]) for part in self._samples[source])
        runs = (part[name] for part in parts if name in part)
        return [(run.dropna() if run.hasnans else run).sort_index() for run in runs]

    def _sampled(self, name: str) -> np.ndarray:
        parts = (part for source in self._sources[name] for part in self._samples[source])
        values = np.concatenate(
            [part[name].to_numpy() for part in parts if name in part] or [np.empty(0)]
        )
        return values[~np.isnan(values)]

    def _corrected(self, new: list[str], meanings: dict[str, Meaning]) -> dict[str, Meaning]:
        """New columns whose values prove their names wrong."""
        corrected = {}
        for name in new:
            meaning = meanings[name]
            if meaning.quantity == "power" and meaning.unit not in ENERGY_KWH:
                if is_counter(self._runs(name)):
                    self.doubts[name] = "only rises, so it is a counter of energy and not the power"
                    corrected[name] = Meaning()
            elif meaning.quantity == "rotor_speed":
                values = self._sampled(name)
                if len(np.unique(values[(values > 300) & (values < 2500)])) > max(
                    11, len(values) / 4
                ):
                    self.doubts[name] = "is too fast for a rotor, so it is the generator's speed"
                    speed: Quantity = "generator_speed"
                    corrected[name] = meaning._replace(quantity=speed, signal=speed, doubt=3)
        return corrected

    def _corrected_angles(self, new: list[str], meanings: dict[str, Meaning]) -> dict[str, Meaning]:
        """New directions that are the vane's angle, and the reverse."""
        directions = [
            name
            for name, meaning in meanings.items()
            if meaning.quantity in DIRECTIONS and meaning.unit != "rad"
        ]
        corrected = {}
        for name in new:
            if name in directions:
                others = [n for n in directions if meanings[n].quantity != meanings[name].quantity]
                compass = min(others, key=lambda other: meanings[other].doubt, default=None)
                if is_relative(self._runs(name), self._runs(compass) if compass else []):
                    self.doubts[name] = (
                        f"stays within {VANE_DEG}° of straight ahead, so it is the vane's angle "
                        "and no direction of the compass"
                    )
                    corrected[name] = Meaning("vane_angle", "vane_angle")
            elif (
                meanings[name].quantity == "other"
                and running_quantity(self._described(name)) == "vane_angle"
                and is_absolute(self._runs(name))
            ):
                self.doubts[name] = "goes round the compass, so it is not the vane's angle"
                corrected[name] = Meaning("wind_direction", "wind_direction", doubt=9)
        return corrected

    def _check_one_turbine(self, new: list[str], meanings: dict[str, Meaning]) -> None:
        """Refuse to use one column of power where most columns are other turbines' power."""
        powers = [n for n in new if meanings[n].quantity == "power" and n in self._spans]
        beside = [name for name in powers[1:] if self._side_by_side(powers[0], name)]
        if len(beside) >= _MOST_POWERS and 3 * len(beside) >= len(self._spans):
            raise InputError(
                f"{min(self._sources[powers[0]])}: {len(beside) + 1} columns of power for one "
                f"turbine ({some(powers, 3)}), as if for several. Begin each heading with its "
                "turbine, as in 'T01.Power', or set those that are not wanted to null under columns"
            )

    def _turn_signs(self, new: list[str], meanings: dict[str, Meaning]) -> set[str]:
        """The new columns in which generation is negative. Their samples are made positive."""
        winds = [name for name, meaning in meanings.items() if meaning.quantity == "wind_speed"]
        turned = set()
        for name in (name for name, meaning in meanings.items() if meaning.quantity == "power"):
            parts = [
                p for source in self._sources[name] for p in self._samples[source] if name in p
            ]
            if not any((part[name].to_numpy() < 0).mean() > 0.25 for part in parts):
                continue
            sample, held = pd.concat(parts), self.config.columns.get(name)
            wind = next((sample[n].to_numpy() for n in winds if n in sample), None)
            label = held.unit.lstrip("-") if held else meanings[name].unit
            scale = conversion("power", label, self.config.rated_power_kw) if label else None
            if not generates_negative(sample[name].to_numpy(), wind, scale and scale[0]):
                continue
            for part in parts:
                part[name] = -part[name]
            if name in new:
                turned.add(name)
            elif held and held.quantity == "power" and not held.unit.startswith("-"):
                self.remarks.note(
                    f"Column {name!r} is negative while the turbines generate; set its unit to "
                    f"-{held.unit or 'kW'} under `columns`."
                )
        return turned

    def _from_values(
        self,
        new: list[str],
        meanings: dict[str, Meaning],
        columns: dict[str, Signal | None],
        beginnings: Beginnings,
    ) -> dict[str, Meaning]:
        """New columns whose names leave open what their values show."""
        # A column called just "Temperature" may be the weather's.
        unnamed = [n for n in new if meanings[n].is_open or meanings[n].signal == "temperature"]
        unnamed = [name for name in unnamed if name in self._spans]
        if not unnamed:
            return {}
        by_doubt = sorted(new, key=lambda name: meanings[name].doubt, reverse=True)
        named: dict[Quantity, str] = {meanings[name].quantity: name for name in by_doubt}
        held = sorted(columns.items(), key=lambda item: item[0] in self._spans)
        named |= {signal.quantity: name for name, signal in held if signal}
        named = {q: name for q, name in named.items() if q not in ("other", "temperature")}
        found = {}
        guesses = guess_quantities(beginnings([*named.values(), *unnamed]), named, unnamed)
        for name, (quantity, evidence) in guesses.items():
            old = meanings[name]
            if old.unit in ("", *units_of(quantity)) and old.quantity != quantity:
                self.evidence[name] = evidence
                own = unassigned(re.findall(r"[^\W_]+", split_unit(name)[0].lower()))
                meaning = own if quantity == "temperature" else Meaning(quantity, quantity)
                found[name] = meaning._replace(unit=old.unit)
        return found

    def _check_ranges(self, new: list[str], columns: dict[str, Signal | None]) -> None:
        """Doubt the columns whose values cannot be what they were taken for."""
        for name in new:
            signal = columns[name]
            if not signal or signal.quantity == "other" or name in self.doubts:
                continue
            values = self._sampled(name)
            scale = conversion(signal.quantity, signal.unit, self.config.rated_power_kw)
            if len(values) < _ENOUGH_TO_DOUBT or scale is None:
                continue
            values = np.sort(values) * abs(scale[0]) + scale[1]
            usual, top = values[len(values) // 2], values[-1]
            unit, low, high = MEASURES[signal.quantity]
            if not low <= usual <= high:
                kind = signal.quantity.replace("_", " ")
                self.doubts[name] = f"usually reads {usual:.4g} {unit}, which no {kind} does"
            elif signal.unit == "W" and 0.15 < top < 20:
                self.doubts[name] = (
                    f"is labelled W, but a peak of {top:.2g} kW is implausible; it may be kW"
                )

    def _check_scales(self, columns: dict[str, Signal | None]) -> None:
        """Note a temperature that is in one scale in one source, and in another in the next."""
        samples = {source: parts[0] for source, parts in self._samples.items() if parts}
        if len(samples) < 2:
            return
        medians = pd.DataFrame({source: part.median() for source, part in samples.items()})
        apart = medians[medians.max(axis=1) - medians.min(axis=1) > 50]
        for name, usual in apart.iterrows():
            signal, cold, hot = columns[str(name)], str(usual.idxmin()), str(usual.idxmax())
            readings = (samples[source][name].dropna().to_numpy() for source in (cold, hot))
            if signal and signal.is_temperature and (scale := other_scale(*readings)):
                self.remarks.note(
                    f"Column {name!r} looks like degC in {cold} but {scale} in {hot}; "
                    "put the unit in each file's column name."
                )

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
                label = meanings[name].unit
                if not label or (label, unit) in _OVERRULED:
                    guesses[name].setdefault(unit, source)
                elif (label, unit) in (("kW", "MW"), ("degC", "degF"), ("K", "degC")):
                    self.doubts[name] = f"is labelled {label}, but its values look like {unit}"
        for shown in guesses.values():
            if "MW" in shown:  # a calm month in MW stays below 1
                shown.pop("pu", None)
        return guesses

    def _unit(self, name: str, meaning: Meaning, guesses: dict[str, dict[str, str]]) -> str | None:
        """The column's unit; None if it is an energy that cannot be turned into power."""
        if meaning.unit in ENERGY_KWH:
            steps = {step for source in self._sources[name] for step in self._step_minutes[source]}
            falls = pd.concat([run.diff() < 0 for run in self._runs(name)] or [pd.Series()])
            counts_up = not falls.mean() > 0.1  # a counter falls only when it is reset
            if counts_up or not steps:
                return None
            return meaning.unit + (PER_STEP if len(steps) > 1 else f"/{steps.pop():g}min")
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
        self,
        new: list[str],
        columns: dict[str, Signal | None],
        meanings: dict[str, Meaning],
        guesses: dict[str, dict[str, str]],
    ) -> None:
        groups: dict[str, list[str]] = defaultdict(list)
        for name in self._sources:
            signal = columns[name]
            if signal is None:
                continue
            unsigned = signal.unit.lstrip("-")
            unit = unit_spelled(unsigned) or unsigned or MEASURES[signal.quantity].unit
            steps = {step for source in self._sources[name] for step in self._step_minutes[source]}
            if unit.endswith("min") and (
                odd := [s for s in steps if not unit.endswith(f"/{s:g}min")]
            ):
                energy = unit.partition("/")[0]
                groups[
                    f"Configured in {unit}, but rows come every {odd[0]:g} minutes, for which the "
                    f"unit is {energy}{PER_STEP}"
                ].append(name)
            shown = [] if signal.quantity == "other" else list(guesses.get(name, ()))
            if name not in new:
                is_close = "/" in unit or {unit, *shown} <= {"pu", "MW"}
                if shown and unit not in shown and not is_close:
                    groups[f"Configured in {unit}, but the values look like {shown[0]}"].append(
                        name
                    )
            elif signal.quantity == "other" and not is_statistic(name) and name not in self.doubts:
                groups["Not recognised, or not needed"].append(name)
            elif signal.quantity == "temperature" and signal.component is None:
                groups["Temperatures of the air, so not monitored"].append(name)
            elif signal.part == UNASSIGNED:
                groups["Temperatures of no known component, each monitored by itself"].append(name)
            if name in new and meanings[name].is_maximum and signal.quantity != "other":
                groups["Maxima, used because there is no average"].append(name)
            if name in new and shown and signal.unit not in ("", "-kW"):
                groups[f"Taken to be in {unit}, from the size of the values"].append(name)
            if unit in PER_UNIT and signal.quantity == "power" and not self.config.rated_power_kw:
                self.remarks.note("Power is per unit and stays so; set rated_power_kw to have kW.")
        for heading, names in groups.items():
            self.remarks.note(f"{heading}: {some(names)}. Edit `columns` to change that.")
        told: dict[str, list[str]] = defaultdict(list)
        for name, evidence in self.evidence.items():
            told[f"{meanings[name].quantity.replace('_', ' ')} ({evidence})"].append(name)
        for kind, names in told.items():
            self.remarks.note(f"Told from the values to be {kind}: {some(names)}.")
        for name in (name for name in new if name in self.doubts):
            self.remarks.note(f"Column {name!r} {self.doubts[name]}. Check it under `columns`.")
        lost_power = any("counter" in doubt for doubt in self.doubts.values())
        if lost_power and not any(s and s.quantity == "power" for s in columns.values()):
            self.remarks.note("Power is missing, and a scan needs it; export the average power.")


def _running_signals(new: dict[str, str], columns: dict[str, Signal | None]) -> dict[str, Signal]:
    """One vane angle and one set of three phase currents, among the columns left over.

    `new` gives each one's description. They keep their own names, under which `convert` has always
    written them.
    """
    left = {n: s for n in sorted(new) if (s := columns[n]) and s.quantity == "other"}
    sets: dict[tuple[Quantity, str], list[str]] = defaultdict(list)
    for name in left:
        if quantity := running_quantity(new[name]):
            stem = re.sub(r"(?i)\d|(?<![a-z])[abcuvw](?![a-z])", "", new[name])
            sets[quantity, stem if quantity == "phase_current" else name].append(name)
    found: dict[str, Signal] = {}
    taken = {signal.quantity for signal in columns.values() if signal}
    for (quantity, _), names in sorted(sets.items(), key=lambda each: len(each[0][1])):
        if quantity not in taken and len(names) == (3 if quantity == "phase_current" else 1):
            taken.add(quantity)
            found |= {n: left[n].model_copy(update={"quantity": quantity}) for n in names}
    return found


def _steps_in_minutes(times: pd.DatetimeIndex) -> set[float]:
    """The usual step of a table's rows, and any other that it keeps for a while."""
    steps = np.diff(times.unique().sort_values().tz_localize(None)) / np.timedelta64(1, "m")
    if not len(steps):
        return set()
    starts = np.flatnonzero(np.diff(steps, prepend=np.nan))
    lasting = steps[starts[np.diff(starts, append=len(steps)) >= _STEADY_ROWS]]
    return set(lasting.tolist()) or {float(np.median(steps))}


def _code(name: str) -> str:
    return " ".join(piece for piece in pieces(name) if piece not in ("avg", "mean", "average"))


def _unused(name: str, columns: dict[str, Signal | None]) -> str:
    """The column's own name, unless that belongs to a signal."""
    taken = {"turbine", "time", *MEASURES, *(held.signal for held in columns.values() if held)}
    while name in taken:
        name += "_other"
    return name
