"""Request bodies: how large, how slow and how many at once."""

import gzip
import io
import zipfile
from collections.abc import Callable
from tempfile import SpooledTemporaryFile
from typing import IO, TypeVar

import anyio
import pyarrow as pa
import pyarrow.parquet as pq
from fastapi import HTTPException, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rotorwatch.reading import Payload
from rotorwatch.reading.limits import ARCHIVE_DEPTH, MIB
from rotorwatch.reading.sources import ARCHIVE_ERRORS
from rotorwatch_services.api.errors import RETRY_AFTER
from rotorwatch_services.settings import Settings
from rotorwatch_services.uploads.bulk import check_file

DOCUMENT_BYTES = 4 * MIB  # any body but an upload: a config of 10,000 columns is half of it
STALL_SECONDS = 60
OPEN_UPLOADS = 64  # arriving or waiting; beyond 1 MiB each waits on disk

Result = TypeVar("Result")


class LimitBody:
    """Counts a body as it is read. A route may first raise `request.state.body_limit`."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        request, size, complete = Request(scope), 0, False
        request.state.body_limit = DOCUMENT_BYTES

        async def counted() -> Message:
            nonlocal size, complete
            if complete:  # a streamed reply listens for the caller to leave
                return await receive()
            _check(int(request.headers.get("content-length", 0)), request.state.body_limit)
            with anyio.move_on_after(STALL_SECONDS):
                message = await receive()
                size += len(message.get("body", b""))
                complete = not message.get("more_body")
                _check(size, request.state.body_limit)
                return message
            raise HTTPException(408, f"Nothing arrived for {STALL_SECONDS} s; send it again.")

        return await self.app(scope, counted, send)


class Uploads:
    """Takes bodies in, and lets a few at a time be parsed, in threads of their own."""

    def __init__(self, settings: Settings) -> None:
        self._limit = settings.max_body_mib * MIB
        self._parsers = anyio.CapacityLimiter(settings.parallel_uploads)
        self._open = 0

    async def run(self, work: Callable[[], Result]) -> Result:
        """For other work that reads uploads, and so must wait its turn with them."""
        return await anyio.to_thread.run_sync(work, limiter=self._parsers)

    async def take(
        self,
        request: Request,
        name: str,
        accept: Callable[[Payload], Result],
        *,
        is_scada: bool = False,
    ) -> Result:
        encoding = request.headers.get("content-encoding", "").lower()
        if encoding not in ("", "identity", "gzip", "x-gzip"):
            cause = f"Content-Encoding {encoding!r} is not read; use gzip or none."
            raise HTTPException(415, cause, {"Accept-Encoding": "gzip"})
        if self._open >= OPEN_UPLOADS:
            raise HTTPException(503, "Too many uploads at once; try again shortly.", RETRY_AFTER)
        request.state.body_limit = self._limit

        def parse(body: IO[bytes]) -> Result:
            body.seek(0)
            data = _gunzip(body, self._limit) if "gzip" in encoding else body.read()
            _unpacked_size(data, self._limit, is_scada)
            return accept(Payload(name, data, request.headers.get("content-type")))

        self._open += 1
        try:  # a slow sender holds no parser while its body arrives
            with SpooledTemporaryFile(MIB) as body:
                async for chunk in request.stream():
                    body.write(chunk)
                return await self.run(lambda: parse(body))
        finally:
            self._open -= 1


def _check(size: int, limit: int, what: str = "The body") -> None:
    if size > limit:
        raise HTTPException(413, f"{what} is over the limit of {limit // MIB} MiB; split it.")


def _gunzip(packed: IO[bytes], limit: int) -> bytes:
    try:
        with gzip.open(packed) as stream:
            return _read(stream, limit)
    except ARCHIVE_ERRORS as error:
        raise HTTPException(400, f"The body is not sound gzip ({error}); pack it again.") from None


def _read(stream: IO[bytes] | gzip.GzipFile, limit: int) -> bytes:
    data = stream.read(limit + 1)
    _check(len(data), limit, "Unpacked, the body")
    return data


def _unpacked_size(data: bytes, limit: int, is_scada: bool, depth: int = 0) -> int:
    """Refuses a file that packs or holds too much. A damaged one is left to the reader."""
    size = 0
    try:
        if data.startswith(b"PAR1"):
            _check(size := _parquet_size(data), limit, "Unpacked, the body")
            check_file(data, is_scada=is_scada)
        elif data.startswith(b"\x1f\x8b") and depth < ARCHIVE_DEPTH:
            size = _unpacked_size(_gunzip(io.BytesIO(data), limit), limit, is_scada, depth + 1)
        elif data.startswith(b"PK\x03\x04") and depth < ARCHIVE_DEPTH:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                for member in archive.infolist():
                    with archive.open(member) as stream:
                        size += _unpacked_size(_read(stream, limit), limit, is_scada, depth + 1)
                    _check(size, limit, "Unpacked, the body")
        else:
            check_file(data, is_scada=is_scada)
    except (*ARCHIVE_ERRORS, OSError, pa.ArrowException):
        pass
    _check(size, limit, "Unpacked, the body")
    return max(size, len(data))


def _parquet_size(data: bytes) -> int:
    """At least a byte a value, since a run of equal values takes next to none."""
    file = pq.read_metadata(pa.BufferReader(data))
    pages = sum(file.row_group(n).total_byte_size for n in range(file.num_row_groups))
    return max(pages, file.num_rows * file.num_columns)
