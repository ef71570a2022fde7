"""Checks every request before it reaches a route, so that no route can forget to.

A viewer may GET, and an operator may do anything. Only three things are open to all: the pages,
which hold no data, the login, and the bare answer of /api/health.
"""

import ipaddress
import logging
import socket
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from config.web import WebSettings
from daq.clock import Clock
from daq.errors import InputError
from services.web.users import User, Users

log = logging.getLogger(__name__)

UPLOADS = ("/api/v1/runs/upload", "/api/v1/files/upload")
OPEN_ROUTES = ("/api/v1/session", "/api/health")
_LARGEST_BODY = 64_000
_HEADERS = {
    # The charts are styled inline.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'self'; object-src 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class Access:
    """The site's rules on who may use the board, and under which host names."""

    def __init__(self, web: WebSettings, port: int, clock: Clock) -> None:
        self.web, self.users, self._clock = web, Users(web.users_file), clock
        # A browser sends one host's cookies to all of its ports.
        self.cookie = f"rigwatch-{port}"
        hostname = socket.gethostname().lower()
        self._names = {"localhost", *map(str.lower, web.names)}
        self._names |= set() if web.is_local else {hostname, f"{hostname}.local"}

    def user_of(self, request: HTTPConnection) -> User | None:
        """The user whose token or session cookie the request has, or None."""
        if not self.web.needs_login:
            return None
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        try:
            if scheme.lower() == "bearer":
                return self.users.by_token(token.strip())
            return self.users.by_session(request.cookies.get(self.cookie, ""), self._clock.time())
        except InputError as error:
            log.error("Nobody is let in: %s", error)
            return None

    def admits(self, request: HTTPConnection) -> bool:
        """Whether the request may read: it has a user, or no login is needed."""
        return not self.web.needs_login or self.user_of(request) is not None

    def is_our_name(self, host: str) -> bool:
        """Whether a Host header names this server.

        Another site can point its own name at this server, but it cannot do that with an address.
        """
        with suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            if name in self._names:
                return True
            return ipaddress.ip_address(name).is_loopback or not self.web.is_local
        return False

    def is_our_page(self, origin: str, host: str) -> bool:
        """Whether an Origin header is that of this server's pages.

        Behind a proxy, the origin has one of the configured names, and the Host header may not.
        """
        with suppress(ValueError):
            page = urlsplit(origin)
            is_proxied = (
                page.hostname in [name.lower() for name in self.web.names] and page.port is None
            )
            return page.netloc.lower() == host.lower() or is_proxied
        return False


class AccessGuard:
    """Middleware that refuses forbidden or oversized requests, and adds the security headers."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            if scope["type"] == "lifespan":
                await self._app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        is_data = scope["path"].startswith(("/api/", "/metrics"))
        is_upload = scope["path"] in UPLOADS
        room = self._access.web.largest_upload_mb * 10**6 if is_upload else _LARGEST_BODY
        too_large = HTTPException(413, f"a request here may be {room:,} bytes at most.")

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["Cache-Control"] = "no-store" if is_data else "no-cache"
                for key, value in _HEADERS.items():
                    headers.setdefault(key, value)
            await send(message)

        async def receive_within_limit() -> Message:
            nonlocal room
            message = await receive()
            if (room := room - len(message.get("body", b""))) < 0:
                raise too_large
            return message

        user = scope.setdefault("state", {})["user"] = self._access.user_of(request)
        refusal = self._refusal(request, user, is_data)
        length = request.headers.get("content-length", "")
        if not refusal and length.isdecimal() and int(length[:30]) > room:
            refusal = too_large
        if refusal:
            reply = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
            await reply(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive_within_limit, send_with_headers)

    def _refusal(
        self, request: HTTPConnection, user: User | None, is_data: bool
    ) -> HTTPException | None:
        access, headers = self._access, request.headers
        host, reads = headers.get("host", ""), request.scope["method"] in ("GET", "HEAD")
        if not access.is_our_name(host):
            return HTTPException(400, "this board has another name. Add yours to [web] names.")
        is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        follows_link = reads and headers.get("sec-fetch-dest") == "document" and not is_data
        if "origin" in headers:
            is_foreign = not access.is_our_page(headers["origin"], host)
        if is_foreign and not follows_link:
            return HTTPException(403, "the request comes from another site's page.")
        if not access.web.needs_login or request.scope["path"] in OPEN_ROUTES:
            return None
        if user is None and (is_data or not reads):
            return HTTPException(401, "log in, or send a token.", {"WWW-Authenticate": "Bearer"})
        if user and user.rights != "operator" and not reads:
            return HTTPException(403, "this needs an operator's rights.")
        return None
