"""What is the same for every database, and so needs no token."""

from fastapi import APIRouter, Request, Response

from canondb.client import wire
from canondb.server.api.common import backend_of
from canondb.server.pages.rendering import render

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
