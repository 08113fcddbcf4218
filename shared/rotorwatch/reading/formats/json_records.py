"""JSON: records, objects that hold them, JSON Lines and Telegraf's metrics."""

import json
from collections.abc import Iterator

from rotorwatch.errors import InputError
from rotorwatch.reading.formats.records import (
    Record,
    check_records,
    point_record,
    records_table,
    series_keys,
)
from rotorwatch.reading.meaning.roles import with_role
from rotorwatch.reading.meaning.turbine_names import TURBINE_NAME
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.table import Table, check_shape

_WRAPPERS = {"values", "fields", "tags", "data", "signals", "measurements", "readings", "payload"}
_NESTED = {dict, list}


def read_json(data: bytes, source: str, remarks: ReadingNotes) -> Table:
    check_records(source, data.count(b"{") + data.count(b"["), len(data))
    records: list[Record] = []
    rows: list[int] = []
    try:
        for line, document in _documents(data.decode(), source, remarks):
            for position, record in enumerate(_records(document, {}, source), 1):
                if isinstance(record, dict):
                    records.append(record)
                    rows.append(line or position)
                else:
                    remarks.reject(source, line or position, "not an object", json.dumps(record))
    except RecursionError:
        raise InputError(f"{source}: JSON nested too deeply; send a list of records") from None
    return records_table(source, records, rows)


def _documents(text: str, source: str, remarks: ReadingNotes) -> list[tuple[int, object]]:
    """The one document with line 0, or each line's with its number."""
    try:
        return [(0, json.loads(text))]
    except ValueError as error:
        problem = error
    check_records(source, text.count("\n"), len(text))
    documents, broken = [], []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            if line.strip() and not line.lstrip().startswith(("#", "//")):
                documents.append((number, json.loads(line.rstrip(", "))))
        except ValueError:
            broken.append((number, line))
    objects = sum(isinstance(document, dict) for _, document in documents)
    if not objects or objects < len(broken) or text.lstrip().startswith("["):
        raise InputError(f"{source}: not valid JSON ({problem}); correct it and send it again")
    for number, line in broken:
        remarks.reject(source, number, "not valid JSON", line)
    return documents


def _records(node: object, outer: Record, source: str) -> Iterator[object]:
    """Flat records. Each inherits the plain fields of the objects around it."""
    if isinstance(node, list):
        for item in node:
            yield from _records(item, outer, source)
    elif not isinstance(node, dict):
        yield node
    elif _NESTED.isdisjoint(map(type, node.values())):
        yield {**outer, **node} if outer else node
    elif isinstance(node.get("fields"), dict) and "name" in node and "timestamp" in node:
        tags = node["tags"] if isinstance(node.get("tags"), dict) else {}
        yield point_record(series_keys(str(node["name"]), tags), node["fields"], node["timestamp"])
    else:
        yield from _nested_records(_flat(node), outer, source)


def _nested_records(node: Record, outer: Record, source: str) -> Iterator[object]:
    lists = {key: value for key, value in node.items() if isinstance(value, list) and value}
    shared = outer | {key: value for key, value in node.items() if not isinstance(value, list)}
    holders = {key: value for key, value in lists.items() if dict in map(type, value)}
    grid = next((value for value in lists.values() if isinstance(value[0], list)), None)
    if holders:
        # The time of an envelope is when it was sent, and must not replace the records' own.
        for key, items in holders.items():
            own = [name for item in items[:1] if isinstance(item, dict) for name in item]
            sent = with_role("time", shared) if with_role("time", own) else []
            inherited = {name: value for name, value in shared.items() if name not in sent}
            if TURBINE_NAME.fullmatch(key):
                inherited["turbine"] = key
            yield from _records(items, inherited, source)
    elif grid and "columns" in lists:
        names = [str(name) for name in lists["columns"]]
        index = lists.get("index", [])
        for position, row in enumerate(grid):
            fits = isinstance(row, list) and len(row) == len(names)
            label = {"index": index[position]} if len(index) == len(grid) else {}
            yield shared | label | dict(zip(names, row, strict=True)) if fits else row
    elif with_role("time", lists):
        if len({len(column) for column in lists.values()}) > 1:
            raise InputError(f"{source}: its lists differ in length; give each a value per time")
        check_shape(source, len(next(iter(lists.values()))), len(node))
        for row in zip(*lists.values(), strict=True):
            yield shared | dict(zip(lists, row, strict=True))
    elif [] not in node.values() or with_role("time", shared):
        yield shared


def _flat(node: Record, prefix: str = "") -> Record:
    flat: Record = {}
    for key, value in node.items():
        if not isinstance(value, dict):
            flat[prefix + key] = value
        elif key.lower() == "value":  # PI gives a state such as "I/O Timeout" as an object
            flat[prefix + key] = f"state {value.get('Name', '')}"
        else:
            flat |= _flat(value, prefix if key.lower() in _WRAPPERS else f"{prefix}{key}.")
    return flat
