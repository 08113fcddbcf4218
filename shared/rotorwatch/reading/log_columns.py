"""What a log's columns hold, told from their values where the headings do not say."""

import re
from collections.abc import Callable, Collection, Sequence

from rotorwatch.reading.meaning.components import component_in_text
from rotorwatch.reading.meaning.roles import with_role
from rotorwatch.reading.meaning.turbine_names import TurbineNames
from rotorwatch.reading.meaning.vocabulary import LOG_TEXT
from rotorwatch.reading.meaning.words import pieces, unaccented
from rotorwatch.reading.table import Table, distinct
from rotorwatch.reading.times import CLOCK_LIKE, DATE_LIKE

TRUE = "true|yes|y|-?1(?:[.,]0+)?(?:e[+]?0+)?|x|wahr|ja|si|sim|oui|evet|是|\uff11"
FALSE = "false|no|n|0(?:[.,]0+)?(?:e[+]?0+)?|falsch|nein|nao|non|hayir|否|\uff10"
_ALARM = r"(?:(?:alarm|event|fault|error|warning)[ _-]?)?"
ON = (
    rf"{_ALARM}(?:on|set|start|begin|act|active|activated|raised|triggered|came|come|coming"
    r"|incoming|\+|kommt|gekommen|inicio|activada|触发|发生|开始)"
)
OFF = (
    rf"{_ALARM}(?:off|reset|end|rtn|inactive|deactivated|clear|cleared|gone|went|going|outgoing|-"
    r"|geht|gegangen|fin|fim|desactivada|复位|恢复|结束)"
)
_GRADE = re.compile(rf"(?:{LOG_TEXT['fault']}|{LOG_TEXT['stop']}|{LOG_TEXT['warning']})")
_WORK = re.compile(rf"(?:{LOG_TEXT['routine']}|{LOG_TEXT['corrective']})")
_CODE = re.compile(r"[a-z]{0,4}[ _-]?\d{1,10}(?:[_:-]\d+)*")


def plain(text: str) -> str:
    """Text in the form of the vocabulary's `log_text`."""
    return " ".join(re.findall(r"[^\W_]+", unaccented(text).lower()))


def heading_says(name: str, kind: str) -> bool:
    """Whether a heading holds one of the vocabulary's terms of this kind."""
    return bool(re.search(f"(?<![a-z])(?:{LOG_TEXT[kind]})", " ".join(pieces(name))))


def counts_rows(table: Table, name: str) -> bool:
    """Whether a column only numbers the entries, by its heading and since no cell repeats."""
    return (
        bool(with_role("row_number", [name]))
        and len(distinct(table.columns[name])[1]) == len(table) > 1
    )


def _cells(table: Table, name: str) -> list[str]:
    return [unaccented(text).lower() for text in table.sample(name)]


def is_flag(table: Table, name: str) -> bool:
    """Whether a column holds yes and no, but for a stray cell such as "n/a"."""
    cells = _cells(table, name)
    others = {text for text in set(cells) if not re.fullmatch(f"{TRUE}|{FALSE}", text)}
    is_rare = len(others) <= 2 and 4 * sum(text in others for text in cells) <= len(cells)
    return bool(cells) and is_rare and not any(map(str.isdigit, others))


def column_of_turbines(table: Table, names: Sequence[str], turbines: Collection[str]) -> str | None:
    """The column that names the SCADA's turbines. Bare numbers must name several of them."""
    for name in names:
        cells, spelled = table.sample(name), TurbineNames({}, turbines)
        known = [text for text in cells if spelled(text) in turbines]
        by_chance = all(map(str.isdigit, known)) and (len(set(known)) < 2 or known != cells)
        by_chance |= all(map(str.isdigit, known)) and counts_rows(table, name)
        if 2 * len(known) > len(cells) and not by_chance:
            return name
    return None


def _is_switch(cells: list[str]) -> bool:
    """Both on and off, among a few other kinds of event at most. A dash may mean "nothing"."""
    labels = set(cells)
    on, off = ({text for text in labels if re.fullmatch(words, text)} for words in (ON, OFF))
    return bool(on and off) and (labels == on | off or (len(labels) <= 8 and off != {"-"}))


def _is_label(cells: list[str], pattern: re.Pattern[str]) -> bool:
    """A few labels of a word or two, some of which start as the pattern does."""
    labels = {plain(text) for text in cells}
    is_short = all(len(label.split()) <= 2 and len(label) <= 20 for label in labels)
    return is_short and len(labels) <= 12 and any(map(pattern.match, labels))


def _names_components(cells: list[str]) -> bool:
    is_short = all(len(text.split()) <= 4 for text in cells)
    return is_short and 2 * sum(bool(component_in_text(text)) for text in cells) > len(cells)


def _is_code(cells: list[str]) -> bool:
    """Codes recur, unlike row numbers."""
    numbers = [int(text) for text in cells if text.isascii() and text.isdigit() and len(text) < 12]
    is_count = len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(cells)))
    recurs = len(cells) < 50 or len(set(cells)) < 0.7 * len(cells)
    return all(map(_CODE.fullmatch, cells)) and recurs and not is_count


def _is_message(cells: list[str]) -> bool:
    texts = [text for text in cells if not DATE_LIKE.match(text) and not CLOCK_LIKE.match(text)]
    worded = sum(bool(re.search(r"[^\W\d]{3}.* |[\u4e00-\u9fff]{2}", text)) for text in texts)
    return 2 * worded >= len(cells) and (len(set(cells)) > 1 or len(cells) == 1)


_TESTS: dict[str, Callable[[list[str]], bool]] = {
    "transition": _is_switch,
    "severity": lambda cells: _is_label(cells, _GRADE),
    "work": lambda cells: _is_label(cells, _WORK),
    "component": _names_components,
    "code": _is_code,
    "message": _is_message,
}


def column_by_values(table: Table, names: Sequence[str], role: str) -> str | None:
    """The first of these columns whose values suit the role; for a message, the wordiest."""
    samples = {name: cells for name in names if (cells := _cells(table, name))}
    fitting = [n for n, cells in samples.items() if _TESTS[role](cells) and not is_flag(table, n)]
    if role == "code":
        fitting = [name for name in fitting if not counts_rows(table, name)]
    if role == "message":
        fitting.sort(key=lambda name: -sum(map(len, set(samples[name]))))
    return next(iter(fitting), None)
