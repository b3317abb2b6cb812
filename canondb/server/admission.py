"""How much may be asked at once: limits on bodies and on requests under way."""

import asyncio

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from canondb.client import wire
from canondb.errors import DatabaseError
from canondb.server.responses import Refusal, overloaded, refuse, too_large
from canondb.server.settings import Settings

UPLOAD_PATH = f"{wire.PREFIX}/ingest"
#: An operator needs these most when the server is busiest.
_ALWAYS_ADMITTED = (f"{wire.PREFIX}/health", f"{wire.PREFIX}/metrics")
#: All bodies in memory together may be this many times the limit for one.
_BODIES = 4
#: Smaller bodies are bounded by the number of requests, so large ones cannot crowd them out.
_SMALL_BODY = 1 << 16
#: Only a request that lasts longer is watched for its client leaving: watching costs a task.
_WATCH_AFTER_SECONDS = 0.5


class Admission:
    """Middleware that answers 413 and 429 at once, and drops the work of a client that has left."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self.settings = settings
        self.requests = 0
        #: The bytes of all bodies that are in memory.
        self.held = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        exchange = _Exchange(self, scope, receive, send)
        self.requests += 1
        try:
            if self.requests > self.settings.max_requests and scope["path"] not in _ALWAYS_ADMITTED:
                raise overloaded(f"{self.settings.max_requests:,} requests are under way")
            await exchange.run(self._app)
        except Refusal as refusal:
            await refuse(refusal)(scope, receive, send)
        finally:
            self.requests -= 1
            self.held -= exchange.held


class _Exchange:
    """One request, from its first byte to the end of its answer."""

    def __init__(self, admission: Admission, scope: Scope, receive: Receive, send: Send) -> None:
        self._admission = admission
        self._settings = admission.settings
        self._scope = scope
        self._receive_raw = receive
        self._send_raw = send
        self._is_upload = scope["path"] == UPLOAD_PATH
        self._size = 0
        self._has_body = self._complete = self._answered = False
        self._unread: Message | None = None
        self._watch: asyncio.TimerHandle | asyncio.Task[None] | None = None
        self._deadline = asyncio.timeout(None)
        self.held = 0

    async def run(self, app: ASGIApp) -> None:
        headers = Headers(scope=self._scope)
        self._check(int(headers.get("content-length", 0)))
        self._has_body = "content-length" in headers or "transfer-encoding" in headers
        try:
            async with self._deadline:
                if not self._is_upload:
                    self._unread = await self._whole_body()
                    if self._unread["type"] == "http.disconnect":
                        return
                await app(self._scope, self._receive, self._send)
        except TimeoutError:
            if not self._deadline.expired():
                raise
        finally:
            if self._watch:
                self._watch.cancel()

    def _check(self, size: int) -> None:
        settings = self._settings
        if self._is_upload:
            if size > settings.max_upload:
                raise too_large(settings.max_upload, "--max-upload")
        elif size > settings.max_body:
            raise too_large(settings.max_body, "--max-body")
        elif size > _SMALL_BODY:
            others = self._admission.held - self.held
            if others + size > _BODIES * settings.max_body:
                raise overloaded("it holds too many large requests")

    async def _whole_body(self) -> Message:
        chunks = []
        while not self._complete:
            message = await self._chunk()
            if message["type"] == "http.disconnect":
                return message
            chunks.append(message["body"])
            self._admission.held += self._size - self.held
            self.held = self._size
        return {"type": "http.request", "body": b"".join(chunks)}

    async def _chunk(self) -> Message:
        patience = self._settings.body_patience
        try:
            async with asyncio.timeout(patience if self._has_body else None):
                message = await self._receive_raw()
        except TimeoutError:
            error = DatabaseError(f"No more of the request's body came for {patience:g} s.")
            raise Refusal(408, error) from None
        self._size += len(message.get("body", b""))
        self._check(self._size)
        if not message.get("more_body"):
            self._complete = True
            self._watch = asyncio.get_running_loop().call_later(_WATCH_AFTER_SECONDS, self._observe)
        return message

    async def _receive(self) -> Message:
        if self._unread:
            message, self._unread = self._unread, None
            return message
        return await (self._receive_raw() if self._complete else self._chunk())

    async def _send(self, message: Message) -> None:
        self._answered = message["type"] == "http.response.body" and not message.get("more_body")
        await self._send_raw(message)

    def _observe(self) -> None:
        async def cancel_when_abandoned() -> None:
            await self._receive_raw()  # After the body, the only message is the disconnect.
            if not self._answered:
                self._deadline.reschedule(0)

        self._watch = asyncio.create_task(cancel_when_abandoned())
