"""Turning a template into a response, under a policy that allows no other host."""

from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from fastapi import Request, Response
from starlette.datastructures import UploadFile

from canondb.display.templating import environment
from canondb.display.wording import short_location
from canondb.errors import UsageError
from canondb.levels import level_parts
from canondb.server.api.common import backend_of, url_of

#: The most classes of a group, and records of a class, that a page shows.
_MOST = 20
_FIELDS = 16
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; "
    "img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_TITLES = {400: "Not understood", 404: "No such page", 409: "Not indexed", 413: "Too large"}
_MEANINGS = {
    "parent": "salts, solvents, charges",
    "tautomer": "mobile hydrogens",
    "wide-tautomer": "tautomerism",
    "no-isotope": "isotopes",
    "no-stereo": "stereo",
    "topology": "all labels",
}


def error_page(request: Request, status: int, message: str) -> Response:
    """Return the page that tells of an error."""
    title = _TITLES.get(status, "Something went wrong")
    return render(request, "error.html", status, title=title, problem=message)


class Attachment(NamedTuple):
    name: str
    content: bytes


async def form_of(request: Request) -> tuple[dict[str, str], Attachment | None]:
    """Return the fields of a form or a link, and the file that was chosen, if any."""
    if request.method != "POST":
        return dict(request.query_params), None
    body = await request.body()
    if not request.headers.get("content-type", "").startswith("multipart/"):
        try:
            return dict(parse_qsl(body.decode(errors="replace"), max_num_fields=_FIELDS)), None
        except ValueError:
            raise UsageError("The form has too many fields.") from None
    try:
        async with request.form(max_files=1, max_fields=_FIELDS, max_part_size=len(body)) as form:
            fields = {name: value for name, value in form.items() if isinstance(value, str)}
            chosen = form.get("file")
            if isinstance(chosen, UploadFile) and chosen.filename:
                return fields, Attachment(chosen.filename, await chosen.read())
            return fields, None
    except (ValueError, LookupError):
        raise UsageError("The form cannot be read. Send it again.") from None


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
