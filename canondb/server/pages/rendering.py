"""Turning a template into a response, under a policy that allows no other host."""

from typing import Any
from urllib.parse import parse_qsl

from fastapi import Request, Response

from canondb.display.templating import environment
from canondb.display.wording import short_location
from canondb.errors import UsageError
from canondb.levels import level_parts
from canondb.server.api.common import backend_of, url_of

#: The most classes of a group, and records of a class, that a page shows.
_MOST = 20
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; "
    "img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_TITLES = {400: "Not understood", 404: "No such page", 409: "Not indexed"}
_MEANINGS = {
    "parent": "salts, solvents, charges",
    "tautomer": "mobile hydrogens",
    "no-stereo": "stereo",
    "topology": "all labels",
}


def error_page(request: Request, status: int, message: str) -> Response:
    """Return the page that tells of an error."""
    title = _TITLES.get(status, "Something went wrong")
    return render(request, "error.html", status, title=title, problem=message)


async def form_of(request: Request) -> dict[str, str]:
    try:
        return dict(parse_qsl((await request.body()).decode(errors="replace"), max_num_fields=10))
    except ValueError:
        raise UsageError("The form has too many fields.") from None


def _meaning(level: str) -> str:
    """Say what a level ignores.

    >>> _meaning("parent,no-stereo")
    'the same apart from salts, solvents, charges and stereo'
    """
    ignored = ", ".join(words for part, words in _MEANINGS.items() if part in level_parts(level))
    if not ignored:
        return "the same structure"
    return "the same apart from " + " and ".join(ignored.rsplit(", ", 1))


def render(request: Request, name: str, status: int = 200, /, **shown: Any) -> Response:
    path = request.scope["path"]
    template = environment("canondb.server.pages").get_template(name)
    text = template.render(
        # Relative links keep working where a proxy puts the server under a path.
        root="../" * (path.count("/") - 1) or "./",
        here=path,
        url=url_of(request),
        database=short_location(backend_of(request).db.location),
        most=_MOST,
        draw=backend_of(request).artist.picture,
        meaning=_meaning,
        **shown,
    )
    return Response(text, status, _HEADERS, _MEDIA_TYPES[name.rpartition(".")[2]])
