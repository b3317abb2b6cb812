"""Results and errors as HTTP responses."""

from starlette.responses import Response

from canondb import errors
from canondb.client import wire
from canondb.errors import CanonDBError, DatabaseError, LimitError

#: What a client is told of an unexpected exception, whose own text could hold anything.
FAULT = CanonDBError("The server met a fault in canondb. Its log has the details.")


class Refusal(Exception):
    """An error whose HTTP status does not follow from its class."""

    def __init__(self, status: int, error: CanonDBError) -> None:
        super().__init__(str(error))
        self.status = status
        self.error = error


def overloaded(what: str) -> Refusal:
    """Return the refusal that asks a client to come back."""
    return Refusal(429, DatabaseError(f"The server is busy: {what}. Try again in a moment."))


def too_large(limit: int, option: str) -> Refusal:
    """Return the refusal of a body that is larger than the server's `option` allows."""
    return Refusal(
        413,
        LimitError(
            f"The request is larger than the server's limit of {limit:,} bytes. Send less at a "
            f"time, or start the server with a higher {option}."
        ),
    )


_STATUS: dict[type, int] = {
    errors.UsageError: 400,
    errors.ReadOnlyError: 403,
    errors.NotFoundError: 404,
    errors.NotIndexedError: 409,
    errors.ItemError: 422,
    errors.FormatError: 422,
    errors.LimitError: 422,
    errors.DatabaseError: 503,
    errors.CanonDBError: 500,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}


def status_of(error: CanonDBError) -> int:
    """Return the HTTP status for an error."""
    return next(_STATUS[kind] for kind in type(error).__mro__ if kind in _STATUS)


def reply(value: object, status: int = 200) -> Response:
    """Return `value` as one line of JSON."""
    return Response(wire.dumps(value) + b"\n", status, _HEADERS.get(status), "application/json")


def refuse(refusal: Refusal) -> Response:
    """Return the answer that tells of a refusal."""
    return reply(wire.error_to_json(refusal.error), refusal.status)
