"""Paging through the duplicate groups."""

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
from canondb.service.pages.rendering import form_of, render
from canondb.service.pages.sign_in import is_signed_in, sign_in_page

router = APIRouter(include_in_schema=False)

_GROUPS_PER_PAGE = 20
_TRAIL = 50


@router.get("/duplicates")
async def duplicates(
    request: Request,
    level: str = EXACT,
    after: Annotated[str, Query(pattern=r"^[0-9]{1,18}(\.[0-9]{1,18})*$")] = "0",
) -> Response:
    """Show a page of groups. `after` also holds where the pages before it began, for going back."""
    if not is_signed_in(request):
        return sign_in_page(request)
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
    return await backend.draw(render, request, "duplicates.html", stats=stats, **shown)


