"""Which Host headers a server of our own answers, over HTTP and on the WebSocket."""

import asyncio
import http.client
import runpy

import pytest
import streamlit as st

from simconf_core import InputError
from simconf_core.cli.arguments import parser
from simconf_core.ui.launch import serve
from tests.browser.harness import ROOT, SIMCONF, STREAMLIT, Server

LOCAL = ["localhost", "LOCALHOST:8501", "127.0.0.1:8501", "[::1]:8501", "app.localhost"]
PUBLIC = "stats.example.org"
OTHERS = ["other.example:8501", "localhost.other.example", "127.0.0.1.other.example", "alocalhost"]
OPEN, REFUSED = (200, 101), (403, 403)
ALLOWING = (*SIMCONF[:-1], "--allow-host", PUBLIC, "--allow-host", "*.team.example", "--port")

pytestmark = pytest.mark.slow


def answers(server, host):
    """The status of the page, and of the WebSocket's handshake, as a browser at `host` asks."""
    upgrade = {
        "Origin": f"http://{host}",
        "Connection": "upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "A" * 22 + "==",
    }
    base, statuses = f"/{server.base_path}".rstrip("/"), []
    for path, headers in (("/", {}), ("/_stcore/stream", upgrade)):
        connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
        connection.request("GET", base + path, headers={"Host": host, **headers})
        statuses.append(connection.getresponse().status)
        connection.close()
    return tuple(statuses)


@pytest.mark.parametrize("command", [SIMCONF, STREAMLIT], ids=["simconf", "streamlit"])
def test_by_default_only_local_names_are_answered(command, tmp_path):
    with Server(tmp_path, command=command) as server:
        assert {answers(server, host) for host in LOCAL} == {OPEN}
        assert {answers(server, host) for host in [PUBLIC, *OTHERS]} == {REFUSED}


def test_only_a_page_that_no_proxy_may_cache_sets_the_cookie(tmp_path):
    def headers(method="GET", accept="text/html", **more):
        connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
        connection.request(method, "/explore", headers={"Accept": accept, **more})
        found = connection.getresponse().headers
        connection.close()
        return found

    def cookie(**request):
        return headers(**request).get("Set-Cookie", "")

    with Server(tmp_path) as server:
        assert "private" in headers()["Cache-Control"]
        first = cookie()
        assert first != cookie() and "Secure" not in first
        assert cookie(Cookie=first.split(";")[0]) == first
        assert "guessable" not in cookie(Cookie="simconf=guessable")
        assert cookie(**{"X-Forwarded-Proto": "https"}).endswith("; Secure")
        assert cookie(method="POST") == cookie(accept="image/*") == ""


def test_the_documented_proxy_needs_no_flag(tmp_path):
    with Server(tmp_path, "simconf") as server:
        assert answers(server, PUBLIC) == OPEN


def test_named_hosts_are_added_and_close_a_base_path_to_the_rest(tmp_path, monkeypatch):
    monkeypatch.setenv("STREAMLIT_SERVER_ALLOWED_HOSTS", "own.example")
    with Server(tmp_path, "simconf", ALLOWING) as server:
        named = [f"{PUBLIC}:443", "a.team.example", "own.example"]
        assert {answers(server, host) for host in [*LOCAL, *named]} == {OPEN}
        assert {answers(server, host) for host in OTHERS} == {REFUSED}


def test_streamlits_own_setting_is_followed(tmp_path, monkeypatch):
    monkeypatch.setenv("STREAMLIT_SERVER_ALLOWED_HOSTS", PUBLIC)
    with Server(tmp_path, command=STREAMLIT) as server:
        assert [answers(server, host) for host in (PUBLIC, OTHERS[0])] == [OPEN, REFUSED]


@pytest.mark.parametrize(
    ("address", "reached_at", "host", "passes"),
    [
        ("0.0.0.0", "127.0.0.1", PUBLIC, True),
        ("::", "::1", PUBLIC, True),
        ("desk", "192.0.2.7", PUBLIC, True),
        ("unix://simconf.sock", "simconf.sock", PUBLIC, True),
        ("desk", "127.0.1.1", "desk:8501", True),
        ("desk", "127.0.1.1", PUBLIC, False),
        ("::1", "::1", PUBLIC, False),
    ],
)
def test_other_addresses(address, reached_at, host, passes, monkeypatch):
    """With no socket, so that the test never listens beyond this machine."""
    options = {"server.address": address, "server.baseUrlPath": "", "server.allowedHosts": []}
    monkeypatch.setattr(st, "App", lambda *_, **__: None)
    monkeypatch.setattr(st, "get_option", options.__getitem__)
    sent = []

    async def send(message):
        sent.append(message.get("body"))

    async def page(*_):
        sent.append(b"the page")

    scope = {"type": "http", "server": (reached_at, 8501), "headers": [(b"host", host.encode())]}
    request = runpy.run_path(str(ROOT / "app.py"))["check_host"](page)(scope, None, send)
    asyncio.run(request)
    assert (b"the page" if passes else b"--allow-host NAME") in sent[-1]


@pytest.mark.parametrize("name", ["https://a.example", "a.example:8501", "a.example,b.example", ""])
def test_a_name_that_could_never_match_is_refused(name, monkeypatch):
    monkeypatch.setattr("streamlit.web.cli.main", lambda *_, **__: None)
    given = parser().parse_args(["--allow-host", name, "--allow-host", PUBLIC])
    with pytest.raises(InputError, match="no scheme, port or path"):
        serve(given.host, given.port, False, given.allow_host)
