"""Adding and removing."""

from fastapi import Request, Response

from canondb.client import wire
from canondb.results import RemoveReport
from canondb.server import schemas
from canondb.server.api.common import IDEMPOTENT, backend_of, new_router, parse, takes, token_of
from canondb.server.api.listing import id_or_text
from canondb.server.responses import reply

router = new_router("write")


@router.post(
    "/records", response_model=schemas.Added, openapi_extra=takes(schemas.Addition) | IDEMPOTENT
)
async def add(request: Request) -> Response:
    """Store one record, and return its structure. `new` says whether this is its first record."""
    backend_of(request).require_writable()
    addition = parse(schemas.Addition, await request.body())
    said: list[str] = []
    match = await backend_of(request).add(addition, token_of(request), said.append)
    return reply(wire.match_fields(match) | {"warnings": said} if said else match)


@router.post(
    "/remove", response_model=RemoveReport, openapi_extra=takes(schemas.Removal) | IDEMPOTENT
)
async def remove(request: Request) -> Response:
    """Delete structures, records or a source. If anything named is missing, nothing goes."""
    backend_of(request).require_writable()
    removal = parse(schemas.Removal, await request.body())
    return reply(await backend_of(request).remove(removal, token_of(request)))


@router.delete("/graphs/{id}", response_model=RemoveReport, openapi_extra=IDEMPOTENT)
async def remove_graph(request: Request, id: str) -> Response:
    """Delete the structure with this id or key, and all its records."""
    backend_of(request).require_writable()
    removal = schemas.Removal(items=[id_or_text(id)])
    return reply(await backend_of(request).remove(removal, token_of(request)))
