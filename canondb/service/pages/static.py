"""What is the same for every database, and so needs no token."""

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

router = APIRouter(include_in_schema=False)

@router.get("/docs")
async def docs(request: Request) -> Response:
    guarded = backend_of(request).settings.token is not None
    return render(request, "docs.html", paths=request.app.openapi()["paths"], guarded=guarded)


@router.get("/openapi.json")
async def openapi(request: Request) -> Response:
    """Give the document where tools look for it."""
    return Response(wire.dumps(request.app.openapi()), media_type="application/json")


@router.get("/style.css")
@router.get("/page.js")
async def asset(request: Request) -> Response:
    return render(request, request.scope["path"].lstrip("/"))


