"""Lookups."""

import asyncio
import re

from fastapi import Request, Response

from canondb.client import wire
from canondb.errors import CanonDBError, UsageError
from canondb.levels import EXACT
from canondb.questions import Answer
from canondb.server import schemas
from canondb.server.api import single
from canondb.server.api.common import (
    backend_of,
    new_router,
    parse,
    refuse_parameters,
    takes,
)
from canondb.server.responses import reply
from canondb.server.structures import LABELS

router = new_router("lookup", checked=False)

_PARAMETERS = ("level", "syntax", *LABELS, "records")
#: So many records take about a millisecond to write.
_LONG = 100


@router.get("/lookup", response_model=schemas.Found, openapi_extra=single.in_url(_PARAMETERS))
async def lookup(request: Request) -> Response:
    """Find the stored structures that are the same as an item or a key."""
    item, given = await single.asked(request, _PARAMETERS, schemas.Lookup)
    level, most = given.get("level", EXACT), _most(given.get("records"))
    (answer,) = await backend_of(request).lookup([item], level, most=most)
    if isinstance(answer, CanonDBError):
        raise answer
    return await _reply(entry_of(answer), [answer])


@router.post(
    "/lookup",
    response_model=schemas.Found,
    openapi_extra=single.in_body(_PARAMETERS, schemas.Lookup),
)
async def lookup_body(request: Request) -> Response:
    """Find a structure that is the request's whole body, with no need to escape it."""
    return await lookup(request)


@router.post(
    "/lookup/batch", response_model=schemas.Answers, openapi_extra=takes(schemas.BatchLookup)
)
async def lookup_batch(request: Request) -> Response:
    """Look up as many as 10,000 items. One that has no key gets its error in its place."""
    refuse_parameters(request)
    asked = parse(schemas.BatchLookup, await request.body())
    backend = backend_of(request)
    limits = asked.limits(backend.db.limits)
    answers = await backend.lookup(asked.items, asked.level, limits, asked.records)
    return await _reply({"results": [entry_of(answer) for answer in answers]}, answers)


async def _reply(value: object, answers: list[Answer]) -> Response:
    """Write a long answer in a thread, which unlike the event loop takes turns with others."""
    matches = (m for answer in answers if not isinstance(answer, CanonDBError) for m in answer)
    is_long = len(answers) > _LONG or sum(match.total or _LONG for match in matches) > _LONG
    return await asyncio.to_thread(reply, value) if is_long else reply(value)


def _most(records: str | None) -> int | None:
    if records is None:
        return None
    if not re.fullmatch("[0-9]{1,4}", records) or int(records) > wire.LARGEST_PAGE:
        raise UsageError(f"records is a number from 0 to {wire.LARGEST_PAGE}, not {records!r:.40}.")
    return int(records)


def entry_of(answer: Answer) -> object:
    if isinstance(answer, CanonDBError):
        return wire.error_to_json(answer)
    entry = {"found": bool(answer), "matches": answer}
    return entry | {"warnings": answer.warnings} if answer.warnings else entry
