"""rotorwatch scan and rotorwatch demo."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rotorwatch_services.cli import options, terminal

if TYPE_CHECKING:
    from rotorwatch.reading.farm import Sources

_DEMO_DAYS = 730


def scan(
    paths: options.Paths,
    out: options.OutDir,
    failures: options.Failures = None,
    status: options.Status = None,
    config: options.Config = None,
    train_until: options.TrainUntil = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="Model to learn, or a saved one, which a later --train-until fine-tunes.",
        ),
    ] = None,
    timezone: options.Timezone = None,
    seed: options.Seed = None,
) -> None:
    """Find failing components in SCADA files, and write a report."""
    from rotorwatch.detection.model_file import read_detector

    saved = None
    if model is not None and (Path(model).suffix or Path(model).name != model):
        saved, model = Path(model), None
    base = read_detector(saved).config if saved and not config else config
    farm = options.farm_config(base, timezone, model, seed)
    logs: dict[str, Any] = {"failures": failures, "status": status}
    _run(paths, out, config=farm, train_until=train_until, model=saved, **logs)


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
    from rotorwatch.simulation import simulate

    terminal.say("This farm is simulated: 24 turbines, 2 years, with planted faults.", "bold")
    config = options.farm_config(None, None, seed=seed).model_copy(update={"name": "Demo farm"})
    simulated = partial(simulate, 24, _DEMO_DAYS, config.model.seed, hot_share=1 / 24)
    if serve:
        from rotorwatch_services.cli.demo_console import serve_demo

        options.require_folder(out)
        start = datetime.now(UTC).date() - timedelta(days=_DEMO_DAYS)  # so that it ends today
        return serve_demo(simulated(start=start), config, out / "console", port)
    farm = simulated()
    scada = [farm.scada(turbine) for turbine in farm.turbines]
    return _run(
        scada, out, simulated=True, failures=farm.failures, status=farm.status, config=config
    )


def _run(scada: Sources, out: Path, simulated: bool = False, **arguments: Any) -> None:
    """Scan with these keyword `arguments`, write the results to `out`, and print a summary."""
    from rotorwatch.report.files import write_scan
    from rotorwatch.scan import scan

    options.require_folder(out)
    with terminal.progress_bars() as on_progress:
        result = scan(scada, on_progress=on_progress, **arguments)
        on_progress("Writing", 0, 1)
        write_scan(result, out, simulated=simulated)
    terminal.print_mapping(result.config)
    terminal.print_notes(result.notes)
    terminal.print_summary(result)
    terminal.say(f"\nReport: {out / 'report.html'}", "bold")
