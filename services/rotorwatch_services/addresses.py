"""Which hosts the server may call for a channel or a webhook."""

import re
import socket
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import Self
from urllib.parse import unquote

Address = IPv4Address | IPv6Address

# Clouds hand out a machine's credentials on a link-local address, and two do so elsewhere.
_LINK_LOCAL = ("169.254.0.0/16", "224.0.0.0/24", "fe80::/10", "ff02::/16")
_OTHER_METADATA = ("fd00:ec2::254", "100.100.100.200")
_NEVER = [ip_network(text) for text in (*_LINK_LOCAL, *_OTHER_METADATA)]
_NEVER_NAMED = "metadata.google.internal"
# Compatible, mapped, translated and NAT64 addresses, whose last 32 bits are an IPv4 address.
_ENDING_IN_IPV4 = [
    ip_network(text)
    for text in ("::/96", "::ffff:0:0/96", "::ffff:0:0:0/96", "64:ff9b::/96", "64:ff9b:1::/48")
]
_NAME_PATTERN = re.compile(r"(\*\.)?([a-z0-9_-]+\.)*[a-z][a-z0-9_-]*")


class RefusedError(ValueError):
    """The server will not use this address. The message quotes nothing of it."""


@dataclass(frozen=True)
class OutgoingHosts:
    """ROTORWATCH_OUTGOING_HOSTS. With no names and no networks, only link-local is refused."""

    names: tuple[str, ...] = ()  # "*.example.com" stands for every name below example.com
    networks: tuple[IPv4Network | IPv6Network, ...] = ()

    @classmethod
    def parse(cls, text: str) -> Self:
        names, networks = [], []
        for entry in text.replace(",", " ").split():
            if _NAME_PATTERN.fullmatch(name := entry.lower().rstrip(".")):
                names.append(name)
                continue
            try:
                networks.append(ip_network(entry))
            except ValueError:
                raise ValueError(
                    f"{entry!r} is not a name, a *.domain, an address or a network"
                ) from None
        return cls(tuple(names), tuple(networks))

    def check(self, host: str, addresses: Sequence[str] | None = None) -> None:
        """Raise RefusedError unless `host` may be called at `addresses`, by default all it has.

        A name that does not resolve now is judged by name alone. Check again when connecting.
        """
        refuse_link_local(host)
        name = _canonical(host)
        if addresses is None:
            addresses = [name] if as_address(name) else look_up(name)
        for address in addresses:
            refuse_link_local(address)
        if not (self.names or self.networks) or self._lists_name(name):
            return
        if not addresses or not all(map(self._lists_address, addresses)):
            raise RefusedError(
                "its host is not in ROTORWATCH_OUTGOING_HOSTS; have it added on the server"
            )

    def _lists_name(self, name: str) -> bool:
        below = tuple(listed[1:] for listed in self.names if listed.startswith("*."))
        return name in self.names or name.endswith(below)

    def _lists_address(self, text: str) -> bool:
        address = as_address(text)
        return address is not None and any(address in network for network in self.networks)


def refuse_link_local(host: str) -> None:
    """Judges the spelling alone, and so may be given text that could be a secret."""
    address = as_address(host)
    reached = [address, *_ipv4_within(address)] if address else []
    if _canonical(host) == _NEVER_NAMED or any(a in net for a in reached for net in _NEVER):
        raise RefusedError("link-local and cloud metadata addresses are never called")


def as_address(host: str) -> Address | None:
    """The address that a host spells, in any form that a resolver takes. None for a name."""
    text = _canonical(host)
    with suppress(ValueError):
        address = ip_address(text)
        return getattr(address, "ipv4_mapped", None) or address
    with suppress(OSError, ValueError):
        return IPv4Address(socket.inet_aton(text))  # octal, hexadecimal, or fewer than four parts
    return None


def look_up(name: str) -> list[str]:
    """The name's addresses; none if it does not resolve."""
    try:
        entries = socket.getaddrinfo(name, None, type=socket.SOCK_STREAM)
    except (OSError, ValueError):
        return []
    return [str(entry[4][0]) for entry in entries]


def _canonical(host: str) -> str:
    """In lower-case ASCII, and without brackets, port, IPv6 zone or final dot."""
    text = unicodedata.normalize("NFKC", host).strip().lower()
    if text.startswith("["):
        text = text[1:].partition("]")[0]
    elif text.count(":") == 1:
        text = text.partition(":")[0]
    text = text.partition("%")[0] if ":" in text else unquote(text)
    with suppress(UnicodeError):
        text = text.encode("idna").decode()
    return text.rstrip(".")


def _ipv4_within(address: Address) -> list[IPv4Address]:
    if isinstance(address, IPv4Address):
        return []
    if any(address in network for network in _ENDING_IN_IPV4):
        return [IPv4Address(address.packed[-4:])]
    return [each for each in (address.sixtofour, *(address.teredo or ())) if each]
