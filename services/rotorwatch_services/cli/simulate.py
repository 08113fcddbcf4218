"""rotorwatch simulate"""

from itertools import count
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from rotorwatch_services.cli import terminal


def simulate(
    out: Annotated[Path, typer.Option(help="Folder to write to.", metavar="DIR")],
    turbines: Annotated[int | None, typer.Option(help="Number of turbines.")] = None,
    days: Annotated[int | None, typer.Option(help="Length of the data.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same farm.")] = None,
    start: Annotated[str | None, typer.Option(help="First day, in UTC.", metavar="DATE")] = None,
    failure_rate: Annotated[
        float | None, typer.Option(help="Faults per turbine-year; 0 for none.")
    ] = None,
    format: Annotated[
        Literal["parquet", "csv"], typer.Option(help="Format of the SCADA files.")
    ] = "parquet",
    hot_share: Annotated[
        float | None, typer.Option(help="Share of turbines with a part hot from the first day.")
    ] = None,
    types: Annotated[int | None, typer.Option(help="Number of turbine types: 1 or 2.")] = None,
    routine_work: Annotated[
        bool, typer.Option(help="Plant unlogged service days and greasing spikes.")
    ] = True,
) -> None:
    """Write a simulated farm: SCADA, logs and the planted faults."""
    from rotorwatch import simulation

    options: dict[str, Any] = {
        "turbines": turbines,
        "days": days,
        "seed": seed,
        "start": start,
        "failure_rate": failure_rate,
        "hot_share": hot_share,
        "types": types,
        "routine_work": routine_work,
    }
    farm = simulation.simulate(**{name: v for name, v in options.items() if v is not None})
    with terminal.progress_bars() as on_progress:
        done, total = count(1), len(farm.turbines)
        farm.write(out, format, on_turbine=lambda _: on_progress("Simulating", next(done), total))

    faults = (farm.truth["kind"] == "overheating").sum()
    typer.echo(
        f"Wrote a simulated farm to {out} (turbines: {len(farm.turbines)}, faults: {faults})."
    )
    typer.echo(f"{out / 'truth.csv'} lists every planted event.")
