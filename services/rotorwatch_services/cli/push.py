"""`rotorwatch push`: upload files to a server."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorwatch_services.cli import options, terminal

if TYPE_CHECKING:
    from rotorwatch_services.senders.farm_client import FarmClient, Receipts

Url = Annotated[str, typer.Option("--url", metavar="URL", help="Address of the Rotorwatch API.")]
Farm = Annotated[str, typer.Option(metavar="NAME", help="The farm on that server.")]
Key = Annotated[
    str | None, typer.Option("--key", envvar="ROTORWATCH_KEY", metavar="KEY", help="API key.")
]
Retries = Annotated[
    int, typer.Option(min=0, max=100, metavar="N", help="Further tries of a failed request.")
]
RETRIES = 5  # half a minute, in which a server can restart

_REJECTED_SHOWN = 20


def push(
    url: Url,
    farm: Farm,
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH...", help="SCADA files or folders.")
    ] = None,
    failures: options.Failures = None,
    status: options.Status = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A farm.yaml to store as the farm's.")
    ] = None,
    timezone: options.Timezone = None,
    scan: Annotated[bool, typer.Option("--scan", help="Then scan, and wait for it.")] = False,
    train_until: options.TrainUntil = None,
    key: Key = None,
    retries: Retries = RETRIES,
) -> None:
    """Upload SCADA and logs to a server. Sending the same data again changes nothing."""
    from rotorwatch.errors import InputError
    from rotorwatch.farm.config_file import load_config
    from rotorwatch_services.senders.push import push as push_files

    if not (paths or failures or status or config):
        raise InputError("Nothing to push; give SCADA files, --failures, --status or --config.")
    if train_until and not scan:
        raise InputError("--train-until needs --scan.")
    given = load_config(config) if config else None
    zone = options.farm_config(None, timezone).timezone
    with farm_client(url, farm, key, retries) as client:
        with terminal.progress_bars() as on_progress:
            receipts = push_files(client, paths or (), failures, status, given, zone, on_progress)
        print_remarks(receipts)
        for kind in receipts.rows | receipts.known_rows:
            known = receipts.known_rows[kind]
            had = f", of which the server had {known:,}" if known else ""
            terminal.say(f"Rows of {kind} sent: {receipts.rows[kind] + known:,}{had}.", "bold")
        if scan:
            terminal.say("Scanning.")
            result = client.scan(train_until)
            if result["state"] == "failed":
                raise InputError(f"The data is stored, but its scan failed: {result.get('error')}")
            terminal.say(f"Scan {result['id']} is done. Alerts: {client.address}/alerts", "bold")


@contextmanager
def farm_client(url: str, farm: str, key: str | None, retries: int) -> Iterator[FarmClient]:
    from rotorwatch.errors import InputError
    from rotorwatch_services.senders.connection import Connection
    from rotorwatch_services.senders.farm_client import FarmClient

    if not key or key.isspace():
        raise InputError("No API key; set ROTORWATCH_KEY, or give --key.")
    with closing(Connection(url, f"Bearer {key.strip()}", None, retries, warn)) as connection:
        yield FarmClient(connection, farm)


def warn(text: str) -> None:
    terminal.errors.print(text, style="yellow", soft_wrap=True)


def print_remarks(receipts: Receipts) -> None:
    terminal.print_notes(note for note in receipts.notes if note not in receipts.warnings)
    for warning in receipts.warnings:
        warn(f"Warning: {warning}")
    for row in receipts.rejected[:_REJECTED_SHOWN]:
        warn(f"Rejected: {row['source']}, row {row['row']}: {row['reason']}: {row['text'][:120]!r}")
    if len(receipts.rejected) > _REJECTED_SHOWN:
        warn("More rows were rejected; the notes count them.")
