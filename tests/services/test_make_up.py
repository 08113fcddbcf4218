import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil

from tests import farms as toy
from tests.services.servers import wait_for
from tests.services.stack import RemoteFarm, client, environment

SCRIPT = Path(__file__).parents[2] / "deploy" / "up.py"


def test_the_local_stack_serves_and_ctrl_c_leaves_nothing_behind(tmp_path):
    log = tmp_path / "log"
    with log.open("w") as out:
        command = [sys.executable, SCRIPT, "--data-dir", tmp_path, "--port", "0"]
        up = subprocess.Popen(command, env=environment(), stdout=out, stderr=out, process_group=0)

    def ready():
        text = log.read_text()
        assert up.poll() is None, text
        return text.count(" ready") == 6 and re.search(r"Serving on (http://127.0.0.1:\d+)", text)

    try:
        with client(wait_for(ready)[1]) as http:
            RemoteFarm(http, "toy").post_scada(toy.toy_farm(days=2))
        wait_for(lambda: '"Task ended"' in log.read_text())
        postmaster = int((tmp_path / "postgres" / "postmaster.pid").read_text().split()[0])
        started = [*psutil.Process(up.pid).children(), psutil.Process(postmaster)]
    finally:
        if up.poll() is None:
            os.killpg(up.pid, signal.SIGINT)  # as a terminal does
        status = up.wait(240)
    assert status == 0
    assert "Traceback" not in log.read_text()
    assert len(started) == 9
    wait_for(lambda: not any(map(is_alive, started)))


def test_the_local_stack_stops_when_its_database_dies(tmp_path):
    log = tmp_path / "log"
    with log.open("w") as out:
        command = [sys.executable, SCRIPT, "--data-dir", tmp_path, "--port", "0"]
        up = subprocess.Popen(command, env=environment(), stdout=out, stderr=out, process_group=0)
    try:
        wait_for(lambda: "Starting on" in log.read_text() or up.poll() is not None)
        postmaster = int((tmp_path / "postgres" / "postmaster.pid").read_text().split()[0])
        os.kill(postmaster, signal.SIGKILL)
        assert up.wait(240) == 1
    finally:
        if up.poll() is None:
            os.killpg(up.pid, signal.SIGINT)
            up.wait(240)
    assert "PostgreSQL has ended" in log.read_text()


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
