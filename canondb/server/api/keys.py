"""Keys, computed by this database's rules. Nothing is looked up or stored."""

from fastapi import Request, Response
from pydantic import BaseModel, Field

from canondb.client import wire
from canondb.errors import CanonDBError
from canondb.levels import EXACT, level_name
from canondb.server import schemas
from canondb.server.api import single
from canondb.server.api.common import backend_of, new_router, parse, refuse_parameters, takes
from canondb.server.backend import Keyed
from canondb.server.responses import reply
from canondb.server.structures import LABELS

router = new_router("keys", checked=False)

_PARAMETERS = ("level", "syntax", *LABELS)


class OneItem(schemas.Body):
    item: schemas.Item = Field(examples=["OCC"])
    level: str | None = None


class ManyItems(schemas.Work):
    items: schemas.Column[schemas.Item] = Field(examples=[["OCC", "c1ccccc1"]])
    level: str = EXACT


class Key(BaseModel):
    """`warnings`, if there are any, tell what the item says that the key does not hold."""

    key: str
    level: str
    warnings: list[str] = []


class Keys(BaseModel):
    """One entry for each item, in order."""

    results: list[Key | schemas.Problem]


@router.get("/key", response_model=Key, openapi_extra=single.in_url(_PARAMETERS))
@router.post("/key", response_model=Key, openapi_extra=single.in_body(_PARAMETERS, OneItem))
async def key(request: Request) -> Response:
    """Give a structure's key at any level, indexed or not. It is sent as for a lookup."""
    item, given = await single.asked(request, _PARAMETERS, OneItem)
    level = level_name(given.get("level", EXACT))
    (keyed,) = await backend_of(request).keys([item], level)
    if isinstance(keyed, CanonDBError):
        raise keyed
    return reply(_entry(keyed, level))


@router.post("/key/batch", response_model=Keys, openapi_extra=takes(ManyItems))
async def key_batch(request: Request) -> Response:
    """Give the keys of as many as 10,000 items. One that has none gets its error in its place."""
    refuse_parameters(request)
    backend, asked = backend_of(request), parse(ManyItems, await request.body())
    level = level_name(asked.level)
    keys = await backend.keys(asked.items, level, asked.limits(backend.db.limits))
    return reply({"results": [_entry(keyed, level) for keyed in keys]})


def _entry(keyed: Keyed | CanonDBError, level: str) -> object:
    if isinstance(keyed, CanonDBError):
        return wire.error_to_json(keyed)
    entry = {"key": keyed.key, "level": level}
    return entry | {"warnings": keyed.warnings} if keyed.warnings else entry
