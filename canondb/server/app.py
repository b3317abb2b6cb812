"""The ASGI application: the API and the pages, behind the guards."""

from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from pydantic.json_schema import models_json_schema
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from canondb import __version__
from canondb.client import wire
from canondb.errors import CanonDBError, NotFoundError, UsageError
from canondb.server import api, pages, schemas
from canondb.server.access import is_api
from canondb.server.api.common import backend_of, invalid, url_of
from canondb.server.backend import Backend
from canondb.server.guard import Guard
from canondb.server.pages.rendering import error_page
from canondb.server.responses import FAULT, Refusal, reply, status_of

_EXPECTED = (CanonDBError, Refusal, RequestValidationError, HTTPException, ClientDisconnect)


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Add what FastAPI cannot see: the bodies that routes read themselves, and the token."""
        if self.openapi_schema is None:
            document = get_openapi(title="canondb", version=__version__, routes=self.routes)
            _, bodies = models_json_schema(
                [(model, "validation") for model in _subclasses(schemas.Body)],
                ref_template="#/components/schemas/{model}",
            )
            components = document["components"]
            components["schemas"] |= bodies["$defs"]
            components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
            document["security"] = [{"token": []}, {}]
            self.openapi_schema = document
        return self.openapi_schema


def _subclasses(kind: type[schemas.Body]) -> list[type[schemas.Body]]:
    return [each for child in kind.__subclasses__() for each in (child, *_subclasses(child))]


def create_app(backend: Backend) -> ASGIApp:
    """Return the application for HTTP requests to `backend`."""
    # FastAPI's own pages for the API load their scripts from another host.
    app = _Application(
        openapi_url=f"{wire.PREFIX}/openapi.json",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.backend = backend
    for router in (*api.ROUTERS, *pages.ROUTERS):
        app.include_router(router)
    for kind in (*_EXPECTED, Exception):
        app.add_exception_handler(kind, _answer_error)
    return Guard(_with_shortcut(app), backend)


def _with_shortcut(app: FastAPI) -> ASGIApp:
    """Call the lookups directly. They need nothing of FastAPI, which would double their cost."""
    routes = {
        (method, route.path): route
        for route in api.lookup.router.routes
        if isinstance(route, APIRoute)
        for method in route.methods or ()
    }

    async def dispatch(scope: Scope, receive: Receive, send: Send) -> None:
        route = routes.get((scope["method"], scope["path"]))
        if route is None:
            await app(scope, receive, send)
            return
        scope["app"], scope["route"] = app, route
        request = Request(scope, receive)
        try:
            response = await route.endpoint(request)
        except Exception as error:
            await (await _answer_error(request, error))(scope, receive, send)
            if not isinstance(error, _EXPECTED):
                raise
        else:
            await response(scope, receive, send)

    return dispatch


async def _answer_error(request: Request, raised: Exception) -> Response:
    status, error = _interpret(request, raised)
    fields = backend_of(request).describe(error, url_of(request))
    if is_api(request.scope):
        response = reply(fields, status)
    else:
        response = error_page(request, status, fields["error"])
    response.headers.update(getattr(raised, "headers", None) or {})
    return response


def _interpret(request: Request, raised: Exception) -> tuple[int, CanonDBError]:
    match raised:
        case CanonDBError():
            return status_of(raised), raised
        case Refusal():
            return raised.status, raised.error
        case RequestValidationError():
            return 400, invalid(raised.errors())
        case ClientDisconnect():
            return 400, UsageError("The request broke off.")
        case HTTPException(status_code=404):
            return 404, NotFoundError("There is no such path. /docs lists those of the API.")
        case HTTPException():
            return raised.status_code, UsageError(f"{request.method}: {raised.detail}.")
    return 500, FAULT
