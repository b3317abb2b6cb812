"""What every request passes first: it is checked, bounded, counted and logged."""

import asyncio
import logging
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from canondb.client import wire
from canondb.errors import DatabaseError
from canondb.server import access
from canondb.server.backend import Backend
from canondb.server.connections import TASK
from canondb.server.responses import Refusal, overloaded, refuse, too_large

log = logging.getLogger(__name__)

_UPLOAD_PATHS = (f"{wire.PREFIX}/ingest", f"{wire.PREFIX}/database")
#: An operator needs these most when the server is busiest.
_ALWAYS_ADMITTED = (f"{wire.PREFIX}/health", f"{wire.PREFIX}/metrics")
#: All bodies in memory together may be this many times the limit for one.
_BODIES = 4
#: Smaller bodies are bounded by the number of requests, so large ones cannot crowd them out.
_SMALL_BODY = 1 << 16
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "DELETE"})
#: What nginx logs for a client that left before its answer.
_ABANDONED = 499


class Guard:
    """Middleware that turns away strangers and overload before anything is read."""

    def __init__(self, app: ASGIApp, backend: Backend) -> None:
        self._app = app
        self._backend = backend
        #: The bytes of all bodies that are in memory.
        self._held = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, status = time.perf_counter(), _ABANDONED
        backend, settings, headers = self._backend, self._backend.settings, dict(scope["headers"])

        async def observed(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        scope[TASK] = asyncio.current_task()
        backend.requests += 1
        backend.metrics.under_way.inc()
        try:
            access.check(scope, headers, settings.token)
            if backend.requests > settings.max_requests and scope["path"] not in _ALWAYS_ADMITTED:
                raise overloaded(f"{settings.max_requests:,} requests are under way")
            if b"content-length" in headers or b"transfer-encoding" in headers:
                declared = int(headers.get(b"content-length", 0))
                await self._run_with_body(scope, receive, observed, declared)
            else:
                await self._app(scope, receive, observed)
        except Refusal as refusal:
            await refuse(refusal)(scope, receive, observed)
        except asyncio.CancelledError:
            if TASK in scope:  # It was not the client's leaving.
                raise
        except Exception:
            # The application has answered. Left to uvicorn, this would also cost the connection.
            log.exception("A request failed.")
        finally:
            scope.pop(TASK, None)
            backend.requests -= 1
            backend.metrics.under_way.dec()
            seconds = time.perf_counter() - started
            method = scope["method"] if scope["method"] in _METHODS else "other"
            route = getattr(scope.get("route"), "path", "none")
            backend.metrics.count_request(method, route, status, seconds)

    async def _run_with_body(
        self, scope: Scope, receive: Receive, send: Send, declared: int
    ) -> None:
        settings, in_memory = self._backend.settings, scope["path"] not in _UPLOAD_PATHS
        size = held = 0

        def check(size: int) -> None:
            if not in_memory:
                if size > settings.max_upload:
                    raise too_large(settings.max_upload, "--max-upload")
            elif size > settings.max_body:
                raise too_large(settings.max_body, "--max-body")
            elif size > _SMALL_BODY and self._held - held + size > _BODIES * settings.max_body:
                raise overloaded("it holds too many large requests")

        async def bounded() -> Message:
            nonlocal size, held
            try:
                async with asyncio.timeout(settings.body_patience):
                    message = await receive()
            except TimeoutError:
                said = f"No more of the request's body came for {settings.body_patience:g} s."
                raise Refusal(408, DatabaseError(said)) from None
            size += len(message.get("body", b""))
            check(size)
            if in_memory:
                self._held += size - held
                held = size
            return message

        check(declared)
        try:
            await self._app(scope, bounded, send)
        finally:
            self._held -= held
