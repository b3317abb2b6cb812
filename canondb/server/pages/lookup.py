"""The front page: paste a structure, and see it beside its matches. `lists` answers a list."""

from typing import Any

from fastapi import APIRouter, Request, Response

from canondb.database import RECORDS_AT_HAND
from canondb.digests import split_key
from canondb.errors import CanonDBError, ItemError
from canondb.levels import EXACT
from canondb.questions import Written
from canondb.server import schemas
from canondb.server.api.common import backend_of, url_of
from canondb.server.backend import Backend, Keyed
from canondb.server.pages import findings, lists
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
    given, file = await form_of(request)
    query, syntax = given.get("q", "").replace("\r\n", "\n"), given.get("syntax", "")
    stats = await backend.read(backend.db.stats)
    shown: dict[str, Any] = {"problem": None, "near": None, "examples": None, "labels": {}}
    shown |= {"stats": stats, "query": "" if file else query, "syntax": syntax}
    # A file also has to fit when its answer sends it back, as base64.
    shown |= {"syntaxes": _SYNTAXES, "largest": backend.settings.max_body * 23 // 32}
    if file or "held" in given or lists.is_list(query):
        return await lists.answer(request, given, file, shown)
    if query.strip():
        try:
            shown |= await _answer(backend, query, given)
        except CanonDBError as error:
            shown["problem"] = backend.describe(error, url_of(request))["error"]
    else:
        shown["examples"] = await backend.read(backend.db.records_page, 0, _EXAMPLES, True)
    if (syntax or graph_syntax_of(query)) in ATTRIBUTED_SYNTAXES:
        shown["labels"] = {n: given.get(n) or getattr(stats, n) or "label" for n in LABELS}
    return await backend.draw(render, request, "lookup.html", **shown)


async def _answer(backend: Backend, query: str, given: dict[str, str]) -> dict[str, Any]:
    """Return what the page shows for a query: its key, its picture, and its matches by level."""
    structure, key, read_as = None, query.strip(), "a key"
    if not split_key(query):
        structure, (key, _) = await _read(backend, query, given)
        read_as = _NAMES.get(structure.syntax, structure.syntax)
    (near,) = await backend.near([structure or key], most=RECORDS_AT_HAND)
    if isinstance(near, CanonDBError):
        raise near
    shown = {"structure": structure, "key": key, "read_as": read_as}
    return shown | {"near": near, "status": findings.status_of(near)}


async def _read(backend: Backend, text: str, given: dict[str, str]) -> tuple[Written, Keyed]:
    """Return the structure that a pasted text is, and its key."""
    errors = []
    for reading in _readings(text, given.get("syntax", "")):
        item = with_labels(reading, given)
        structure = written(item, await backend.stored_labels([item]))
        (keyed,) = await backend.keys([structure], EXACT)
        if isinstance(keyed, Keyed):
            return structure, keyed
        if not isinstance(keyed, ItemError):
            raise keyed
        errors.append(keyed)
    raise errors[0]


def _readings(text: str, syntax: str) -> list[schemas.Item]:
    """Return what a text could be, the likeliest first. "CO" is methanol, though also graph6."""
    if chosen := syntax or graph_syntax_of(text):
        return [schemas.Structure(syntax=chosen, text=text.strip())]
    if "\n" in text.strip():
        return [text]
    return [text.strip(), schemas.Structure(syntax="graph6", text=text.strip())]
