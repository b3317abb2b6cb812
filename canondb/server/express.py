"""The fast path: plain `GET /v1/lookup` requests, taken from the connection without ASGI.

It gives only answers with status 200, the same bytes as the route would give. Any request that it
doubts goes to the application as it came, so limits and errors have one home.
"""

import binascii
import re
import time
from collections.abc import Callable
from functools import lru_cache, partial

from canondb.client import wire
from canondb.errors import UsageError
from canondb.levels import EXACT, level_name
from canondb.results import Matches
from canondb.server import access
from canondb.server.api.lookup import entry_of
from canondb.server.api.single import unescape
from canondb.server.backend import Backend
from canondb.server.lanes import is_quick
from canondb.server.responses import Refusal

_ROUTE = f"{wire.PREFIX}/lookup"
_REQUEST_LINE = re.compile(
    rb"GET %s\?q=([!-%%'-~]++)(?:&level=([a-z,-]{1,100}))? HTTP/1\.1\r\n" % _ROUTE.encode()
)
_ODD_ESCAPE = re.compile(rb"%(?![3-6][0-9A-Fa-f]|2[1-9A-Fa-f])")
_HEADERS = re.compile(rb"(?:[A-Za-z0-9-]++:[\t -~]*+\r\n)++\r\n")
_HEADERS_FOR_UVICORN = {b"content-length", b"transfer-encoding", b"expect", b"upgrade"}
_LARGEST_REQUEST = 8192

#: Takes an answer's body, or None to leave it to the application. Tells whether it was sent.
Reply = Callable[[bytes | None], bool]


class Express:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        # A client sends the same headers every time.
        self._are_plain = lru_cache(maxsize=256)(self._check_headers)

    def take(self, request: bytes, reply: Reply) -> bool:
        """Accept bytes that are exactly one such request, if there is room for it."""
        backend, started = self._backend, time.perf_counter()
        line = _REQUEST_LINE.match(request) if len(request) <= _LARGEST_REQUEST else None
        if line is None or backend.requests >= backend.settings.max_requests:
            return False
        if not self._are_plain(request[line.end() :]) or not (text := _text_of(line[1])):
            return False
        try:
            level = level_name(line[2].decode()) if line[2] else EXACT
        except UsageError:
            return False
        backend.requests += 1
        backend.gatherer.ask(text, level, partial(self._deliver, reply, started))
        return True

    def _deliver(self, reply: Reply, started: float, answer: Matches | None) -> None:
        backend = self._backend
        backend.requests -= 1
        if reply(None if answer is None else wire.dumps(entry_of(answer)) + b"\n"):
            backend.metrics.lookups("found" if answer else "missing").inc()
            backend.metrics.count_request("GET", _ROUTE, 200, time.perf_counter() - started)

    def _check_headers(self, block: bytes) -> bool:
        if not _HEADERS.fullmatch(block):
            return False
        pairs = (line.partition(b":") for line in block.split(b"\r\n")[:-2])
        headers = {name.lower(): value.strip() for name, _, value in pairs}
        try:
            access.check({"method": "GET", "path": _ROUTE}, headers, self._backend.settings.token)
        except Refusal:
            return False
        closes = re.search(rb"(?i)connection:(?! *keep-alive *\r)", block)
        return not closes and _HEADERS_FOR_UVICORN.isdisjoint(headers)


def _text_of(query: bytes) -> str | None:
    """Decode a parameter that is one short word, such as no graph's text is.

    >>> _text_of(b"C%3DC%23N"), _text_of(b"O=[N+]"), _text_of(b"C%20x"), _text_of(b"C+x")
    ('C=C#N', 'O=[N+]', None, None)
    """
    if _ODD_ESCAPE.search(query):
        return None
    if b"+" in query:
        text = unescape(query.decode())
    else:
        # Quoted-printable is the same code with another sign, and its decoder is written in C.
        text = binascii.a2b_qp(query.replace(b"=", b"=3D").replace(b"%", b"=")).decode()
    return text if " " not in text and is_quick(text, "smiles") else None
