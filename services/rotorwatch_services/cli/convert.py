"""`rotorwatch convert`: write out what was read."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorwatch_services.cli import options, terminal

if TYPE_CHECKING:
    import pandas as pd


def convert(
    paths: options.Paths,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv or .parquet file.")],
    config: options.Config = None,
    timezone: options.Timezone = None,
) -> None:
    """Write what was read as one table.

    Its columns are turbine, time (UTC) and one per signal.
    """
    from rotorwatch.errors import InputError
    from rotorwatch.python_api import turbine_tables
    from rotorwatch.reading import read_scada

    if out.suffix.lower() not in _WRITERS:
        raise InputError(f"--out {out}: give a file name that ends in {' or '.join(_WRITERS)}.")
    if out.exists() and any(path.exists() and out.samefile(path) for path in paths):
        raise InputError(f"--out {out}: this is also an input; give another name.")
    options.require_folder(out.parent)
    scada = read_scada(paths, options.farm_config(config, timezone), keep_other=True)
    terminal.print_mapping(scada.config)
    terminal.print_notes(scada.notes)
    out.parent.mkdir(parents=True, exist_ok=True)
    _WRITERS[out.suffix.lower()](turbine_tables(scada), out)
    terminal.say(f"Wrote {out}. Turbines: {len(scada.turbines)}.", "bold")


def _write_csv(tables: Iterator[pd.DataFrame], out: Path) -> None:
    from rotorwatch.report.csv_file import csv_text

    with out.open("w", encoding="utf-8", newline="") as stream:
        for position, table in enumerate(tables):
            if table["time"].dt.microsecond.any():  # whole seconds would make samples collide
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
