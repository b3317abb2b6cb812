"""Finding by name, near matches, and correcting a record."""

from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import BaseModel, Field

from canondb.arguments import KEEP, correction
from canondb.client import wire
from canondb.errors import CanonDBError
from canondb.levels import EXACT
from canondb.results import Near, StoredRecord
from canondb.server import schemas
from canondb.server.api.common import IDEMPOTENT, backend_of, new_router, parse, takes, token_of
from canondb.server.api.listing import id_or_text
from canondb.server.responses import reply
from canondb.server.structures import written

router = new_router("registry")


class Finding(schemas.Body):
    """One of a record's `name`, a structure's `id` or key, and a `record`'s id."""

    name: str | None = None
    id: int | str | None = None
    record: int | None = None


class NearLookup(schemas.Work):
    items: schemas.Column[schemas.Item] = Field(examples=[["CC(=O)[O-].[Na+]"]])
    records: schemas.Most = None


class NearAnswer(BaseModel):
    """`levels` has the matches of each level that has any, finest first."""

    found: bool
    levels: dict[str, list[schemas.Match]]
    warnings: list[str] = []


class NearAnswers(BaseModel):
    """One entry for each item, in order."""

    results: list[NearAnswer | schemas.Problem]


class Update(schemas.Work):
    """A record's id or name, and what is to change. What is left out stays as it is."""

    record: int | str
    name: str | None = None
    data: schemas.Data = None
    fields: schemas.Data = Field(None, description="Data fields to set, or with null to delete.")
    item: schemas.Item | None = None


@router.get("/find", response_model=schemas.Found)
async def find(
    request: Request,
    name: Annotated[str | None, Query(description="A record's name.")] = None,
    id: Annotated[str | None, Query(description="A structure's id or key.")] = None,
    record: Annotated[int | None, Query(description="A record's id.")] = None,
) -> Response:
    """Find the structures that have a record with this name, or the one with this id or record."""
    chosen = None if id is None else id_or_text(id)
    return await _find(request, Finding.model_construct(name=name, id=chosen, record=record))


@router.post("/find", response_model=schemas.Found, openapi_extra=takes(Finding))
async def find_body(request: Request) -> Response:
    """Do the same for a name that no URL can hold."""
    return await _find(request, parse(Finding, await request.body()))


async def _find(request: Request, asked: Finding) -> Response:
    backend = backend_of(request)
    matches = await backend.read(backend.db.find, asked.name, id=asked.id, record=asked.record)
    return reply({"found": bool(matches), "matches": matches})


@router.post("/near", response_model=NearAnswers, openapi_extra=takes(NearLookup))
async def near_matches(request: Request) -> Response:
    """Look items up at every indexed level, and list each structure once, at its finest."""
    backend = backend_of(request)
    asked = parse(NearLookup, await request.body())
    answers = await backend.near(asked.items, asked.limits(backend.db.limits), asked.records)
    return reply({"results": list(map(_entry, answers))})


def _entry(answer: Near | CanonDBError) -> dict[str, Any]:
    if isinstance(answer, CanonDBError):
        return wire.error_to_json(answer)
    entry = {"found": EXACT in answer, "levels": answer}
    return entry | {"warnings": answer.warnings} if answer.warnings else entry


@router.post("/update", response_model=StoredRecord, openapi_extra=takes(Update) | IDEMPOTENT)
async def update(request: Request) -> Response:
    """Correct a record's name, data or structure. It keeps its id."""
    backend = backend_of(request)
    backend.require_writable()
    given = parse(Update, await request.body())
    name, data = (
        getattr(given, field) if field in given.model_fields_set else KEEP
        for field in ("name", "data")
    )
    asked = correction(given.record, name, data, given.fields)
    batch = None if given.item is None else written(given.item).batch()
    limits = given.limits(backend.db.limits)
    return reply(await backend.update(asked, batch, limits, token_of(request)))
