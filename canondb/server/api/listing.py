"""Reading what is stored. Every list pages by id, so writes never shift a page."""

import re
from collections.abc import Sequence
from typing import Annotated

from fastapi import Query, Request, Response

from canondb.arguments import LARGEST_ID
from canondb.client import wire
from canondb.levels import EXACT
from canondb.results import DuplicateGroup, Reject, StoredRecord, StoredSource
from canondb.server import schemas
from canondb.server.api.common import backend_of, new_router
from canondb.server.responses import reply

router = new_router("read")

_PAGE = 100
After = Annotated[int, Query(ge=0, description="The last page's `next`.")]
Limit = Annotated[int, Query(ge=1, le=wire.LARGEST_PAGE)]
Most = Annotated[int | None, Query(ge=0, le=wire.LARGEST_PAGE, description=schemas.FEWER_RECORDS)]
Graph = Annotated[int | None, Query(ge=1, le=LARGEST_ID, description="The id of a structure.")]


def id_or_text(text: str) -> int | str:
    """Return a part of a URL as an id, if it is one."""
    return int(text) if re.fullmatch(r"-?[0-9]{1,1000}", text) else text


@router.get("/graphs/{id}", response_model=schemas.Match)
async def get(request: Request, id: str, records: Most = None) -> Response:
    """Return the structure with this id or key."""
    backend = backend_of(request)
    return reply(await backend.read(backend.db.get, id_or_text(id), most=records))


@router.get("/duplicates", response_model=schemas.Groups)
async def duplicates(
    request: Request,
    level: str = EXACT,
    after: After = 0,
    limit: Limit = _PAGE,
    records: Most = None,
) -> Response:
    """List the groups of two or more records that are the same at a level."""
    backend = backend_of(request)
    groups = await backend.read(
        backend.db.duplicates, level, after=after, limit=limit + 1, most=records
    )
    return _page(groups, limit)


@router.get("/records", response_model=schemas.StoredRecords)
async def records(
    request: Request,
    unique: bool = False,
    warned: bool = False,
    graph: Graph = None,
    after: After = 0,
    limit: Limit = _PAGE,
) -> Response:
    """List all records, each structure's first (`unique`), the `warned`, or one structure's."""
    backend = backend_of(request)
    found = await backend.read(backend.db.records_page, after, limit + 1, unique, warned, graph)
    return _page(found, limit)


@router.get("/rejects", response_model=schemas.Rejects)
async def rejects(
    request: Request,
    source: Annotated[str | None, Query(description="A source's name.")] = None,
    source_id: int | None = None,
    after: After = 0,
    limit: Limit = _PAGE,
) -> Response:
    """List the inputs that have no key, with the reasons."""
    backend = backend_of(request)
    chosen = source if source_id is None else source_id
    found = await backend.read(backend.db.rejects, source=chosen, after=after, limit=limit + 1)
    return _page(found, limit)


@router.get("/sources", response_model=schemas.Sources)
async def sources(request: Request, after: After = 0, limit: Limit = _PAGE) -> Response:
    """List the files and streams that were ingested."""
    backend = backend_of(request)
    return _page(await backend.read(backend.db.sources, after=after, limit=limit + 1), limit)


def _page(
    found: Sequence[DuplicateGroup | StoredRecord | Reject | StoredSource], limit: int
) -> Response:
    """Answer with up to `limit` entries. One more in `found` shows that another page follows."""
    return reply(
        {"results": found[:limit], "next": found[limit - 1].id if len(found) > limit else None}
    )
