"""Styles and scripts. All come from the installed packages, none from another host."""

import gzip
import hashlib
from functools import cache
from importlib.resources import files

from fastapi import APIRouter, HTTPException, Request, Response

from rotorwatch.report.assets import static_text

router = APIRouter()

_OWN = ("console.css", "console.js", "icon.svg")
_SHARED = ("rotorwatch.css", "charts.js", "plotly.min.js")
_MEDIA_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


@cache
def asset_url(name: str) -> str:
    """It changes with the content, so a browser may keep that for good."""
    return f"/static/{name}?v={hashlib.sha256(_content(name)).hexdigest()[:12]}"


@router.get("/static/{name}")
def asset(request: Request, name: str) -> Response:
    if name not in (*_OWN, *_SHARED):
        raise HTTPException(404)
    headers = {"Cache-Control": "max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    media_type = _MEDIA_TYPES[name.rpartition(".")[2]]
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(_packed(name), 200, headers | {"Content-Encoding": "gzip"}, media_type)
    return Response(_content(name), 200, headers, media_type)


@cache
def _content(name: str) -> bytes:
    if name in _SHARED:
        return static_text(name).encode()
    return (files("rotorwatch_services.console") / "static" / name).read_bytes()


@cache
def _packed(name: str) -> bytes:
    return gzip.compress(_content(name), compresslevel=3)
