"""rotorwatch demo."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from rotorwatch_services.cli import options, terminal
from rotorwatch_services.cli.scan import scan_and_report


def demo(
    out: options.OutDir = Path("out/demo"),
    seed: options.Seed = None,
    serve: Annotated[
        bool, typer.Option("--serve", help="Show it in the web console, in place of a report.")
    ] = False,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="For --serve. 0: any.")
    ] = 8000,
) -> None:
    """Scan a simulated farm of 24 turbines over 2 years."""
    from rotorwatch.simulation.demo import DAYS, demo_farm

    terminal.say("This farm is simulated: 24 turbines, 2 years, with many planted faults.", "bold")
    config = options.farm_config(None, None, seed=seed).model_copy(update={"name": "Demo farm"})
    if serve:
        from rotorwatch_services.cli.demo_console import serve_demo

        options.require_folder(out)
        start = datetime.now(UTC).date() - timedelta(days=DAYS)  # so that it ends today
        return serve_demo(demo_farm(config.model.seed, start), config, out / "console", port)
    farm = demo_farm(config.model.seed)
    scada = [farm.scada(turbine) for turbine in farm.turbines]
    return scan_and_report(
        scada, out, simulated=True, failures=farm.failures, status=farm.status, config=config
    )
