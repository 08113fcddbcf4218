"""`rotorwatch demo --serve`: the simulated farm in the web console."""

import secrets
import signal
import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from pydantic import SecretStr

from rotorwatch.farm.config import FarmConfig
from rotorwatch.simulation.farm import SimulatedFarm
from rotorwatch_services.api.server import http_server
from rotorwatch_services.app import create_app
from rotorwatch_services.cli import terminal
from rotorwatch_services.cli.serve import bound
from rotorwatch_services.console import demo
from rotorwatch_services.scheduler.tasks import open_runtime
from rotorwatch_services.settings import Settings

_HOST = "127.0.0.1"


def serve_demo(farm: SimulatedFarm, config: FarmConfig, folder: Path, port: int) -> None:
    key = f"rw_{secrets.token_urlsafe(32)}"
    # Nothing from the environment: simulated data must never reach a real database.
    settings = Settings.model_construct(data_dir=folder, admin_key=SecretStr(key))
    with suppress(KeyboardInterrupt), bound(_HOST, port) as listener:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with open_runtime(settings) as runtime:
            if demo.is_filled(runtime):
                terminal.say(f"Using the farm in {folder}; delete that folder to start anew.")
            else:
                with terminal.progress_bars() as on_progress:
                    demo.fill(runtime, farm, config, on_progress)
            server = http_server(create_app(runtime, simulated=True))
            address = f"http://{_HOST}:{listener.getsockname()[1]}"
            link = f"{address}/sign-in?next=/farms/{demo.FARM}#key={key}"
            terminal.say(f"Sign in at {link}", "bold")
            terminal.say("The key in this link lasts until you stop the demo with Ctrl-C.")
            if sys.stdout.isatty():  # on a thread, since some browsers are waited for
                threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
            server.run([listener])
