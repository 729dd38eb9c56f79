"""The HTTP side of `bfm serve`. It answers fixed routes, and never opens a file by name."""

import ipaddress
import re
import socket
import socketserver
import sys
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl

from bfm import __version__
from bfm.errors import BfmError, UsageError
from bfm.terminal import printable

_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+?)\.?)(?::\d*)?", re.ASCII)


@dataclass(frozen=True)
class Reply:
    content_type: str
    body: bytes
    status: HTTPStatus = HTTPStatus.OK


Route = Callable[[Mapping[str, str]], Reply]  # is given the query's parameters


class Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True

    def __init__(
        self, host: str, port: int, routes: Mapping[str, Route], allowed_hosts: Iterable[str]
    ) -> None:
        self._routes = routes
        self._names = {name.lower().rstrip(".") for name in ("localhost", host, *allowed_hosts)}
        # A large trace takes much memory to read, so requests take turns.
        self._turn = threading.Lock()
        try:
            self.address_family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
            super().__init__((host, port), _Handler)
        except (OSError, UnicodeError) as error:
            reason = error.strerror if isinstance(error, OSError) else "not a host name"
            raise UsageError(
                f"cannot listen on {host}, port {port}: {reason}; choose another --host or --port"
            ) from error

    @property
    def url(self) -> str:
        host, port = self.socket.getsockname()[:2]
        return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"

    @property
    def is_loopback(self) -> bool:
        return ipaddress.ip_address(self.socket.getsockname()[0]).is_loopback

    def answer(self, host_headers: list[str], target: str) -> Reply:
        if len(host_headers) != 1 or not self._accepts(host_headers[0]):
            message = "unknown Host header: to use this name, start bfm serve with --allow-host"
            return _refusal(HTTPStatus.FORBIDDEN, message)
        path, _, query = target.partition("?")
        if path not in self._routes:
            return _refusal(HTTPStatus.NOT_FOUND, f"not found: try {', '.join(self._routes)}")
        try:
            with self._turn:
                return self._routes[path](dict(parse_qsl(query)))
        except UsageError as error:
            return _refusal(HTTPStatus.BAD_REQUEST, str(error))
        except (BfmError, OSError) as error:
            return _refusal(HTTPStatus.SERVICE_UNAVAILABLE, str(error))

    def _accepts(self, header: str) -> bool:
        """A foreign page can reach us only under a name of its own (DNS rebinding), so addresses
        are safe. The port is not compared, since a tunnel changes it."""
        match = _HOST_HEADER.fullmatch(header.strip().lower())
        if not match:
            return False
        name = match[1] or match[2]
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name in self._names
        return True

    def handle_error(self, request: object, client_address: object) -> None:
        if not isinstance(sys.exc_info()[1], ConnectionError):
            sys.excepthook(*sys.exc_info())


def _refusal(status: HTTPStatus, message: str) -> Reply:
    return Reply("text/plain; charset=utf-8", f"{printable(message)}\n".encode(), status)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    server_version = f"bfm/{__version__}"
    sys_version = ""
    timeout = 30

    def do_GET(self) -> None:
        reply = self.server.answer(self.headers.get_all("Host", []), self.path)
        self.send_response(reply.status)
        self.send_header("Content-Type", reply.content_type)
        self.send_header("Content-Length", str(len(reply.body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("X-Frame-Options", "DENY")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(reply.body)

    do_HEAD = do_GET

    def log_message(self, format: str, *args: object) -> None:
        """A scraper would fill the terminal."""
