"""A log's turbines: in rows that head their entries, and against those of the SCADA."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from rotorwatch.reading.meaning.roles import with_role
from rotorwatch.reading.meaning.turbine_names import TURBINE_NAME, TurbineNames
from rotorwatch.reading.table import Integers, Mask, Table, distinct
from rotorwatch.reading.times import DATE_LIKE

_SUM = re.compile(r"(?i)\b(?:sub)?(?:total\w*|sum|summe|gesamt)\b|合计|小计")


def are_strangers(names: Collection[str], turbines: Collection[str]) -> bool:
    """Whether these names, which the SCADA lacks, are not even formed as its turbines' are.

    T09 beside T01 is a turbine that was not exported. Serial numbers are the same ones misnamed.
    """

    def form(name: str) -> str:
        return re.sub(r"\d{1,3}", "0", re.sub(r"[\W_]", "", name).casefold())

    return bool(names) and {*map(form, names)}.isdisjoint(map(form, turbines))


def heading_turbines(
    table: Table, columns: Sequence[str], is_entry: Mask, turbines: Collection[str]
) -> tuple[str, Integers, list[str], Mask] | None:
    """Find a report that is grouped by turbine, with each turbine in a row above its entries.

    Args:
        table: The log.
        columns: Where such headings may stand.
        is_entry: The rows that have a time.
        turbines: Those of the SCADA, if there is any.

    Returns:
        The column, each row's position in a list of turbines, that list, and the rows that are
        headings or sums. None if the log is not grouped so.
    """
    if is_entry.all() or not is_entry.any():
        return None
    for column in columns:
        codes, texts = distinct(table.columns[column])
        names = [_turbine_in(text, turbines) for text in texts]
        is_heading = np.array([bool(name) for name in names])[codes] & ~is_entry
        heading = np.maximum.accumulate(np.where(is_heading, np.arange(len(codes)), -1))
        if (heading[is_entry] < 0).any():
            continue
        # Beside its entries the column is empty, or holds their number or their time.
        cells = pd.DataFrame({"heading": heading, "code": codes})[is_entry]
        cells = cells[np.array([bool(t) and not DATE_LIKE.match(t) for t in texts])[cells["code"]]]
        if all(texts[code].isdigit() for code in cells["code"]) and not cells.duplicated().any():
            is_title = np.array(
                [bool(t) and not DATE_LIKE.match(t) and not t.isdigit() for t in texts]
            )
            return column, codes[heading.clip(0)], names, (is_title[codes] | is_heading) & ~is_entry
    return None


def _turbine_in(heading: str, turbines: Collection[str]) -> str:
    """The turbine of a heading such as "Turbine: Hill 4"; empty for a farm's name or a sum."""
    label, _, rest = heading.partition(":")
    text = rest.strip() if rest and with_role("turbine", [label]) else heading
    if _SUM.search(text) or DATE_LIKE.match(text) or heading.isdigit():
        return ""
    if text != heading or TurbineNames({}, turbines)(text) in turbines:
        return text
    if match := TURBINE_NAME.search(text):
        return match[0]
    return text if re.fullmatch(r"\D{1,20}\d{1,4}\D?|\d{1,3}\D{1,4}", text) else ""
