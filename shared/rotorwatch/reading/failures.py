"""Reading the log of failures and repairs."""

import re
from collections.abc import Sequence

import pandas as pd

from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import FAILURE_COLUMNS
from rotorwatch.reading.log import Entries, Log, Span, read_log
from rotorwatch.reading.log_columns import FALSE, TRUE, plain
from rotorwatch.reading.log_kind import signs_of_alarms
from rotorwatch.reading.meaning.vocabulary import LOG_TEXT
from rotorwatch.reading.remarks import some
from rotorwatch.reading.sources import Source
from rotorwatch.reading.table import OtherContentError

_ROLES = ("work", "component", "message")
# An oil change or a new filter is no repair.
_TOP_UP = re.compile(
    rf"(?:replac|exchang|swap)\w* (?:of )?(?:\w+ )?(?:{LOG_TEXT['consumable']})\b(?! pump| cool)"
    rf"|\b(?:{LOG_TEXT['consumable']})\w{{0,2}} (?:was |were )?(?:replac|exchang|swap)\w*"
)
_NOTHING_FOUND = re.compile(rf"(?<![a-z])(?:{LOG_TEXT['nothing_found']})\w*")
# "No cracks or wear" and "not damaged" tell of no damage; "not repaired" does not deny any.
_DENIED = re.compile(
    rf"\b(?:no|not|without) (?:(?:any|visible|signs? of|need for|or|nor) )*"
    rf"(?:(?:(?:{LOG_TEXT['damage']})\w*|wear|replacement|repair)\b(?: n?or )?)+"
)
_SERVICE = r"(?:\w+ )?(?:service|maintenance|oil change)(?: visit)?"


def read_failures(
    sources: Sequence[Source],
    config: FarmConfig,
    turbines: Sequence[str] = (),
    span: Span | None = None,
) -> Log:
    """Read a failure log as FAILURE_COLUMNS, its turbine names matched to `turbines`."""
    return read_log(sources, config, turbines, FAILURE_COLUMNS, _failures, span=span)


def _failures(entries: Entries) -> pd.DataFrame:
    source = entries.table.source
    if signs := signs_of_alarms(entries):
        raise OtherContentError(
            f"{source}: this is a status log, since {' and '.join(signs[:2])}. As failures, its "
            "entries would close open alerts. Give it as the status log; or, if these are repairs, "
            "name their component's column under reading.log_columns"
        )
    entries.tell_by_values(_ROLES, ["label"])
    remarks = entries.first("message")
    components, stated = entries.components(remarks)
    says_more = (components == "") | ("component" in entries.told)
    log = pd.DataFrame(
        {
            "turbine": entries.keys["turbine"],
            "time": entries.keys["start"],
            "component": components,
            "remarks": remarks.where(remarks != "", stated.where(says_more, "")),
        }
    )
    healthy = entries.first("label").map(
        lambda label: bool(re.fullmatch("(?i)normal|healthy", label))
    )
    if healthy.any():
        entries.remarks.note("entries labelled normal are no failures, and were left out.", source)
        log = log[~healthy]
    routine = _is_routine(entries, remarks) & ~healthy
    if routine.any():
        told = some(map(repr, remarks.where(remarks != "", stated)[routine].unique()), 3)
        entries.remarks.note(
            f"{routine.sum()} entries of preventive work, inspections or no fault found are no "
            f"failures, and were left out: {told}.",
            source,
        )
        log = log.drop(routine.index[routine])
    unknown = log.index[log["component"] == ""]
    if len(unknown):
        said = stated.where(stated != "", remarks)[unknown].unique()
        sentence = f"no known component in: {some(map(repr, said))}."
        entries.remarks.note(sentence, source)
    return log


def _is_routine(entries: Entries, remarks: pd.Series) -> pd.Series:
    """Work that neither found nor mended damage. The kind of work counts before the remarks."""
    said = remarks.map(plain).astype("str")
    found = said.map(lambda text: _DENIED.sub("", _NOTHING_FOUND.sub("", text)))
    rest = found.map(lambda text: _TOP_UP.sub("routine", text)).astype("str")
    routine = entries.says(rest, "routine") | said.str.fullmatch(_SERVICE)
    corrective = entries.says(rest, "corrective")
    for work in map(entries.take, entries.columns("work")):
        routine |= entries.says(work, "routine") | work.str.fullmatch("(?i)service|pm")
        corrective |= entries.says(work, "corrective") | entries.says(work, "damage")
    cleared = entries.says(said, "nothing_found")
    mended = entries.says(rest, "damage") & ~cleared
    mended |= rest.str.contains("replac|exchang|swap|repair")
    routine |= entries.first("routine_flag").str.fullmatch(TRUE, case=False)
    # A flag that says whether it was a failure counts before the words.
    flag = entries.first("fault_flag")
    is_failure, is_none = (flag.str.fullmatch(words, case=False) for words in (TRUE, FALSE))
    corrective |= is_failure & bool(is_none.any())
    return ((cleared | (routine & ~corrective)) & ~mended) | is_none
