"""How the server and its database are doing."""

from fastapi import Request, Response
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.responses import PlainTextResponse

from canondb import __version__
from canondb.client import wire
from canondb.results import Stats
from canondb.server import schemas
from canondb.server.api.common import backend_of, new_router
from canondb.server.responses import reply

router = new_router("status")


@router.get("/stats", response_model=Stats)
async def stats(request: Request) -> Response:
    """Return the counts, the indexed levels and the versions."""
    backend = backend_of(request)
    return reply(await backend.read(backend.db.stats))


@router.head("/health", include_in_schema=False)  # What many load balancers send.
@router.get("/health", openapi_extra={"security": []})
async def health(request: Request) -> Response:
    """Answer 200 if the database can be read, and 503 if not or only slowly. Needs no token."""
    if await backend_of(request).counts() is None:
        return reply({"status": "unavailable"}, 503)
    return reply({"status": "ok"})


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Return the metrics, in Prometheus's text format."""
    backend = backend_of(request)
    return Response(backend.metrics.text(await backend.counts()), media_type=CONTENT_TYPE_LATEST)


@router.get("/server", response_model=schemas.Server)
async def server(request: Request) -> Response:
    """Return the server's release and what it allows."""
    backend = backend_of(request)
    read_only, max_body = backend.db.read_only, backend.settings.max_body
    fields = {"version": __version__, "read_only": read_only, "max_body": max_body}
    return reply(fields | {"protocol": wire.PROTOCOL})
