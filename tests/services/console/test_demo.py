import re
import subprocess
import sys

from rotorwatch.farm.config import FarmConfig
from rotorwatch.progress import silent
from rotorwatch.simulation import simulate
from rotorwatch_services.console import demo
from rotorwatch_services.scheduler.tasks import open_runtime
from rotorwatch_services.settings import Settings
from tests.services.console.visitors import Visitor

MAIN = "from rotorwatch_services.cli.main import main; main()"


def test_the_demo_serves_a_simulated_farm_and_leaves_a_real_database_alone(tmp_path, monkeypatch):
    with open_runtime(Settings(data_dir=tmp_path / "console")) as runtime:
        assert not demo.is_filled(runtime)
        config = FarmConfig(model={"name": "linear"})
        demo.fill(runtime, simulate(turbines=3, days=90), config, silent)
    monkeypatch.setenv("ROTORWATCH_DATABASE_URL", "not one that could be opened")
    command = [sys.executable, "-c", MAIN, "demo", "--serve", "--port", "0", "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert "simulated" in server.stdout.readline()
            link = next(line for line in server.stdout if "Sign in" in line)
            address, key = re.search(r"(http://[\d.:]+)/.*#key=(\S+)", link).groups()
            with Visitor(address) as visitor:
                visitor.sign_in(key)
                page = visitor.read("/farms/demo")
        finally:
            server.terminate()
    assert "Simulated data." in page and "T03" in page
    assert server.returncode == 0
