"""Serves the page and its state, to that page alone."""

import json
import socket
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from math import inf
from threading import Event, Thread
from typing import Any

from alks_stack.core.errors import InputError
from alks_stack.runtime.display.panel import STALE_AFTER_WHEN_BUSY, Panel

HOST = "127.0.0.1"
PORT = 8157
REFRESH = 0.04  # s that a request for the state waits; a hidden page's own timers are throttled

_FILES = {
    "/": ("index.html", "text/html"),
    "/cluster.css": ("cluster.css", "text/css"),
    **{f"/{name}.js": (f"{name}.js", "text/javascript") for name in ("cluster", "road", "sound")},
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

Buttons = Mapping[str, Callable[[], None]]  # what each does, by its label


class _Server(ThreadingHTTPServer):
    def __init__(self, panel: Panel, buttons: Buttons, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.panel = panel
        self.buttons = buttons
        self.ending = False
        self.stopped = False  # connections that are kept alive outlast the listening socket
        self.last_request = -inf
        self.end_delivered = Event()
        self.allowed_hosts = {"localhost", "127.0.0.1", "::1", host.lower()}
        super().__init__((host, port), _Handler)

    def end(self) -> None:
        """Gives an open page the time to learn that this is an orderly end."""
        self.panel.end()
        self.ending = True
        if time.monotonic() - self.last_request < STALE_AFTER_WHEN_BUSY and self.end_delivered.wait(
            STALE_AFTER_WHEN_BUSY
        ):
            time.sleep(4 * REFRESH)  # for any further pages

    def handle_error(self, request: Any, client_address: Any) -> None:  # noqa: ANN401
        """Reports an error, unless it is only that a browser went away."""
        if not isinstance(sys.exc_info()[1], OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 10.0

    def parse_request(self) -> bool:
        self.close_connection = True
        return not self.server.stopped and super().parse_request()

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self._is_our_page(needs_origin=False):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif path == "/state":
            self.server.last_request = time.monotonic()
            time.sleep(REFRESH)
            ending = self.server.ending
            state = self.server.panel.state(time.monotonic())
            state["buttons"] = list(self.server.buttons)
            self._send(json.dumps(state, allow_nan=False).encode(), "application/json")
            if ending:
                self.server.end_delivered.set()
        elif path in _FILES:
            name, media_type = _FILES[path]
            self._send(
                (files("alks_stack.runtime.display") / "page" / name).read_bytes(), media_type
            )
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        presses = {f"/buttons/{i}": press for i, press in enumerate(self.server.buttons.values())}
        if not self._is_our_page(needs_origin=True):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif self.path not in presses:
            self.send_error(HTTPStatus.NOT_FOUND)
        else:
            presses[self.path]()
            self.close_connection = True  # any body is left unread
            self._send(b"", "text/plain")

    def _is_our_page(self, *, needs_origin: bool) -> bool:
        """Whether the request comes from our own page.

        The Host header stops another site from pointing its name at us. Origin stops it posting.
        """
        host, origin = self.headers.get("Host", "").lower(), self.headers.get("Origin")
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if name not in self.server.allowed_hosts and name != self.connection.getsockname()[0]:
            return False
        return origin == f"http://{host}" if origin else not needs_origin

    def _send(self, body: bytes, media_type: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{media_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        if self.close_connection:
            self.send_header("Connection", "close")
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        """Logs nothing, since twenty requests a second would drown the node's own log."""


@contextmanager
def serving(panel: Panel, buttons: Buttons, host: str = HOST, port: int = PORT) -> Iterator[int]:
    """Serves from threads of its own, and gives the port, which the system picks if 0."""
    try:
        server = _Server(panel, buttons, host, port)
    except (OSError, OverflowError, TypeError) as error:
        why = getattr(error, "strerror", None) or error
        raise InputError(f"the display cannot listen on {host}, port {port} ({why}).") from None
    with server:
        Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server.server_address[1]
            server.end()
        finally:
            server.stopped = True
            server.shutdown()
