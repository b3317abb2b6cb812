"""Paging through the duplicate groups."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from canondb.levels import EXACT, level_name
from canondb.server.api.common import backend_of
from canondb.server.pages.rendering import render
from canondb.server.pages.sign_in import is_signed_in, sign_in_page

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
