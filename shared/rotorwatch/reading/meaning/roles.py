"""Columns that are not signals: turbine, time, tag, message and the like."""

import re
from collections.abc import Iterable
from functools import lru_cache

from rotorwatch.reading.meaning.vocabulary import HEADINGS
from rotorwatch.reading.meaning.words import pieces

_TURBINE = "(?:wind)?turbine?s?|wtgs?|wt|wea|wec|wka|turb|aerogenerador|turbina|anlagen?"
_ID = "(?:name|title|id|no|nr|number|nummer|num|code|tag|label|ref|identifier|sn|serial)"
_DATE = "date|datum|fecha|data|day|dato|tarih|日期"
_CLOCK = "time|zeit|uhrzeit|hora|heure|tid|saat|zaman|时间"
_STAMP = (
    f"(?:dt|pc|t|ttime|local|utc|event|sample|record|log|measurement|system|scada|unix|epoch)?"
    f"(?:time?stamps?|(?:{_DATE})(?:and|und|y|et)?(?:{_CLOCK})(?:stamp)?|{_CLOCK}|{_DATE}|stamp|"
    "zeitstempel|zeitpunkt|horodatage|epoch|ts|dt|utc|period|interval)"
)
_ZONE = r"(?:utc\d*|gmt\d*|local|cet|z|iso|s|ms|us|ns|unix|epoch|[dmyhs]{6,})*"
_START = "start(?:ed)?|begin|beginn|from|von|on|detected|raised|occurred|activated|ini|inicio|debut"
_END = "end(?:ed)?|ende|to|bis|off|reset|cleared|stop|finish(?:ed)?|resolved|until|fin"
_EVENT = "(?:event|alarm|warning|status|fault|failure|error|log|downtime|outage|stop|repair)?"

# role: patterns over the name's letters and digits, the most telling first
_ROLES = {
    "turbine": (
        f"(?:{_TURBINE})(?:name|title)?",
        f"(?:{_TURBINE}){_ID}|{_ID}(?:of)?(?:{_TURBINE})",
        f"(?:asset|station|device|machine|equipment){_ID}?|(?:unit|plant|system|fan){_ID}",
        "(?:alternative)?title|serial(?:no|number)?",
    ),
    "maybe_turbine": ("unit|plant|name|id|source|object|system|location",),
    "time": (f"(?:{_STAMP})?(?:utc|gmt)(?:{_STAMP})?", f"{_STAMP}{_ZONE}", "t"),
    "start": (
        f"{_EVENT}(?:{_STAMP})?(?:{_START})(?:{_STAMP}|at)?{_ZONE}",
        f"{_EVENT}{_STAMP}(?:of{_EVENT})?{_ZONE}|when|(?:failed|reported)(?:at|on)?",
    ),
    "end": (f"{_EVENT}(?:{_STAMP})?(?:{_END})(?:{_STAMP}|at)?{_ZONE}",),
    "duration": ("(?:duration|dauer)(?:s|sec|seconds|min|minutes|h|hours|hhmmss)?",),
    "tag": (
        "(?:tag|signal|variable|parameter|point|channel|sensor|metric|field|item)(?:name|path|id)?",
        "measurement|path|name|key",
    ),
    "value": ("(?:value|val|wert|valor|valeur|reading)(?:avg|mean)?", "avg|mean|average|v"),
    "quality": ("(?:data|opc)?quality(?:code|flag)?|qual|(?:is)?good", "status(?:code)?|q|flag"),
    "unit": ("units?|uom|einheit|unit(?:long)?name|unitsabbreviation|engunits?",),
    "description": ("(?:variable|signal)?longname|(?:signal|tag|sensor)?description",),
    "component": (
        "(?:failed|main|affected)?component(?:name|group)?",
        f"{_EVENT}subsystem",
        "(?:sub)?(?:system|assembly)|part",
        "(?!.*(?:cost|temp|serial|count|age$)).*(?:component|subsystem|assembly).*",
    ),
    "message": (
        f"{_EVENT}(?:message|msg|text|description|desc|remarks?)",
        "(?:event|alarm|warning|status|fault|error)name|comments?|notes?|details?",
        "failure(?:mode|type)?|fault|cause|reason|action|alarm|event",
    ),
    "code": (
        f"{_EVENT}code",
        "(?:alarm|warning|status|fault|error)(?:id|no|nr|num|number)|main(?:status|warning|alarm|fault|error)",
    ),
    "severity": (
        f"{_EVENT}(?:severity|level|class|type|priority)",
        f"status|state|{_EVENT}cat(?:egory)?",
    ),
    "category": (r"iec\d*(?:category|class|state)?", "(?:availability|downtime)?category"),
    "transition": (
        f"{_EVENT}(?:state|transition|toggle|onoff|(?:is)?active|action|type)|status|event|value",
    ),
    "label": ("eventlabel|label",),
    # These hold only for a column of yes and no, so any heading with the word will do.
    "fault_flag": (
        "(?:is|has)?(?:forced|fault|error|failure|trip)(?:msg|flag|stop|outage|ed)?",
        "(?!no|.*(?:default|ack|reset|clear|code|count)).*"
        "(?:forced|fault|error|fail|trip|breakdown|unplanned|unscheduled|corrective).*",
    ),
    "stop_flag": ("(?!no).*(?:stop|shutdown|downtime|outage|standstill|unavail).*",),
    "running_flag": ("(?!un|.*(?:unavail|affect|impact|loss)).*(?:availab|running|producing).*",),
    "warning_flag": ("(?:is|has)?warn(?:ing)?(?:msg|flag)?", ".*warn.*"),
    "routine_flag": ("(?:is)?(?:planned|scheduled|preventive|preventative|routine).*",),
    "row_number": (r"(?:seq\w*|row|entry|record|line|item)?(?:no|nr|num|number|id)?|index|序号",),
    "clerical_time": (".*(?:ack|creat|updat|modif|export|insert|receiv|import|report|sync).*",),
    "clock": (
        f"(?!.*(?:down|diff|dura|total|lost|run|stop)).*(?:{_CLOCK}|stamp|clock|hour|hhmm).*",
    ),
    "site": ("site",),
    "work": ("work",),
}
# The headings of other languages rank with the most telling.
_PATTERNS = {
    role: [re.compile("|".join([first, *HEADINGS.get(role, ())])), *map(re.compile, others)]
    for role, (first, *others) in _ROLES.items()
}


@lru_cache(maxsize=2**14)
def _letters(name: str) -> str:
    return "".join(pieces(re.sub(r" #\d+$|[(\[][A-Za-z]+/[A-Za-z_]{3,}[)\]]| \[.*\]$", "", name)))


def with_role(role: str, names: Iterable[str], ranks: int | None = None) -> list[str]:
    """The names that suit a role, the best first; `ranks` keeps only the surest kinds."""
    spelled = {name: _letters(name) for name in names}
    found = (
        name
        for pattern in _PATTERNS[role][:ranks]
        for name, letters in spelled.items()
        if pattern.fullmatch(letters)
    )
    return list(dict.fromkeys(found))


def first_with_role(role: str, names: Iterable[str], ranks: int | None = None) -> str | None:
    return next(iter(with_role(role, names, ranks)), None)


def column_called(wanted: str | None, names: Iterable[str]) -> str | None:
    """The column that an option names, whatever its case and padding."""
    key = "".join((wanted or "").split()).casefold()
    return next((name for name in names if "".join(name.split()).casefold() == key), None)
