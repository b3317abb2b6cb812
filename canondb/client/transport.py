"""The client's connection to a server: tokens, retries, and errors that cross the wire."""

import io
import json
import os
import random
import socket
import ssl
import time
import urllib.parse
import urllib.request
import uuid
import warnings
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

import httpx

from canondb.client import wire
from canondb.errors import CanonDBWarning, DatabaseError, LimitError, UsageError

if TYPE_CHECKING:
    from canondb.results import Progress

#: How long a request is tried again while the server is busy, and while it cannot be reached.
BUSY_SECONDS = 120.0
LOST_SECONDS = 10.0
_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 2.0
# A search may take as long as the server allows, so an answer has no deadline. TCP's keep-alive
# finds a server that has vanished.
_TIMEOUT = httpx.Timeout(None, connect=10.0)
_KEEP_ALIVE = [
    (level, getattr(socket, name), value)
    for level, name, value in (
        (socket.SOL_SOCKET, "SO_KEEPALIVE", 1),
        (socket.IPPROTO_TCP, "TCP_KEEPIDLE", 30),
        (socket.IPPROTO_TCP, "TCP_KEEPINTVL", 10),
    )
    if hasattr(socket, name)
]
_GREETING_SECONDS = 30.0
_PROXY_STATUSES = (502, 503, 504)


class _Upload:
    """A file as a request's body. Each try reads it from its start."""

    def __init__(self, file: io.BufferedIOBase) -> None:
        self._file = file

    def __iter__(self) -> Iterator[bytes]:
        self._file.seek(0)
        return iter(lambda: self._file.read(2**20), b"")


class Transport:
    """Sends requests to one server. Any thread may use it."""

    def __init__(self, url: str, token: str | None) -> None:
        address = _parse(url)
        token = token or address.password or os.environ.get(wire.TOKEN_VARIABLE)
        self.token = token = wire.checked_token(token)
        address = address.copy_with(userinfo=b"", query=None, fragment=None)
        self.location = str(address).rstrip("/").removesuffix(wire.PREFIX)
        self._options: dict[str, Any] = {
            "headers": {"Authorization": f"Bearer {token}"} if token else {},
            "timeout": _TIMEOUT,
        }
        self._address = address
        self._open_client()
        try:
            self.max_body, self.protocol = self._greet()
        except BaseException:
            self.close()
            raise

    def _open_client(self) -> None:
        address = self._address
        # Loading the certificate authorities takes longer than many commands do in all.
        verify = address.scheme == "https" or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        route = httpx.HTTPTransport(verify, proxy=_proxy_for(address), socket_options=_KEEP_ALIVE)
        self._client = httpx.Client(transport=route, **self._options)
        self._process = os.getpid()

    def close(self) -> None:
        self._client.close()

    def _greet(self) -> tuple[int, int]:
        """Check that a canondb server takes the token. Return its limit on a body and protocol."""
        try:
            response = self._client.get(self._url("/server"), timeout=_GREETING_SECONDS)
        except httpx.HTTPError as error:
            raise DatabaseError(
                f"Cannot reach {self.location}: {_reason(error)}. Is `canondb serve` running there?"
            ) from None
        fields = (
            self.call("GET", "/server") if response.status_code == 429 else self._read(response)
        )
        if not isinstance(fields.get("max_body"), int):
            raise self._stranger(response)
        return fields["max_body"], fields.get("protocol", 1)

    def require_protocol(self, least: int) -> None:
        if self.protocol < least:
            raise DatabaseError(
                f"The server at {self.location} is too old for this. Install this release there."
            )

    def call(
        self, method: str, path: str, body: object = None, /, **query: object
    ) -> dict[str, Any]:
        """Return the answer to a request, whose body is JSON already or else is made so.

        Every try has the same idempotency key, so the server acts on only one of them.
        """
        with closing(self._send(method, path, body, query, stream=False)) as response:
            return self._read(response)

    def follow(
        self, method: str, path: str, body: object, progress: "Progress | None", **query: object
    ) -> dict[str, Any]:
        """Return the result of long work, passing on its progress and warnings as they come."""
        with closing(self._send(method, path, body, query, stream=True)) as response:
            for event in self._events(response):
                if "error" in event:
                    raise wire.error_from_json(event)
                if "result" in event:
                    return dict(event["result"])
                if "warning" in event:
                    warnings.warn(event["warning"], CanonDBWarning, stacklevel=4)
                elif progress and "done" in event:
                    progress(event["done"], event["total"])
        raise self._lost("its answer broke off")

    def lines(self, path: str) -> Generator[bytes, None, None]:
        """Yield the lines of a long answer. One that holds an error raises it."""
        with closing(self._send("GET", path, None, {}, stream=True)) as response, self._losses():
            if not response.is_success:
                response.read()
                self._read(response)
            for line in response.iter_lines():
                if line.startswith('{"error":'):
                    raise wire.error_from_json(json.loads(line))
                yield f"{line}\n".encode()

    def _events(self, response: httpx.Response) -> Iterator[dict[str, Any]]:
        with self._losses():
            if not response.is_success:
                response.read()
                self._read(response)
            yield from map(json.loads, response.iter_lines())

    @contextmanager
    def _losses(self) -> Iterator[None]:
        try:
            yield
        except (httpx.HTTPError, json.JSONDecodeError) as error:
            raise self._lost(_reason(error)) from None

    def _send(
        self, method: str, path: str, body: object, query: dict[str, Any], stream: bool
    ) -> httpx.Response:
        request = self._request(method, path, body, query)
        since: dict[float, float] = {}
        pause = _FIRST_PAUSE
        while True:
            if self._client.is_closed:
                raise DatabaseError(f"{self.location} is closed. Call connect to open it again.")
            try:
                response = self._client.send(request, stream=stream)
            except httpx.HTTPError as error:
                patience, failure = LOST_SECONDS, self._lost(_reason(error))
            else:
                if not _is_passing(response):
                    return response
                response.close()
                if response.status_code == 429:
                    patience = BUSY_SECONDS
                    failure = DatabaseError(
                        f"The server at {self.location} stayed too busy for {patience:g} s."
                    )
                else:
                    patience = LOST_SECONDS
                    failure = self._lost(f"a proxy answers HTTP {response.status_code}")
            now = time.monotonic()
            if now - since.setdefault(patience, now) >= patience:
                raise failure
            time.sleep(pause * random.SystemRandom().uniform(0.5, 1))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _request(
        self, method: str, path: str, body: object, query: dict[str, Any]
    ) -> httpx.Request:
        if self._process != os.getpid() and not self._client.is_closed:
            self._open_client()  # After a fork, shared sockets would mix up the answers.
        content: bytes | _Upload | None = None
        headers = {}
        if isinstance(body, io.BufferedIOBase):
            content = _Upload(body)
            headers["Content-Length"] = str(body.seek(0, os.SEEK_END))
        elif body is not None:
            content = body if isinstance(body, bytes) else wire.dumps(body)
            if len(content) > self.max_body:
                raise LimitError(
                    f"This takes {len(content):,} bytes to send, but the server's limit is "
                    f"{self.max_body:,}. Start it with a higher --max-body."
                )
            headers["Content-Type"] = "application/json"
        if method != "GET":
            headers[wire.IDEMPOTENCY_KEY] = uuid.uuid4().hex
        params = {name: value for name, value in query.items() if value is not None}
        if params:
            path += "?" + urllib.parse.urlencode(params, errors="backslashreplace")
        return self._client.build_request(method, self._url(path), content=content, headers=headers)

    def _url(self, path: str) -> str:
        return self.location + wire.PREFIX + path

    def _read(self, response: httpx.Response) -> dict[str, Any]:
        try:
            fields = json.loads(response.content)
        except ValueError:
            fields = None
        if not isinstance(fields, dict):
            raise self._stranger(response)
        if response.is_success:
            return fields
        if "error" in fields and "type" in fields:
            raise wire.error_from_json(fields)
        raise self._stranger(response)

    def _stranger(self, response: httpx.Response) -> DatabaseError:
        return DatabaseError(
            f"The answer from {self.location} (HTTP {response.status_code}) is not that of a "
            "canondb server. Check the URL, and any proxy in front of it."
        )

    def _lost(self, reason: str) -> DatabaseError:
        return DatabaseError(f"Lost the connection to {self.location}: {reason}.")


def _parse(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url)
        address.host.encode("idna")
    except (httpx.InvalidURL, ValueError):
        address = httpx.URL()
    # An @ in the path is part of a password with a slash in it. No message may quote the URL.
    stray = "@" in address.raw_path.decode() + address.fragment
    if not address.host or stray or not 0 < (address.port or 80) < 65536:
        raise UsageError("The server's URL cannot be read. It looks like http://localhost:8000.")
    return address


def _proxy_for(address: httpx.URL) -> str | None:
    """Return the proxy that the environment names. None could reach this machine's loopback."""
    if wire.is_loopback(address.host) or urllib.request.proxy_bypass(address.host):
        return None
    proxy = urllib.request.getproxies().get(address.scheme)
    return f"http://{proxy}" if proxy and "://" not in proxy else proxy


def _is_passing(response: httpx.Response) -> bool:
    """Tell whether an answer says "not now". A 503 in JSON is the database's own last word."""
    is_json = response.headers.get("content-type", "").startswith("application/json")
    return response.status_code == 429 or (response.status_code in _PROXY_STATUSES and not is_json)


def _reason(error: Exception) -> str:
    return str(error).rstrip(".") or type(error).__name__
