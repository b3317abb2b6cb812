"""What the server and its client agree on. Only JSON crosses the wire."""

import dataclasses
import ipaddress
import json
import re
from functools import cache
from typing import Any

from canondb import errors
from canondb.errors import CanonDBError, DatabaseError, UsageError
from canondb.limits import Limits
from canondb.results import DuplicateGroup, Match, Result, StoredRecord

PREFIX = "/v1"
TOKEN_VARIABLE = "CANONDB_TOKEN"
IDEMPOTENCY_KEY = "Idempotency-Key"
#: The most entries in one page of a list, and the most items in one batch.
LARGEST_PAGE = 1000
LARGEST_BATCH = 10_000
#: A server refuses what it does not know, so it tells how much that is. This only ever adds.
PROTOCOL = 3
#: The first protocol with the parameters `records` and `graph`.
PAGES_RECORDS = 2
#: The first with the routes that find by name, update, replace and copy.
REGISTRY = 3

#: Stands for no limit, since JSON has no infinity.
_LARGEST_LIMIT = 2**53

_ERRORS = {
    name: kind
    for name, kind in vars(errors).items()
    if isinstance(kind, type) and issubclass(kind, CanonDBError)
}


def dumps(value: object) -> bytes:
    """Return compact JSON. It is ASCII, which also carries the lone surrogates of a reject."""
    return _ENCODER.encode(value).encode("ascii")


def _fields(value: object) -> dict[str, Any]:
    # The encoder comes back here for the results that a result holds.
    if isinstance(value, Match):
        return match_fields(value)
    if isinstance(value, DuplicateGroup):
        shown = (record for match in value.matches for record in _at_hand(match))
        names = [record.name for record in sorted(shown, key=lambda record: record.id)]
        return {
            "id": value.id,
            "key": value.key,
            "names": names,
            "level": value.level,
            "matches": value.matches,
        }
    kind: Any = type(value)
    return {name: getattr(value, name) for name in _names(kind)}


def _at_hand(match: Match) -> list[StoredRecord]:
    excerpt = match.excerpt
    return match.records if excerpt is None else excerpt.first


def match_fields(match: Match) -> dict[str, Any]:
    records = _at_hand(match)
    names = [record.name for record in records]
    fields = {
        "id": match.id,
        "key": match.key,
        "names": names,
        "records": records,
        "new": match.new,
    }
    if (excerpt := match.excerpt) is not None:
        fields["more"] = {"after": excerpt.after, "last": excerpt.last, "total": excerpt.total}
    return fields


@cache
def _names(kind: Any) -> tuple[str, ...]:
    if not issubclass(kind, Result):
        raise TypeError(f"JSON cannot hold {kind.__name__}")
    return tuple(field.name for field in dataclasses.fields(kind))


_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False, default=_fields)


def limits_to_json(limits: Limits) -> dict[str, float]:
    """Return the limits that a client chose. For one left at its default, the server's holds."""
    return {
        name: min(value, _LARGEST_LIMIT)
        for (name, value), default in zip(limits._asdict().items(), Limits(), strict=True)
        if value != default
    }


def error_to_json(error: CanonDBError) -> dict[str, str]:
    """Return an error's message, and the name of its nearest public class."""
    kind = next(each for each in type(error).__mro__ if _ERRORS.get(each.__name__) is each)
    return {"error": str(error), "type": kind.__name__}


def error_from_json(fields: dict[str, Any]) -> CanonDBError:
    """Undo `error_to_json`. A class that this release lacks becomes a DatabaseError."""
    return _ERRORS.get(str(fields.get("type")), DatabaseError)(str(fields["error"]))


def is_loopback(host: str) -> bool:
    """Tell, without asking a name server, whether `host` can only mean this machine.

    >>> [is_loopback(h) for h in ("localhost", "127.0.0.2", "::1", "0.0.0.0", "127.0.0.1.test")]
    [True, True, True, False, False]
    """
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() in ("localhost", "localhost.")


def checked_token(token: str | None) -> str | None:
    """Return a token without the blanks around it, or None for an empty one."""
    token = (token or "").strip()
    # An HTTP library would refuse such a header too, but would quote it in its message.
    if not re.fullmatch(r"[!-~]*", token):
        raise UsageError(
            f"The token ({TOKEN_VARIABLE}) may hold only ASCII letters, digits and punctuation, "
            "without spaces."
        )
    return token or None
