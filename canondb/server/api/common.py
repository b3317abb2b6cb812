"""What all routes share."""

import json
import re
from collections.abc import Sequence
from typing import Any, TypeVar

from fastapi import APIRouter, Depends, Request
from pydantic import ValidationError

from canondb.client import wire
from canondb.errors import UsageError
from canondb.server.backend import Backend
from canondb.server.jobs import MEDIA_TYPE
from canondb.server.schemas import Body, Problem, Work

B = TypeVar("B", bound=Body)

_ALTERNATIVE = re.compile("str|int|query|.*Structure.*")
#: For the faults that pydantic words in terms of Python.
_WORDING = {
    "missing": "missing",
    "extra_forbidden": "unknown field",
    "model_type": "or an object with syntax and text",
}

#: For the OpenAPI entry of a route that answers with a `Job`.
JOB: dict[int | str, dict[str, Any]] = {
    200: {
        "description": 'JSON Lines: {"done", "total"} as work goes on, any {"warning"}, and at the '
        'end {"result"} or {"error", "type"}.',
        "content": {MEDIA_TYPE: {}},
    }
}
#: For the OpenAPI entry of a route that uses `token_of`.
IDEMPOTENT = {
    "parameters": [
        {
            "name": wire.IDEMPOTENCY_KEY,
            "in": "header",
            "schema": {"type": "string"},
            "description": "The same request with the same key gets the first answer again, and "
            "changes nothing.",
        }
    ]
}


def new_router(tag: str, checked: bool = True) -> APIRouter:
    """Return a router. Unless its routes check their parameters themselves, it does."""
    problem = {"model": Problem, "description": "An error."}
    return APIRouter(
        prefix=wire.PREFIX,
        tags=[tag],
        responses={"default": problem},
        dependencies=[Depends(_check_parameters)] if checked else [],
    )


async def _check_parameters(request: Request) -> None:
    names: list[str] = []
    for field in request.scope["route"].dependant.query_params:
        # A model stands for its fields.
        names += getattr(field.field_info.annotation, "model_fields", [field.name])
    refuse_parameters(request, names)


def refuse_parameters(request: Request, but: Sequence[str] = ()) -> None:
    """Refuse a parameter that the route would ignore: a misspelt `level` gives a wrong answer."""
    for name in request.query_params:
        if name not in but:
            taken = ", ".join(but) or "none in the URL"
            raise UsageError(f"Unknown parameter {name[:40]!r}. This path takes {taken}.")


def refuse_multipart(request: Request) -> None:
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise UsageError(
            "Send this as the whole body, as `curl --data-binary` does, not as a form."
        )


def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


def url_of(request: Request) -> str:
    """Return the server's URL as this client knows it."""
    return str(request.base_url).rstrip("/")


def token_of(request: Request) -> str | None:
    """Return what identifies a repeat of this request."""
    return request.headers.get(wire.IDEMPOTENCY_KEY) or None


def parse(model: type[B], body: bytes) -> B:
    """Read a JSON body whatever its Content-Type says, since `curl -d` calls everything a form."""
    return validate(model, load(body))


def load(body: bytes) -> Any:
    try:
        return json.loads(body)
    except RecursionError:
        raise UsageError("The request's JSON is nested too deeply.") from None
    except ValueError as error:
        raise UsageError(f"The request's body is not JSON: {error}.") from None


def validate(model: type[B], fields: Any) -> B:
    # The limits, which all models inherit, matter least.
    names = ", ".join(sorted(model.model_fields, key=Work.model_fields.__contains__))
    if not isinstance(fields, dict):
        raise UsageError(f"The request's body must be a JSON object. Its fields are {names}.")
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise UsageError(f"{invalid(error.errors())} The body's fields are {names}.") from None


def invalid(faults: Any) -> UsageError:
    """Return the error for what pydantic found, without quoting the values."""
    lines = []
    for fault in faults[:4]:
        # A union adds the name of each alternative that it tried, which no request spells.
        path = ".".join(str(part) for part in fault["loc"] if not _ALTERNATIVE.fullmatch(str(part)))
        lines.append(f"{path[:100]}: {_WORDING.get(fault['type'], fault['msg'])}")
    return UsageError(f"The request is not valid. {'; '.join(lines)}.")


def takes(model: type[Body]) -> dict[str, Any]:
    """Return the OpenAPI entry for a body that the route reads with `parse`."""
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}
