"""`rotorwatch poll`: bring values from AVEVA PI Web API to a server."""

from __future__ import annotations

import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorwatch_services.cli import push, terminal

if TYPE_CHECKING:
    from rotorwatch_services.senders.pi_poller import Poller

_PI_RETRIES = 2  # few, since each tag has its own and the next round tries again


def poll(
    tags: Annotated[Path, typer.Argument(metavar="TAGS", help="A YAML file of PI tags.")],
    url: push.Url,
    farm: push.Farm,
    once: Annotated[bool, typer.Option("--once", help="Catch up, then stop.")] = False,
    cursor: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where progress is kept; by default beside TAGS."),
    ] = None,
    key: push.Key = None,
    retries: push.Retries = push.RETRIES,
) -> None:
    """Read tags from AVEVA PI Web API, and post them to a server."""
    from rotorwatch.errors import InputError
    from rotorwatch_services.senders.connection import Connection, UnreachableError
    from rotorwatch_services.senders.pi_client import PiClient, authorization
    from rotorwatch_services.senders.pi_poller import Cursor, Poller
    from rotorwatch_services.senders.pi_tags import load_tags

    file = load_tags(tags)
    pi = Connection(file.url, authorization(), file.ca_bundle, min(retries, _PI_RETRIES), push.warn)
    with closing(pi), push.farm_client(url, farm, key, retries) as client:
        progress = Cursor(cursor or tags.with_suffix(".cursor.json"), client.address)
        progress.save()  # a folder that cannot be written is reported before any work
        poller = Poller(file, PiClient(pi, file.page_size), client, progress)
        while not once:
            try:
                _round(poller)
            except UnreachableError as error:
                push.warn(f"{error}. The next round takes up from here.")
            time.sleep(file.every_minutes * 60)
        if unread := _round(poller):
            raise InputError(f"Tags that could not be read: {unread}. Any others were sent.")


def _round(poller: Poller) -> int:
    """Poll once and print the outcome. Returns the number of tags that could not be read."""
    import pandas as pd

    until = pd.Timestamp.now("UTC").floor("s")
    done = poller.poll(until)
    push.print_remarks(done.receipts)
    for path, problem in done.problems.items():
        push.warn(f"{path}: {problem}")
    terminal.say(
        f"{until:%Y-%m-%d %H:%M} UTC. Values sent: {done.values:,}. Recorded values left out as "
        f"bad or questionable: {done.unusable:,}; substituted: {done.substituted:,}."
    )
    return len(done.problems)
