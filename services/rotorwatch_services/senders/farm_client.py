"""One farm on a Rotorwatch server, as a sender sees it."""

import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal
from urllib.parse import quote

import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.config_file import parse_config
from rotorwatch.progress import OnProgress
from rotorwatch.tuning.trial import Trial
from rotorwatch_services.senders.connection import (
    Connection,
    UnreachableError,
    json_object,
    may_pass,
    refusal,
)

Kind = Literal["scada", "failures", "status"]

_SCAN_POLL_SECONDS = 0.5


class RefusedError(InputError):
    """The server understood, and said no."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


@dataclass
class Receipts:
    """What has been sent and left out so far."""

    rows: Counter[Kind] = field(default_factory=Counter)
    known_rows: Counter[Kind] = field(default_factory=Counter)  # in batches the server had already
    notes: dict[str, None] = field(default_factory=dict)  # each once, in order
    warnings: dict[str, None] = field(default_factory=dict)  # likewise
    rejected: list[dict[str, Any]] = field(default_factory=list)  # source, row, reason, text


def parquet(table: pd.DataFrame) -> bytes:
    """Equal tables give equal bytes, by which the server knows a batch that it has."""
    return table.to_parquet(index=False, compression="zstd")


class FarmClient:
    def __init__(self, connection: Connection, farm: str) -> None:
        self._connection, self.farm = connection, farm
        self._path = f"/v1/farms/{quote(farm, safe='')}"
        self._refused_bytes = float("inf")

    @property
    def address(self) -> str:
        return self._connection.url + self._path

    def config(self) -> FarmConfig | None:
        """None if there is no such farm."""
        try:
            farm = self._call("GET", "")
        except RefusedError as error:
            if error.status == 404:
                return None
            raise
        return parse_config(farm.get("config"), self.address)

    def configure(self, config: FarmConfig) -> FarmConfig:
        farm = self._call("PUT", "", json=config.model_dump(mode="json"))
        return parse_config(farm.get("config"), self.address)

    def send(self, kind: Kind, table: pd.DataFrame, receipts: Receipts) -> None:
        """Post a table, in halves for as long as it is too large for the server or a proxy."""
        body = parquet(table)
        if len(body) < self._refused_bytes or len(table) == 1:
            try:
                headers = {"content-type": "application/vnd.apache.parquet"}
                receipt = self._call("POST", f"/{kind}", content=body, headers=headers)
            except RefusedError as error:
                if error.status != 413 or len(table) == 1:
                    raise
                self._refused_bytes = len(body)
            else:
                counts = receipts.known_rows if receipt.get("duplicate") else receipts.rows
                counts[kind] += len(table)
                receipts.notes |= dict.fromkeys(receipt.get("notes", ()))
                receipts.warnings |= dict.fromkeys(receipt.get("warnings", ()))
                receipts.rejected += receipt.get("rejected", ())
                return
        self.send(kind, table.iloc[: len(table) // 2], receipts)
        self.send(kind, table.iloc[len(table) // 2 :], receipts)

    def scan(self, train_until: str | None) -> dict[str, Any]:
        """Ask for a scan and wait until it is done or has failed."""
        scan = self._call("POST", "/scans", json={"train_until": train_until})
        while scan.get("state") not in ("done", "failed"):
            time.sleep(_SCAN_POLL_SECONDS)
            scan = self._call("GET", f"/scans/{scan['id']}")
        return scan

    def tune(
        self, asked: dict[str, Any], on_progress: OnProgress
    ) -> tuple[FarmConfig, list[Trial]]:
        """Start a search and wait for it: the tuned configuration, and the trials."""
        tuning = self._call("POST", "/tunings", json=asked)
        while tuning["state"] == "running":
            on_progress("Tuning", len(tuning["ended"]), tuning["trials"])
            time.sleep(_SCAN_POLL_SECONDS)
            tuning = self._call("GET", f"/tunings/{tuning['id']}")
        if tuning["state"] == "failed":
            raise InputError(f"Tuning {tuning['id']} failed: {tuning['error']}")
        trials = [Trial.model_validate(trial) for trial in tuning["ended"]]
        return parse_config(tuning["config"], self.address), trials

    def _call(self, method: str, route: str, **options: Any) -> dict[str, Any]:
        reply = self._connection.request(method, self._path + route, **options)
        if not reply.is_success:
            message = f"{method} {self.address}{route}: {refusal(reply, 'detail')}"
            if may_pass(reply):
                raise UnreachableError(message)
            raise RefusedError(message, reply.status_code)
        if (content := json_object(reply)) is None:
            raise InputError(f"{self._connection.url} is no Rotorwatch API; check --url.")
        return content
