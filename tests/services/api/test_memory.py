"""Small bodies that unpack or spread into gigabytes, against a server that may not have them."""

import gzip
import resource

import psutil
import pytest

from tests.services.api.serving import CSV, NORTH
from tests.services.stack import RemoteFarm, Stack

MIB = 2**20
HEADROOM = 800 * MIB  # for each of two uploads at once, within the chart's 2 GiB


def floods():
    """Route, body, and the status that it gets."""
    flood = b"turbine,time,power\n" + b"T,x,1\n" * 20_000_000
    yield "scada", flood, 200
    yield "failures", flood, 413
    yield "scada", b'{"turbine":"T","time":1600000000,"power":1}\n' * 2_000_000, 413
    sparse = (f"T,{1_500_000_000 + 600 * n},oil_{n % 1000}_temp,1\n" for n in range(190_000))
    yield "scada", b"turbine,time,tag,value\n" + "".join(sparse).encode(), 413
    ahead = (f"T,{3_000_000_000 + 60 * n},1\n" for n in range(300_000))
    yield "scada", b"turbine,time,power\n" + "".join(ahead).encode(), 200


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_no_flood_takes_the_server_over_its_memory_or_fills_the_database(tmp_path):
    with Stack(tmp_path) as stack, stack.serving():
        farm = RemoteFarm(stack.http, "north")
        farm.post("scada", CSV)
        pid = stack.processes["api"].pid
        cap = psutil.Process(pid).memory_info().data + HEADROOM
        resource.prlimit(pid, resource.RLIMIT_DATA, (cap, cap))
        for kind, body, status in floods():
            packed, headers = gzip.compress(body, 1), {"Content-Encoding": "gzip"}
            reply = stack.http.post(f"{NORTH}/{kind}", content=packed, headers=headers)
            assert reply.status_code == status, reply.text[:300]
            assert status != 200 or len(reply.json()["rejected"]) == 10_000
        with stack.engine.connect() as db:
            assert db.exec_driver_sql("SELECT count(*) FROM rejected_rows").scalar() == 20_000
