"""The dashboard. Start it with `streamlit run app.py`, `make run` or `simconf`.

It does not import the core, which loads while the browser is loading Streamlit's own scripts.
"""

import importlib
import ipaddress
import logging
import re
import secrets
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from fnmatch import fnmatchcase
from pathlib import Path
from urllib.parse import quote

import streamlit as st
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

HERE = Path(__file__).resolve().parent
# A checkout holds this file beside the package, and a wheel holds it inside.
PACKAGE = HERE if (HERE / "ui").is_dir() else HERE / "simconf_core"
LOCAL_NAMES = ("localhost", "*.localhost", "127.0.0.1", "::1")
# The longest that browsers allow. Each visit starts it again.
COOKIE_SECONDS = 400 * 24 * 3600
REFUSAL = (
    "simconf does not answer to this host name. Open it as localhost, or start it with "
    "--allow-host NAME (with Streamlit's own command, --server.allowedHosts NAME)."
)


def is_private(scope: Scope) -> bool:
    """Whether the server is meant for this machine alone, or for names that were listed."""
    if st.get_option("server.address") in (None, "", "0.0.0.0", "::"):
        return False
    # A base path means a proxy, which passes on a public name that we were never told.
    if st.get_option("server.baseUrlPath").strip("/") and not st.get_option("server.allowedHosts"):
        return False
    try:
        return ipaddress.ip_address(scope["server"][0]).is_loopback
    except (TypeError, ValueError):  # A Unix socket.
        return False


def is_known(headers: Headers) -> bool:
    name = re.sub(r":\d+$", "", headers.get("host", "")).strip("[]").rstrip(".").lower()
    known = (*LOCAL_NAMES, st.get_option("server.address"), *st.get_option("server.allowedHosts"))
    return any(fnmatchcase(name, pattern.strip().rstrip(".").lower()) for pattern in known)


def check_host(inner: ASGIApp) -> ASGIApp:
    """Any web page can point its own name at 127.0.0.1, and then use a server that answers to it.

    Streamlit's `server.allowedHosts` guards only the WebSocket, and has no default of this kind.
    """

    async def checked(scope: Scope, receive: Receive, send: Send) -> None:
        answer = inner
        kind = scope["type"]
        if kind != "lifespan" and is_private(scope) and not is_known(Headers(scope=scope)):
            answer = PlainTextResponse(REFUSAL, 403) if kind == "http" else WebSocketClose()
        await answer(scope, receive, send)

    return checked


def browser_cookie(request: Request) -> str:
    """A secret that tells this browser from others. `ui/state/session.py` reads it."""
    base = st.get_option("server.baseUrlPath").strip("/")
    name = re.sub(r"[^0-9A-Za-z]", "-", f"simconf/{base}".rstrip("/"))
    secret = request.cookies.get(name, "")
    if not re.fullmatch(r"[0-9a-f]{64}", secret):
        secret = secrets.token_hex(32)
    scheme = request.headers.get("x-forwarded-proto", request.scope["scheme"])
    return (
        f"{name}={secret}; Path=/{quote(base)}; Max-Age={COOKIE_SECONDS}; HttpOnly; SameSite=Lax"
        + ("; Secure" if scheme == "https" else "")
    )


def mark_browser(inner: ASGIApp) -> ASGIApp:
    """Send the cookie with each page. It is never in an address, so no link gives or plants it."""

    async def marked(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.append("set-cookie", browser_cookie(Request(scope)))
                # A proxy that cached the page would give one secret to everyone.
                headers["cache-control"] = "private, no-cache"
            await send(message)

        # Another site's POST comes without the cookie, and must not replace it.
        is_get = scope.get("method") == "GET"
        is_page = is_get and "text/html" in Headers(scope=scope).get("accept", "")
        await inner(scope, receive, send_marked if is_page else send)

    return marked


@asynccontextmanager
async def load_core(_: st.App) -> AsyncIterator[None]:
    threading.Thread(target=importlib.import_module, args=["simconf_core"], daemon=True).start()
    yield


def show_fault(fault: Exception) -> bool:
    """A fault of ours goes to the log, and the page says what to do next."""
    logging.getLogger("simconf").error("A page failed", exc_info=fault)
    st.error(
        "Something went wrong inside simconf. Your data and analysis are kept: reload the page, or "
        "go to another step above. The details are in the terminal that runs simconf."
    )
    return True


app = st.App(
    PACKAGE / "ui" / "main.py",
    lifespan=load_core,
    middleware=[Middleware(check_host), Middleware(mark_browser)],
    on_script_error=show_fault,
)
