"""Lookups."""

import re
from typing import Any
from urllib.parse import unquote

from fastapi import Request, Response

from canondb.attributes import spec_of
from canondb.client import wire
from canondb.errors import CanonDBError, UsageError
from canondb.levels import EXACT
from canondb.questions import Answer
from canondb.server import schemas
from canondb.server.api.common import (
    backend_of,
    load,
    new_router,
    parse,
    refuse_multipart,
    refuse_parameters,
    takes,
    validate,
)
from canondb.server.responses import reply
from canondb.server.structures import LABELS, graph_syntax_of, with_labels

router = new_router("lookup", checked=False)

_PARAMETERS = {
    "q": "SMILES, CXSMILES, InChI, a mol block or a key. Write # as %23.",
    "level": "What counts as the same: exact (the default) or an indexed level.",
    "syntax": "Needed for graph6, which can look like SMILES.",
    "vertex_label": "A vertex attribute that counts, if not the database's. May be repeated.",
    "edge_label": "The same for edges.",
    "records": schemas.FEWER_RECORDS,
}


def _documented(*names: str) -> list[dict[str, object]]:
    return [
        {"name": name, "in": "query", "required": name == "q", "schema": {"type": "string"}}
        | {"description": _PARAMETERS[name]}
        for name in names
    ]


_TEXT_OR_JSON: dict[str, Any] = takes(schemas.Lookup) | {
    "parameters": _documented("level", "syntax", *LABELS, "records")
}
_TEXT_OR_JSON["requestBody"]["content"]["text/plain"] = {"schema": {"type": "string"}}


@router.get(
    "/lookup", response_model=schemas.Found, openapi_extra={"parameters": _documented(*_PARAMETERS)}
)
async def lookup(request: Request) -> Response:
    """Find the stored structures that are the same as an item or a key."""
    given = _parameters(request.scope["query_string"].decode(errors="replace"))
    return await _answer(request, given)


@router.post("/lookup", response_model=schemas.Found, openapi_extra=_TEXT_OR_JSON)
async def lookup_body(request: Request) -> Response:
    """Find a structure that is the request's whole body, with no need to escape it."""
    given = _parameters(request.scope["query_string"].decode(errors="replace"))
    refuse_multipart(request)
    body = await request.body()
    text = body.decode("utf-8-sig", errors="replace")
    if text.lstrip().startswith("{") and "syntax" not in given:
        fields = load(body)
        is_item = "nodes" in fields or "text" in fields
        asked = validate(schemas.Lookup, {"item": fields} if is_item else fields)
        if asked.level:
            given["level"] = asked.level
        if asked.records is not None:
            given["records"] = str(asked.records)
        return await _look_up(request, asked.item, given)
    if text.startswith(tuple(f"{name}=" for name in _PARAMETERS)):
        given |= _parameters(text)
    elif text:
        given["q"] = text
    return await _answer(request, given)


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
    return reply({"results": [entry_of(answer) for answer in answers]})


async def _answer(request: Request, given: dict[str, str]) -> Response:
    if "q" not in given:
        raise UsageError("Say what to look up, as in /v1/lookup?q=CCO, or send it as the body.")
    item: schemas.Item = given["q"]
    if syntax := given.get("syntax") or graph_syntax_of(given["q"]):
        item = schemas.Structure(syntax=syntax, text=given["q"])
    return await _look_up(request, item, given)


async def _look_up(request: Request, item: schemas.Item, given: dict[str, str]) -> Response:
    level, most = given.get("level", EXACT), _most(given.get("records"))
    (answer,) = await backend_of(request).lookup([with_labels(item, given)], level, most=most)
    if isinstance(answer, CanonDBError):
        raise answer
    return reply(entry_of(answer))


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


def _parameters(query: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for pair in filter(None, query.split("&")):
        name, _, value = pair.partition("=")
        if name in LABELS and name in given:
            given[name] = spec_of([given[name], unescape(value)])
            continue
        # The rest of a CXSMILES after an unescaped & ends up here, and must not be dropped.
        if name not in _PARAMETERS or name in given:
            raise UsageError(
                f"Unknown or repeated parameter {name[:40]!r}. A lookup takes "
                f"{', '.join(_PARAMETERS)}, once each. Within a value, write & as %26."
            )
        given[name] = unescape(value)
    return given


def unescape(value: str) -> str:
    """Decode a URL's parameter. A plus means a space, except where only a charge makes sense.

    >>> unescape("[Na+].[Cl-]+table%20salt"), unescape("InChI=1S/Na/q+1")
    ('[Na+].[Cl-] table salt', 'InChI=1S/Na/q+1')
    """
    first, *pieces = map(unquote, value.split("+"))
    if first.startswith("InChI="):
        return "+".join([first, *pieces])
    in_smiles = "%0a" not in value.lower()
    parts, inside = [first], False
    for piece in pieces:
        if brackets := re.findall(r"[][]", parts[-1]):
            inside = brackets[-1] == "["
        in_smiles = in_smiles and inside
        parts += ["+" if in_smiles else " ", piece]
    return "".join(parts)
