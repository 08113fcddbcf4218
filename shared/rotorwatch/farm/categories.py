"""The information categories of IEC 61400-26-1, and the names that logs give them."""

import re
from typing import Literal, get_args

# In the standard's order of priority: where two apply at once, the later one counts.
Category = Literal[
    "full_performance",
    "partial_performance",
    "ready_standby",
    "technical_standby",
    "out_of_environmental_specification",
    "requested_shutdown",
    "out_of_electrical_specification",
    "scheduled_maintenance",
    "planned_corrective_action",
    "forced_outage",
    "suspended",
    "force_majeure",
    "information_unavailable",
]
CATEGORIES: tuple[Category, ...] = get_args(Category)

# Words, and the abbreviations of the 2011 and 2019 editions. The first that fits counts.
_SPELLINGS: dict[Category, str] = {
    "force_majeure": r"majeure|^iafm$",
    "suspended": r"suspended|^ianos$",
    "forced_outage": r"forced|un(?:scheduled|planned)|^ianofo$",
    "planned_corrective_action": r"corrective|^ianopca$",
    "scheduled_maintenance": r"maintenance|^ianosm$",
    "out_of_electrical_specification": r"electrical spec|\bgrid\b(?! curtail)|^iao(?:ng|os)el$",
    "requested_shutdown": r"requested|^iao(?:ng|os)rs$",
    "out_of_environmental_specification": r"environment|weather|^iao(?:ng|os)en[co]?$",
    "ready_standby": r"ready stand ?by|^iaosrs$",
    "technical_standby": r"stand ?by|^iao(?:ng|os)ts$",
    "partial_performance": r"partial perf|derat|^iao[gs]pp$",
    "full_performance": r"full perf|^iao[gs]fp$",
    "information_unavailable": r"information unavailable|^iu$",
}


def category_named(text: str) -> Category | Literal[""]:
    """The category that a log's cell names; empty if it names none."""
    words = " ".join(re.findall(r"[a-z]+", text.lower()))
    return next((name for name, terms in _SPELLINGS.items() if re.search(terms, words)), "")


def category_title(category: str) -> str:
    """The standard's name for it."""
    return category.replace("_", " ").capitalize()
