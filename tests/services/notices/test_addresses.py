"""The validators alone. Nothing here may open a connection or ask a name server."""

import socket

import pytest

from rotorwatch.errors import InputError
from rotorwatch_services.addresses import OutgoingHosts, RefusedError
from rotorwatch_services.notices.apprise_urls import checked_service, description
from rotorwatch_services.notices.sending import ConnectionGuard
from rotorwatch_services.settings import load_settings

NAMES = {
    "inside.example": ["10.1.2.3"],
    "partly.example": ["10.1.2.3", "192.0.2.1"],
    "sly.example": ["192.0.2.1", "169.254.7.7"],
    "sly6.example": ["fe80::1%eth0"],
}
ANY, LISTED = OutgoingHosts(), OutgoingHosts.parse("Mail.example, *.chat.example 10.0.0.0/8")
MAIL = "mailto://bot:hunter2@a.example?to=team@a.example"
SLACK = "slack://T1hunter2/B2hunter2/C3hunter2"


@pytest.fixture(autouse=True)
def looked_up(monkeypatch):
    asked = []

    def getaddrinfo(name, *_, **__):
        asked.append(name)
        if name not in NAMES:
            raise socket.gaierror
        return [(0, 0, 0, "", (address, 0)) for address in NAMES[name]]

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("It connected."))
    return asked


@pytest.mark.parametrize(
    "host",
    [
        *("169.254.7.7", "169.254.7.7.", "169.254.7.7:25", "169.254.1799", "169.16647943"),
        *("2851997447", "0xa9fe0707", "0251.0376.07.07", "0xA9.254.7.7", "%31%36%39.254.7.7"),
        "\N{FULLWIDTH DIGIT ONE}69\N{IDEOGRAPHIC FULL STOP}254.7.7",
        *("fe80::1", "[FEBF::1]:25", "[fe80::1%25eth0]", "fd00:ec2::254", "ff02::1"),
        *("::ffff:169.254.7.7", "[::ffff:a9fe:707]", "::169.254.7.7", "64:ff9b::a9fe:707"),
        *("2002:a9fe:707::1", "Metadata.Google.Internal.", "sly.example", "sly6.example"),
    ],
)
def test_link_local_is_refused_in_every_spelling_even_if_listed(host):
    for outgoing in ANY, OutgoingHosts.parse("0.0.0.0/0, ::/0, *.example"):
        with pytest.raises(RefusedError, match="link-local"):
            outgoing.check(host)


def test_without_a_list_every_other_host_is_allowed():
    for host in "127.0.0.1", "[::1]", "169.253.255.255", "169.255.0.0", "unknown.example":
        ANY.check(host)


def test_a_list_allows_its_names_and_what_lies_wholly_in_its_networks():
    for host in "MAIL.example.", "a.b.chat.example", "10.9.9.9", "inside.example":
        LISTED.check(host)
    for host in "chat.example", "badchat.example", "mail.example.x", "partly.example", "127.0.0.1":
        with pytest.raises(RefusedError, match="ROTORWATCH_OUTGOING_HOSTS"):
            LISTED.check(host)


@pytest.mark.parametrize("entry", ["https://a.example", "10.0.0.1/8", "a.example:25", "*"])
def test_a_mistyped_list_stops_the_server(entry):
    with pytest.raises(InputError, match="ROTORWATCH_OUTGOING_HOSTS"):
        load_settings(outgoing_hosts=f"b.example,{entry}")


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("json://169.254.7.7/hunter2", "link-local"),
        ("jsons://[fe80::1]/hunter2", "link-local"),
        ("form://sly.example/hunter2", "link-local"),
        ("ntfy://sly.example/hunter2", "link-local"),
        (f"{MAIL}&smtp=169.254.7.7", "link-local"),
        (f"{MAIL};%53MTP=%2531%2536%2539.254.7.7", "link-local"),
        (f"{MAIL}&smtp=sly.example", "link-local"),
        ("acs://hunter2@a.example?endpoint=https://169.254.7.7/", "link-local"),
        ("json://a.example/hunter2?redirect=yes", "redirects"),
        *((f"{s}://", "server itself") for s in ("dbus", "SYSLOG", "macosx", "windows", "gnome")),
        (f"{SLACK}?template=notes.txt", "read a file"),
        (f"{SLACK}?a=1;+Templat%65=notes.txt", "read a file"),
        ("https://hooks.slack.com/services/T1/B2/hunter2?template=notes.txt", "read a file"),
        ("fcm://project/hunter2?keyfile=key.json", "read a file"),
        (f"{MAIL}&pgpprv=key.asc", "read a file"),
        (f"{MAIL}, syslog://", "cannot use"),
        (f"{MAIL}\r\nBcc: x", "cannot use"),
        *(
            (f"mailtos://bot:{password}@a.example?from=bot@a.example", "cannot use")
            for password in ("a/hunter2", "a@hunter2.x", "a@hunter2.x#", "a:hunter2")
        ),
        (f"{MAIL}&to=nobody", "cannot use"),
        *((url, "cannot use") for url in ("", "file:///hunter2", "slack://hunter2", "hunter2")),
    ],
)
def test_a_refused_url_is_neither_quoted_nor_logged(url, cause, caplog):
    caplog.set_level(1)
    with pytest.raises(RefusedError, match=cause) as refusal:
        checked_service(url, ANY)
    assert "hunter2" not in f"{refusal.value} {refusal.value.__context__} {caplog.text}"


def test_the_list_is_held_against_the_mail_server_and_not_the_senders_domain():
    service = checked_service(f"{MAIL}&smtp=mail.example", LISTED)
    assert description(service) == "E-mail to team@a.example"
    for url in "mailto://bot:pw@mail.example?smtp=other.example", "json://other":
        with pytest.raises(RefusedError, match="ROTORWATCH_OUTGOING_HOSTS"):
            checked_service(url, LISTED)


def test_a_token_in_the_place_of_a_host_is_not_looked_up_or_shown(looked_up):
    shown = [description(checked_service(url, ANY)) for url in (SLACK, "ntfy://hunter2")]
    assert (shown, looked_up) == (["Slack", "ntfy"], [])


def test_the_guard_judges_the_address_that_a_name_has_when_connecting():
    def connect(name, address, proxies=()):
        guard = ConnectionGuard(LISTED)
        guard.proxies.update(proxies)
        guard("socket.getaddrinfo", (name, 443))
        guard("socket.connect", (None, address))

    connect("mail.example", ("192.0.2.1", 25))
    connect("proxy.example", ("192.0.2.1", 3128), ["proxy.example"])
    for name, address in [
        ("mail.example", ("169.254.7.7", 25)),
        ("inside.example", ("192.0.2.1", 443)),
        ("mail.example", ("sly.example", 25)),
        ("mail.example", "a.socket"),
    ]:
        with pytest.raises(RefusedError):
            connect(name, address)
