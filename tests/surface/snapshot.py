"""Snapshots of the public surface: how they are stored, and what counts as a break.

A surface maps names to types. A name is a path of words, such as "command scan --out". Two last
words are special: "X allows" lists the values or types that X takes, which may grow, and
"X required" says that a caller must give X.
"""

from pathlib import Path

FOLDER = Path(__file__).parent
UNKNOWN = "unknown"  # an output field that was empty, so that only its name is pinned
_SAME_AS = "same as "


def breaks(released, current):
    """A sentence for each change that would break a user of the `released` surface."""
    found = []
    for name, old in released.items():
        if name.endswith(" required"):
            continue
        if name not in current:
            found.append(f"{name} is gone")
        elif name.endswith(" allows"):
            if lost := _members(old) - _members(current[name]):
                found.append(f"{name} no longer: {', '.join(sorted(lost))}")
        elif old not in (current[name], UNKNOWN):
            found.append(f"{name} was {old}, and is {current[name]}")
    for name in current:
        field, _, last = name.rpartition(" ")
        if last == "required" and name not in released and field.rpartition(" ")[0] in released:
            found.append(f"{field} has become required")
    return found


def _members(allowed):
    return set(allowed.split(" | "))


def read(folder=FOLDER):
    """All that the snapshots in `folder` promise together."""
    surface = {}
    for path in sorted(folder.glob("*.txt")):
        for name, kind in _parse(path.read_text(encoding="utf-8")).items():
            if name.endswith(" allows") and name in surface:
                kind = " | ".join(sorted(_members(kind) | _members(surface[name])))
            surface[name] = kind
    return surface


def _parse(text):
    surface = {}
    for line in text.splitlines():
        name, _, kind = line.partition(": ")
        if kind.startswith(_SAME_AS):
            original = _below(surface, kind.removeprefix(_SAME_AS))
            surface |= {name + rest: each for rest, each in original}
        else:
            surface[name] = kind
    return surface


def write(surface, path):
    """A line for each name. A structure that occurs again refers to its first occurrence."""
    lines, first_of, covered = [], {}, set()
    for name, kind in surface.items():
        if name in covered:
            continue
        structure = _below(surface, name)
        if len(structure) > 2 and (first := first_of.setdefault(structure, name)) != name:
            kind = _SAME_AS + first
            covered |= {name + rest for rest, _ in structure}
        lines.append(f"{name}: {kind}\n")
    path.write_text("".join(lines), encoding="utf-8")


def _below(surface, name):
    """The entry of this name and those within it, named relative to it."""
    within = f"{name} "
    return tuple(
        (each.removeprefix(name), kind)
        for each, kind in surface.items()
        if each == name or each.startswith(within)
    )
