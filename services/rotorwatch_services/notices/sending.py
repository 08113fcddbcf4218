"""Sending one message through Apprise, in a process of its own.

Apprise has some 200 services, each with its own way to find a host, wait and log. Only around a
whole process can every connection be checked, one deadline be kept and all logging be dropped.
"""

import json
import logging
import os
import smtplib
import socket
import ssl
import subprocess
import sys
from dataclasses import asdict
from typing import Any
from urllib.parse import urlsplit

from rotorwatch_services.addresses import OutgoingHosts, RefusedError, as_address, refuse_link_local
from rotorwatch_services.notices.apprise_urls import is_mail, load_service
from rotorwatch_services.notices.message import Message

_START_SECONDS = 5  # for Python and Apprise to load on a busy machine
_TEAMS_CHARACTERS = 10_000  # Apprise assumes 1,000, which one alert can fill
_FOR_PROGRAMS = ("json", "xml", "form")  # these get names as they are, like e-mail


def send(
    url: str, message: Message, console_url: str, outgoing_hosts: str, timeout_seconds: float
) -> str | None:
    """Why it failed, in words that hold nothing of the URL; None if sent. Raises TimeoutError."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("ROTORWATCH_")}
    environment["NETRC"] = os.devnull  # or requests would sign in with the server's own passwords
    if authorities := environment.get("SSL_CERT_FILE"):
        environment.setdefault("REQUESTS_CA_BUNDLE", authorities)
    try:
        ended = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=json.dumps([url, asdict(message), console_url, outgoing_hosts]).encode(),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            timeout=timeout_seconds + _START_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise TimeoutError from None
    if ended.returncode:
        return f"the sending process ended with status {ended.returncode}"
    return json.loads(ended.stdout.splitlines()[-1])


class ConnectionGuard:
    """An audit hook, which sees the very address of each connection before it is opened."""

    def __init__(self, outgoing: OutgoingHosts) -> None:
        self.outgoing = outgoing
        self.proxies: set[str | None] = set()  # the server's own, which need not be listed
        self._name = ""  # the last that was looked up

    def __call__(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "socket.getaddrinfo":
            self._name = str(arguments[0])
        elif event in ("socket.connect", "socket.sendto"):
            if not isinstance(arguments[1], tuple):
                raise RefusedError("it would use a socket of the server itself")
            host = arguments[1][0]
            if not as_address(host):
                self.outgoing.check(host)
            elif self._name in self.proxies:
                refuse_link_local(host)
            else:
                self.outgoing.check(self._name or host, [host])


class _Causes(logging.Handler):
    """Apprise only says whether it sent, but it logs while it handles what went wrong."""

    def __init__(self) -> None:
        super().__init__()
        self.last = "the service did not take the message"

    def emit(self, record: logging.LogRecord) -> None:
        if error := sys.exception():
            self.last = _in_words(error)


def _in_words(error: BaseException) -> str:
    """By its type and number only: its text may quote the URL, or what the other side sent."""
    while not isinstance(error, RefusedError) and (cause := error.__cause__ or error.__context__):
        error = cause
    match error:
        case RefusedError():
            return f"refused: {error}"
        case smtplib.SMTPAuthenticationError():
            return "the mail server refused the user or password"
        case smtplib.SMTPRecipientsRefused():
            return "the mail server refused the recipient"
        case smtplib.SMTPResponseException():
            return f"SMTP {error.smtp_code}"
        case smtplib.SMTPNotSupportedError():
            return "the mail server does not offer STARTTLS or signing in"
        case ssl.SSLCertVerificationError():
            return "the host's certificate is not trusted"
        case ssl.SSLError():
            return "TLS failed; check the port and the scheme"
        case socket.gaierror():
            return "the host's name is not known"
        case TimeoutError():
            return "the host did not answer in time"
        case OSError(errno=int(number)):
            return os.strerror(number).lower()
    return type(error).__name__


def _watch_requests(guard: ConnectionGuard, causes: _Causes) -> None:
    """Through a proxy, no socket shows the host that is called."""
    from requests.adapters import HTTPAdapter
    from requests.utils import select_proxy

    unwatched = HTTPAdapter.send

    def watched(adapter: HTTPAdapter, request: Any, **options: Any) -> Any:
        if proxy := select_proxy(request.url, options.get("proxies")):
            guard.proxies.add(urlsplit(proxy if "//" in proxy else f"//{proxy}").hostname)
            guard.outgoing.check(urlsplit(request.url).hostname or "")
        reply = unwatched(adapter, request, **options)
        if reply.status_code >= 300:
            causes.last = f"HTTP {reply.status_code}"
        if reply.is_redirect:
            raise RefusedError("redirects are not followed")
        return reply

    HTTPAdapter.send = watched  # type: ignore[method-assign, assignment]


def _send_here(url: str, message: Message, console_url: str, outgoing_hosts: str) -> str | None:
    guard, causes = ConnectionGuard(OutgoingHosts.parse(outgoing_hosts)), _Causes()
    sys.addaudithook(guard)
    _watch_requests(guard, causes)
    try:
        service = load_service(url)
        service.logger.disabled = False
        service.logger.setLevel(logging.DEBUG)
        service.logger.addHandler(causes)
        markup = service.resolve_format("text")
        for_chat = not (is_mail(service) or service.protocol in _FOR_PROGRAMS)
        longest = (
            _TEAMS_CHARACTERS if service.schema.startswith("workflow") else service.body_maxlen
        )
        subject, body = message.written(
            console_url, markup.value, for_chat=for_chat, longest=longest
        )
        sent = service.notify(
            body=body, title=subject, notify_type=message.tone, body_format=markup
        )
    except Exception as error:
        return _in_words(error)
    return None if sent else causes.last


if __name__ == "__main__":
    url, fields, console_url, outgoing_hosts = json.load(sys.stdin)
    print(json.dumps(_send_here(url, Message(**fields), console_url, outgoing_hosts)))
