"""Reading a channel's Apprise URL, and refusing those that the server must not use."""

import logging
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any
from urllib.parse import unquote, urlsplit

from rotorwatch_services.addresses import OutgoingHosts, RefusedError, refuse_link_local

Service = Any  # one of Apprise's plugins, each with attributes of its own

_DESKTOPS = ("dbus", "gio", "glib", "gnome", "growl", "kde", "macosx", "qt", "windows")
_LOGS_AND_DEVICES = ("syslog", "rsyslog", "blink1", "cups", "cupss")
# Each names a file, or has keys fetched. Apprise would read a path, or download a URL.
_FILE_PARAMETERS = ("template", "keyfile", "subfile", "pgp", "pgpkey", "pgppub", "pgpprv", "wkd")
_HOST_PARAMETERS = ("endpoint", "host", "relay", "smtp")
_UNREADABLE = (
    "Apprise cannot use it; give one URL such as mailtos://user:password@example.com"
    "?to=team@example.com, with special characters percent-encoded"
)


def checked_service(url: str, outgoing: OutgoingHosts) -> Service:
    """As `load_service`, if the hosts that the URL names may be called. Opens no connection.

    A host that is built into the service, as Slack's is, is checked when sending.
    """
    service = load_service(url)
    for host in _hosts_called(service):
        outgoing.check(host)
    return service


def load_service(url: str) -> Service:
    """Raises RefusedError, which never quotes the URL as Apprise's own errors and logs do."""
    scheme = re.match(r"([a-z0-9]+)://", url.lower())
    if not scheme or not url.isprintable() or re.search(r"[\s,]\w+://", url):
        raise RefusedError(_UNREADABLE)
    if scheme[1] in (*_DESKTOPS, *_LOGS_AND_DEVICES):
        raise RefusedError(f"{scheme[1]}:// acts on the server itself; choose another service")
    _check_parameters(url)
    instantiate, service = _apprise(), None
    with suppress(Exception):  # each plugin parses for itself, and fails in its own way
        service = instantiate(url)
    if service is None or (is_mail(service) and _is_misread(service, url)):
        raise RefusedError(_UNREADABLE)
    if service.redirects:
        raise RefusedError("redirects are never followed; remove redirect=")
    refuse_link_local(service.host or "")
    return service


def is_mail(service: Service) -> bool:
    return hasattr(service, "smtp_host")


def description(service: Service) -> str:
    """For people to tell channels apart. Any other part of a URL may be a secret, even its host."""
    if is_mail(service):
        return "E-mail to " + ", ".join(address for _, address in service.targets)
    return str(service.service_name)


@cache
def _apprise() -> Callable[[str], Service]:
    """Its function from a URL to a service. Loading its plugins takes most of a second."""
    import apprise
    from apprise.plugins import N_MGR

    logging.getLogger("apprise").disabled = True
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of imghdr
        N_MGR.load_modules()  # type: ignore[no-untyped-call]
    asset = apprise.AppriseAsset(
        app_id="Rotorwatch",
        app_desc="Rotorwatch",
        app_url="",
        image_url_mask="",
        image_url_logo="",
        image_path_mask=False,
        http_redirects=False,
        interpret_emojis=False,
    )
    return partial(apprise.Apprise.instantiate, asset=asset, suppress_exceptions=False)


def _check_parameters(url: str) -> None:
    """Before Apprise sees them. It parts them by & or ;, and ignores case and outer spaces."""
    for pair in re.split("[?&;]", url)[1:]:
        name, _, value = pair.partition("=")
        name = unquote(name.replace("+", " ")).strip().lower()
        if name in _FILE_PARAMETERS:
            raise RefusedError(f"{name}= makes the server read a file or fetch a key; remove it")
        if name in _HOST_PARAMETERS:
            for host in re.split(r"[\s,]+", unquote(unquote(value))):
                refuse_link_local(host)
                with suppress(ValueError):
                    host = urlsplit(host).hostname or host
                refuse_link_local(host)


def _is_misread(mail: Service, url: str) -> bool:
    """At a bare / or @ in a password, Apprise takes its end for a recipient or for the host.

    Both are shown. At a bare : it drops the rest.
    """
    try:
        parts = urlsplit(url)
        is_cut = re.search("[@:]", parts.password or "") or "@" in parts.fragment
        return bool(is_cut or parts.port == 0 or mail.invalid_targets)
    except ValueError:
        return True


def _hosts_called(service: Service) -> list[str]:
    """Many services have a token where a URL's host stands, and a name server must not see it."""
    if is_mail(service):
        return [service.smtp_host]
    takes_host = ["{host}" in template for template in service.templates]
    looks_like_one = service.port or re.search("[.:]", service.host or "")
    is_host = any(takes_host) and (all(takes_host) or looks_like_one)
    return [service.host] if service.host and is_host else []
