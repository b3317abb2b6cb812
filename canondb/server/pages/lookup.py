"""The front page: paste a structure, and see it beside its matches."""

from typing import Any

from fastapi import APIRouter, Request, Response

from canondb.database import RECORDS_AT_HAND
from canondb.digests import format_key, split_key
from canondb.errors import CanonDBError, ItemError
from canondb.levels import EXACT
from canondb.results import Match
from canondb.server import schemas
from canondb.server.api.common import backend_of, url_of
from canondb.server.backend import Backend
from canondb.server.pages.rendering import form_of, render
from canondb.server.pages.sign_in import is_signed_in, sign_in_page
from canondb.server.structures import LABELS, graph_syntax_of, with_labels, written
from canondb.syntaxes import ATTRIBUTED_SYNTAXES

router = APIRouter(include_in_schema=False)

_EXAMPLES = 4
_SYNTAXES = {"": "Detect the format", "smiles": "SMILES", "graph6": "graph6"}
_NAMES = {"smiles": "SMILES", "inchi": "InChI", "molblock": "a mol block", "dimacs": "DIMACS"}


@router.api_route("/", methods=["GET", "HEAD", "POST"])
async def lookup(request: Request) -> Response:
    if not is_signed_in(request):
        return sign_in_page(request)
    backend = backend_of(request)
    given = await form_of(request) if request.method == "POST" else dict(request.query_params)
    query, syntax = given.get("q", "").replace("\r\n", "\n"), given.get("syntax", "")
    stats = await backend.read(backend.db.stats)
    shown: dict[str, Any] = {"problem": None, "levels": None, "examples": None}
    if query.strip():
        try:
            shown |= await _answer(backend, query, given, stats.levels)
        except CanonDBError as error:
            shown["problem"] = backend.describe(error, url_of(request))["error"]
    else:
        shown["examples"] = await backend.read(backend.db.records_page, 0, _EXAMPLES, True)
    shown |= {"stats": stats, "query": query, "syntax": syntax, "syntaxes": _SYNTAXES}
    has_attributes = (syntax or graph_syntax_of(query)) in ATTRIBUTED_SYNTAXES
    shown["labels"] = {
        name: given.get(name) or getattr(stats, name) or "label"
        for name in LABELS
        if has_attributes
    }
    return await backend.draw(render, request, "lookup.html", **shown)


async def _answer(
    backend: Backend, query: str, given: dict[str, str], levels: list[str]
) -> dict[str, Any]:
    """Return what the page shows for a query: its key, its picture, and its matches by level."""
    item: schemas.Item = query
    shown: dict[str, Any] = {"key": query.strip(), "read_as": "a key"}
    shown |= {"structure": None, "warnings": ()}
    if not split_key(query):
        item, shown = await _read(backend, query, given)
    found: dict[str, list[Match] | str] = {}
    for level in levels:
        (answer,) = await backend.lookup([item], level, most=RECORDS_AT_HAND)
        found[level] = str(answer) if isinstance(answer, CanonDBError) else answer
    exact = [match for match in found[EXACT] if isinstance(match, Match)]
    return shown | {"levels": found, "exact": exact}


async def _read(
    backend: Backend, text: str, given: dict[str, str]
) -> tuple[schemas.Item, dict[str, Any]]:
    """Return the item that a pasted text is, and what to show of it. A worker reads it first."""
    errors = []
    for reading in _readings(text, given.get("syntax", "")):
        item = with_labels(reading, given)
        structure = written(item, await backend.stored_labels([item]))
        identified = await backend.lanes.identify(structure.batch(), [EXACT], backend.db.limits)
        if (digest := identified.digests[0][0]) is not None:
            return item, {
                "key": format_key(digest),
                "read_as": _NAMES.get(structure.syntax, structure.syntax),
                "structure": structure,
                "warnings": identified.warnings.get(0, ()),
            }
        errors.append(identified.errors[0])
        if not isinstance(errors[-1], ItemError):
            raise errors[-1]
    raise errors[0]


def _readings(text: str, syntax: str) -> list[schemas.Item]:
    """Return what a text could be, the likeliest first. "CO" is methanol, though also graph6."""
    if chosen := syntax or graph_syntax_of(text):
        return [schemas.Structure(syntax=chosen, text=text.strip())]
    if "\n" in text.strip():
        return [text]
    return [text.strip(), schemas.Structure(syntax="graph6", text=text.strip())]
