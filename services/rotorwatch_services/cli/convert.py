"""`rotorwatch convert`: write out what was read."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorwatch_services.cli import options, terminal

if TYPE_CHECKING:
    import pandas as pd

    from rotorwatch.farm.config import FarmConfig
    from rotorwatch.reading import Scada


_STATUS_COLUMNS = ["turbine", "start", "end", "code", "message", "component", "forced"]


def convert(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH...", help="SCADA files or folders.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv or .parquet file.")] = ...,  # type: ignore[assignment]
    config: options.Config = None,
    timezone: options.Timezone = None,
    failures: options.Failures = None,
    status: options.Status = None,
) -> None:
    """Write what was read as one table.

    Its columns are turbine, time (UTC) and one per signal. With --failures or --status that log
    is written instead, and any SCADA serves to read it.
    """
    from rotorwatch.errors import InputError
    from rotorwatch.python_api import turbine_tables
    from rotorwatch.reading import read_scada

    log = failures or status
    if (failures and status) or not (paths or log):
        raise InputError("Give SCADA files, or one log: --failures or --status.")
    if out.suffix.lower() not in _WRITERS:
        raise InputError(f"--out {out}: give a file name that ends in {' or '.join(_WRITERS)}.")
    inputs = [path for path in (*(paths or ()), log) if path and path.exists()]
    if out.exists() and any(map(out.samefile, inputs)):
        raise InputError(f"--out {out}: this is also an input; give another name.")
    options.require_folder(out.parent)
    farm = options.farm_config(config, timezone)
    scada = read_scada(paths, farm, keep_other=not log) if paths else None
    if log:
        table = _log_table(log, log is status, scada, farm)
        tables, count = iter([table]), f"Entries: {len(table)}"
    else:
        assert scada
        terminal.print_mapping(scada.config)
        terminal.print_notes(scada.notes)
        tables, count = turbine_tables(scada), f"Turbines: {len(scada.turbines)}"
    out.parent.mkdir(parents=True, exist_ok=True)
    _WRITERS[out.suffix.lower()](tables, out)
    terminal.say(f"Wrote {out}. {count}.", "bold")


def _log_table(path: Path, is_status: bool, scada: Scada | None, farm: FarmConfig) -> pd.DataFrame:
    from rotorwatch.cleaning.stops import with_stops_from_scada
    from rotorwatch.cleaning.wind import hourly_wind
    from rotorwatch.reading import read_failures, read_status

    read = read_status if is_status else read_failures
    log = (
        read([path], scada.config, list(scada.turbines), scada.span)
        if scada
        else read([path], farm)
    )
    terminal.print_notes(log.notes)
    table = log.table
    if is_status and scada:
        winds = (
            (name, hourly_wind(samples, scada.config)) for name, samples in scada.turbines.items()
        )
        table, notes = with_stops_from_scada(table, winds, scada.config)
        terminal.print_notes(notes)
    return table[_STATUS_COLUMNS] if is_status else table


def _write_csv(tables: Iterator[pd.DataFrame], out: Path) -> None:
    from rotorwatch.report.csv_file import csv_text

    with out.open("w", encoding="utf-8", newline="") as stream:
        for position, table in enumerate(tables):
            if (
                "time" in table and table["time"].dt.microsecond.any()
            ):  # whole seconds would make samples collide
                table["time"] = table["time"].dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
            text = csv_text(table)
            stream.write(text.partition("\n")[2] if position else text)


def _write_parquet(tables: Iterator[pd.DataFrame], out: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    first = pa.Table.from_pandas(next(tables), preserve_index=False)
    with out.open("wb") as stream, pyarrow.parquet.ParquetWriter(stream, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(pa.Table.from_pandas(table, first.schema, preserve_index=False))


_WRITERS = {".csv": _write_csv, ".parquet": _write_parquet}
