"""Letting a browser in, where the server has a token."""

import hmac
import re

from fastapi import APIRouter, Request, Response
from starlette.responses import RedirectResponse

from canondb.server.access import bears, same_secret
from canondb.server.api.common import backend_of
from canondb.server.pages.rendering import form_of, render

router = APIRouter(include_in_schema=False)


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    (given, _), token = await form_of(request), backend_of(request).settings.token
    then = given.get("then", "")
    if not re.fullmatch(r"(duplicates)?(\?[!-~]*)?", then):
        then = ""
    if token is not None and not same_secret(given.get("token", "").strip(), token):
        return render(request, "sign_in.html", 401, then=then, wrong=True)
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


def is_signed_in(request: Request) -> bool:
    token = backend_of(request).settings.token
    if token is None or bears(dict(request.scope["headers"]), token):
        return True
    name, value = _cookie(token)
    return same_secret(request.cookies.get(name, ""), value)


def sign_in_page(request: Request) -> Response:
    query = request.scope["query_string"].decode(errors="replace")
    then = request.scope["path"].lstrip("/") + (f"?{query}" if query else "")
    return render(request, "sign_in.html", 401, then=then, wrong=False)
