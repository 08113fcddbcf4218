"""InfluxDB line protocol: `measurement[,tag=value...] field=value[,...] timestamp`."""

import re
from contextlib import suppress
from functools import cache

from rotorwatch.reading.formats.records import (
    Record,
    check_records,
    point_record,
    records_table,
    series_keys,
)
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.table import Table

_KEY = r"(?:[^\\,= ]++|\\.)++"
_VALUE = r'"(?:[^"\\]|\\.)*+"|[^," ]++'
_POINT = re.compile(
    rf"((?:[^\\, ]|\\.)++)((?:,{_KEY}={_KEY})*+) +"
    rf"({_KEY}=(?:{_VALUE})(?:,{_KEY}=(?:{_VALUE}))*+)(?: +(-?\d{{1,19}}))?"
)
_PAIR = re.compile(rf"({_KEY})=({_VALUE})")
_TAG = re.compile(rf",({_KEY})=({_KEY})")
_BOOLEANS = dict.fromkeys(("t", "T", "true", "True", "TRUE"), 1.0) | dict.fromkeys(
    ("f", "F", "false", "False", "FALSE"), 0.0
)


def is_line_protocol(head: bytes) -> bool:
    lines = (line.strip() for line in head.decode(errors="replace").split("\n")[:20])
    return any(_POINT.fullmatch(line) for line in lines if not line.startswith("#"))


def read_line_protocol(data: bytes, source: str, remarks: ReadingNotes) -> Table:
    """A point without a time is rejected: sending it again would make another sample."""

    @cache
    def keys(measurement: str, tags: str) -> tuple[Record, str, str]:
        pairs = {_unescaped(key): _unescaped(value) for key, value in _TAG.findall(tags)}
        return series_keys(_unescaped(measurement), pairs)

    check_records(source, data.count(b"\n"), len(data))
    records, rows = [], []
    for number, text in enumerate(data.decode().split("\n"), 1):
        line = text.strip()
        if not line or line.startswith("#"):
            continue
        point = _POINT.fullmatch(line)
        if point is None or point[4] is None:
            remarks.reject(source, number, "no time" if point else "not line protocol", line)
            continue
        fields = _fields(point[3])
        records.append(point_record(keys(point[1], point[2]), fields, int(point[4])))
        rows.append(number)
    return records_table(source, records, rows)


def _unescaped(text: str) -> str:
    return re.sub(r"\\([,= ])", r"\1", text) if "\\" in text else text


def _fields(text: str) -> dict[str, object]:
    if "\\" not in text and '"' not in text:  # plain floats are the bulk, and need no pattern
        parts = text.replace("=", ",").split(",")
        with suppress(ValueError):
            return dict(zip(parts[::2], map(float, parts[1::2]), strict=True))
    return {_unescaped(key): _field(value) for key, value in _PAIR.findall(text)}


def _field(text: str) -> object:
    if text[0] == '"':
        return re.sub(r'\\(["\\])', r"\1", text[1:-1])
    try:
        return float(text[:-1] if text[-1] in "iu" else text)
    except ValueError:
        return _BOOLEANS.get(text, text)
