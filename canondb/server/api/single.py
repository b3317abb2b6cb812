"""A request about one item, which is in its URL or is its whole body."""

import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote

from fastapi import Request

from canondb.attributes import spec_of
from canondb.errors import UsageError
from canondb.server import schemas
from canondb.server.api.common import load, refuse_multipart, takes, validate
from canondb.server.structures import LABELS, graph_syntax_of, with_labels

_MEANINGS = {
    "q": "SMILES, CXSMILES, InChI, a mol block, or for a lookup a key. Write # as %23.",
    "level": "What counts as the same: exact by default. A lookup needs an indexed level.",
    "syntax": "Needed for graph6, which can look like SMILES.",
    "vertex_label": "A vertex attribute that counts, if not the database's. May be repeated.",
    "edge_label": "The same for edges.",
    "records": schemas.FEWER_RECORDS,
}


def _documented(names: Sequence[str]) -> list[dict[str, object]]:
    return [
        {"name": name, "in": "query", "required": name == "q", "schema": {"type": "string"}}
        | {"description": _MEANINGS[name]}
        for name in names
    ]


def in_url(names: Sequence[str]) -> dict[str, Any]:
    """Return the OpenAPI entry of a GET that takes these parameters beside `q`."""
    return {"parameters": _documented(["q", *names])}


def in_body(names: Sequence[str], model: type[schemas.Body]) -> dict[str, Any]:
    """Return that of a POST, whose body is the item or else a `model`."""
    entry: dict[str, Any] = takes(model) | {"parameters": _documented(names)}
    entry["requestBody"]["content"]["text/plain"] = {"schema": {"type": "string"}}
    return entry


async def asked(
    request: Request, names: Sequence[str], model: type[schemas.Body]
) -> tuple[schemas.Item, dict[str, str]]:
    """Return the item and the parameters of such a request."""
    names = ["q", *names]
    given = _parameters(request.scope["query_string"].decode(errors="replace"), names)
    if request.method == "POST":
        refuse_multipart(request)
        text = (await request.body()).decode("utf-8-sig", errors="replace")
        if text.lstrip().startswith("{") and "syntax" not in given:
            fields = load(await request.body())
            is_item = "nodes" in fields or "text" in fields
            body = dict(validate(model, {"item": fields} if is_item else fields))
            item = body.pop("item")
            given |= {name: str(value) for name, value in body.items() if value not in (None, "")}
            return with_labels(item, given), given
        if text.startswith(tuple(f"{name}=" for name in names)):
            given |= _parameters(text, names)
        elif text:
            given["q"] = text
    if "q" not in given:
        raise UsageError(
            f"Name a structure, as in {request.scope['path']}?q=CCO, or send it as the body."
        )
    if syntax := given.get("syntax") or graph_syntax_of(given["q"]):
        return with_labels(schemas.Structure(syntax=syntax, text=given["q"]), given), given
    return given["q"], given


def _parameters(query: str, names: Sequence[str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for pair in filter(None, query.split("&")):
        name, _, value = pair.partition("=")
        if name in LABELS and name in given:
            given[name] = spec_of([given[name], unescape(value)])
            continue
        # The rest of a CXSMILES after an unescaped & ends up here, and must not be dropped.
        if name not in names or name in given:
            raise UsageError(
                f"Unknown or repeated parameter {name[:40]!r}. This path takes "
                f"{', '.join(names)}, once each. Within a value, write & as %26."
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
