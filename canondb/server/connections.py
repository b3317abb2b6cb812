"""uvicorn's fastest HTTP protocol, with the fast path, and as careful as its pure-Python one."""

import asyncio
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

if TYPE_CHECKING:
    from canondb.server.express import Express

#: The entry of a request's scope with the task to cancel if the client leaves.
TASK = "canondb.task"
_LARGEST_HEAD = 1 << 16
_FOUND = b"HTTP/1.1 200 OK\r\n%scontent-length: %d\r\ncontent-type: application/json\r\n\r\n%s"
#: A quick write is finished even for a client that does not wait for the answer.
_GRACE_SECONDS = 0.5


def _abandon(cycle: Any) -> None:
    def cancel() -> None:
        if task := cycle.scope.pop(TASK, None):
            task.cancel()

    if cycle and not cycle.response_complete:
        asyncio.get_running_loop().call_later(_GRACE_SECONDS, cancel)


class _Upgrading(H11Protocol):
    def connection_lost(self, exc: Exception | None) -> None:
        _abandon(self.cycle)
        super().connection_lost(exc)


class Connection(HttpToolsProtocol):
    """Also bounds a request's headers, and drops the work of a client that has left."""

    express: ClassVar["Express"]
    #: The request that is on the fast path. The parser has not seen it.
    _aside: bytes | None = None
    _within_request = False
    #: Bytes since the last piece of a body or the end of a request. httptools would keep them all.
    _head = 0

    def data_received(self, data: bytes) -> None:
        answered = self.cycle is None or self.cycle.response_complete
        if self._aside or self._within_request or not answered or self.flow.write_paused:
            self._recall()
            self._parse(data)
        elif self.express.take(data, partial(self._reply, data)):
            self._unset_keepalive_if_required()
            self._aside = data
        elif b"\nupgrade:" in data.partition(b"\r\n\r\n")[0].lower():
            # Java's client and `curl --http2` offer HTTP/2, and httptools would drop the body.
            self._unset_keepalive_if_required()
            self.connections.discard(self)
            other = _Upgrading(self.config, self.server_state, self.app_state)
            self.transport.set_protocol(other)
            other.connection_made(self.transport)
            other.data_received(data)
        else:
            self._parse(data)

    def _reply(self, request: bytes, body: bytes | None) -> bool:
        if self._aside is not request or self.transport.is_closing():
            return False
        if body is None:
            self._recall()
            return False
        self._aside = None
        headers = b"".join([b"%s: %s\r\n" % pair for pair in self.server_state.default_headers])
        self.transport.write(_FOUND % (headers, len(body), body))
        self.on_response_complete()
        return True

    def _recall(self) -> None:
        """Give the application the request that was on the fast path."""
        if request := self._aside:
            self._aside = None
            self._parse(request)

    def shutdown(self) -> None:
        self._recall()
        super().shutdown()

    def _parse(self, data: bytes) -> None:
        if self.transport.is_closing():
            return
        self._head += len(data)
        super().data_received(data)
        if self._head > _LARGEST_HEAD and not self.transport.is_closing():
            self.send_400_response("Invalid HTTP request received.")

    def on_message_begin(self) -> None:
        self._within_request = True
        super().on_message_begin()

    def on_url(self, url: bytes) -> None:
        # httptools would take the triple bond of CC#N for the start of a fragment.
        self.url += url.replace(b"#", b"%23")

    def on_headers_complete(self) -> None:
        if self.parser.should_upgrade():
            raise ValueError("The offer came too late to change parsers.")  # This gives a 400.
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._head, self._within_request = 0, False
        super().on_message_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        _abandon(self.cycle)
        super().connection_lost(exc)
