"""The pages for people. They only read, and they load nothing from another host."""

import hmac
import re
from functools import partial
from http import HTTPStatus
from typing import Annotated, Any
from urllib.parse import parse_qsl

from fastapi import APIRouter, Query, Request, Response
from starlette.responses import RedirectResponse

from canondb.canon.keys import format_key, split_key
from canondb.display import drawing
from canondb.display.templating import environment
from canondb.display.text import short_location
from canondb.errors import CanonDBError, ItemError
from canondb.levels import EXACT, level_name, level_parts
from canondb.results import Match
from canondb.service import schemas, wire
from canondb.service.access import bears, same_secret
from canondb.service.api.common import backend_of, url_of
from canondb.service.backend import Backend
from canondb.service.items import parts_of, sort_items

router = APIRouter(include_in_schema=False)

_GROUPS_PER_PAGE = 20
#: The most classes of a group, and records of a class, that a page shows.
_MOST = 20
_EXAMPLES = 4
_TRAIL = 50
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; "
    "img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_SYNTAXES = {"": "Detect the format", "smiles": "SMILES", "graph6": "graph6"}
_GRAPH_SIGNATURES = {
    "node-link": re.compile(r'\A\s*\{\s*"'),
    "graphml": re.compile(r"\A\s*<.*?graphml", re.DOTALL),
    "dimacs": re.compile(r"^p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+", re.MULTILINE),
}
_MEANINGS = {
    "parent": "salts, solvents and charges",
    "tautomer": "mobile hydrogens",
    "no-stereo": "stereo",
    "topology": "all labels",
}


@router.api_route("/", methods=["GET", "HEAD", "POST"])
async def lookup(request: Request) -> Response:
    if not _is_signed_in(request):
        return _sign_in_page(request)
    backend = backend_of(request)
    given = await _form(request) if request.method == "POST" else dict(request.query_params)
    query, syntax = given.get("q", "").replace("\r\n", "\n"), given.get("syntax", "")
    stats = await backend.read(backend.db.stats)
    shown: dict[str, Any] = {"problem": None, "levels": None, "examples": None}
    if query.strip():
        try:
            shown |= await _answer(backend, query, syntax, stats.levels)
        except CanonDBError as error:
            shown["problem"] = backend.describe(error, url_of(request))["error"]
    else:
        shown["examples"] = await backend.read(backend.db._records_page, 0, _EXAMPLES, True, False)
    shown |= {"stats": stats, "query": query, "syntax": syntax, "syntaxes": _SYNTAXES}
    return await backend.draw(_render, request, "lookup.html", **shown)


async def _answer(backend: Backend, query: str, syntax: str, levels: list[str]) -> dict[str, Any]:
    """Return what the page shows for a query: its key, its picture, and its matches by level."""
    item, key = (query, query.strip()) if split_key(query) else await _read(backend, query, syntax)
    found: dict[str, list[Match] | str] = {}
    for level in levels:
        (answer,) = await backend.lookup([item], level)
        found[level] = str(answer) if isinstance(answer, CanonDBError) else answer
    exact = [match for match in found[EXACT] if isinstance(match, Match)]
    syntax, text, labels = parts_of(item)
    picture = partial(drawing.picture, text, syntax, labels)
    if split_key(query):
        syntax = "key"
        picture = partial(drawing.record_picture, exact[0].records[0]) if exact else None
    exact_ids = [match.id for match in exact]
    return {"levels": found, "key": key, "read_as": syntax, "picture": picture, "exact_ids": exact_ids}


async def _read(backend: Backend, text: str, syntax: str) -> tuple[schemas.Item, str]:
    """Return the item that a pasted text is, with its key. A worker reads it before it is drawn."""
    errors = []
    for item in _readings(text, syntax):
        identified = await backend.lanes.identify(sort_items([item]).batches[0], [EXACT])
        if (digest := identified.digests[0][0]) is not None:
            return item, format_key(digest)
        errors.append(identified.errors[0])
        if not isinstance(errors[-1], ItemError):
            raise errors[-1]
    raise errors[0]


def _readings(text: str, syntax: str) -> list[schemas.Item]:
    """Return what a text could be, the likeliest first. "CO" is methanol, though also graph6."""
    for name, signature in _GRAPH_SIGNATURES.items():
        if not syntax and signature.search(text):
            syntax = name
    if syntax:
        return [schemas.Structure(syntax=syntax, text=text.strip())]
    if "\n" in text.strip():
        return [text]
    return [text.strip(), schemas.Structure(syntax="graph6", text=text.strip())]


@router.get("/duplicates")
async def duplicates(
    request: Request,
    level: str = EXACT,
    after: Annotated[str, Query(pattern=r"^[0-9]{1,18}(\.[0-9]{1,18})*$")] = "0",
) -> Response:
    """Show a page of groups. `after` also holds where the pages before it began, for going back."""
    if not _is_signed_in(request):
        return _sign_in_page(request)
    backend, level, trail = backend_of(request), level_name(level), after.split(".")
    groups = await backend.read(
        backend.db.duplicates, level, after=int(trail[-1]), limit=_GROUPS_PER_PAGE + 1
    )
    previous = following = None
    if after != "0":
        previous = {"level": level, "after": ".".join(trail[:-1]) or "0"}
    if len(groups) > _GROUPS_PER_PAGE:
        groups.pop()
        following = {"level": level, "after": ".".join([*trail[-_TRAIL:], str(groups[-1].id)])}
    shown = {"level": level, "groups": groups, "previous": previous, "following": following}
    stats = await backend.read(backend.db.stats)
    return await backend.draw(_render, request, "duplicates.html", stats=stats, **shown)


@router.get("/docs")
async def docs(request: Request) -> Response:
    guarded = backend_of(request).settings.token is not None
    return _render(request, "docs.html", paths=request.app.openapi()["paths"], guarded=guarded)


@router.get("/openapi.json")
async def openapi(request: Request) -> Response:
    """Give the document where tools and browsers look for it. It tells nothing of the data."""
    return Response(wire.dumps(request.app.openapi()), media_type="application/json")


@router.get("/style.css")
@router.get("/page.js")
async def asset(request: Request) -> Response:
    return _render(request, request.scope["path"].lstrip("/"))


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    given, token = await _form(request), backend_of(request).settings.token
    then = given.get("then", "")
    if not re.fullmatch(r"(duplicates)?(\?[!-~]*)?", then):
        then = ""
    if token is not None and not same_secret(given.get("token", "").strip(), token):
        return _render(request, "sign_in.html", 401, then=then, wrong=True)
    response = RedirectResponse(f"./{then}", 303)
    if token is not None:
        secure = request.url.scheme == "https"
        response.set_cookie(*_cookie(token), secure=secure, httponly=True, samesite="lax")
    return response


def _cookie(token: str) -> tuple[str, str]:
    """Return a name and a value that open the pages, but not the API, and do not give the token.

    Browsers send a host's cookies to all its ports, so each token has a name of its own.
    """
    proof = hmac.new(token.encode(), b"canondb pages", "sha256").hexdigest()
    return f"canondb-{proof[:8]}", proof[8:]


def _is_signed_in(request: Request) -> bool:
    token = backend_of(request).settings.token
    if token is None or bears(request, token):
        return True
    name, value = _cookie(token)
    return same_secret(request.cookies.get(name, ""), value)


def _sign_in_page(request: Request) -> Response:
    query = request.scope["query_string"].decode(errors="replace")
    then = request.scope["path"].lstrip("/") + (f"?{query}" if query else "")
    return _render(request, "sign_in.html", 401, then=then, wrong=False)


def error_page(request: Request, status: int, message: str) -> Response:
    """Return the page that tells of an error."""
    return _render(request, "error.html", status, title=HTTPStatus(status).phrase, problem=message)


async def _form(request: Request) -> dict[str, str]:
    return dict(parse_qsl((await request.body()).decode(errors="replace")))


def _meaning(level: str) -> str:
    ignored = [words for part, words in _MEANINGS.items() if part in level_parts(level)]
    return f"the same apart from {'; '.join(ignored)}" if ignored else "the same structure"


def _render(request: Request, name: str, status: int = 200, /, **shown: Any) -> Response:
    path = request.scope["path"]
    template = environment("canondb.service").get_template(name)
    text = template.render(
        # Relative links keep working where a proxy puts the server under a path.
        root="../" * (path.count("/") - 1) or "./",
        here=path,
        url=url_of(request),
        database=short_location(backend_of(request).db.location),
        most=_MOST,
        meaning=_meaning,
        **shown,
    )
    return Response(text, status, _HEADERS, _MEDIA_TYPES[name.rpartition(".")[2]])
