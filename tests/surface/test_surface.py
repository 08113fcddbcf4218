import pytest

from tests.surface import snapshot
from tests.surface.collect import collect

RELEASED = snapshot.read()
BODY = "route POST /v1/farms/{farm}/webhooks body json"


def test_all_that_was_released_is_still_there(tmp_path):
    found = snapshot.breaks(RELEASED, collect(tmp_path))
    assert not found, "\n".join(found)


def test_a_removal_is_a_break():
    current = {name: kind for name, kind in RELEASED.items() if name != "command scan --seed"}
    assert snapshot.breaks(RELEASED, current) == ["command scan --seed is gone"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"config model seed": "string"}, "config model seed was integer, and is string"),
        ({"command simulate --format allows": "csv"}, "allows no longer: parquet"),
        ({"command scan --seed required": "yes"}, "command scan --seed has become required"),
        ({f"{BODY} team": "string", f"{BODY} team required": "yes"}, "team has become required"),
    ],
)
def test_a_new_type_a_lost_value_or_a_new_demand_is_a_break(change, message):
    [found] = snapshot.breaks(RELEASED, RELEASED | change)
    assert found.endswith(message)


def test_additions_and_dropped_demands_pass():
    current = RELEASED | {
        "command simulate --format allows": "csv | parquet | xlsx",
        "command export": "command",
        "command export --out": "path",
        "command export --out required": "yes",
        f"{BODY} team": "string",
    }
    del current["command scan --out required"]
    assert snapshot.breaks(RELEASED, current) == []


def test_a_repeated_structure_is_stored_once_and_read_back_whole(tmp_path):
    fields = {"": "object", " id": "integer", " name": "string"}
    surface = {reply + field: kind for reply in ("get", "put") for field, kind in fields.items()}
    snapshot.write(surface, tmp_path / "1.txt")
    assert (tmp_path / "1.txt").read_text().endswith("get name: string\nput: same as get\n")
    assert snapshot.read(tmp_path) == surface
