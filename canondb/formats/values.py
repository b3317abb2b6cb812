"""Names and data fields, made fit to store."""

import datetime
import json
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from canondb.errors import ItemError
from canondb.formats.limits import MAX_NESTING


def printable(text: str) -> str:
    """Return `text` with lone surrogates, which no database or terminal takes, spelled out."""
    return text if text.isascii() else text.encode("utf-8", "backslashreplace").decode()


def jsonable(value: Any, depth: int = 0) -> Any:
    """Return `value` in the types that JSON has. What it lacks, such as dates, becomes text.

    NaN and its likes in pandas mark a missing value: they become None, and leave a mapping.

    >>> jsonable({"made": datetime.date(2024, 5, 1), 2: (1.5, math.inf), 3: math.nan})
    {'made': '2024-05-01', '2': [1.5, 'inf']}
    """
    if isinstance(value, str):
        return printable(str(value))
    if value is None or isinstance(value, bool):
        return value
    if depth > MAX_NESTING:
        raise ItemError(f"The record's data is nested more than {MAX_NESTING} deep.")
    if is_missing(value):
        return None
    if isinstance(value, numbers.Integral) and type(value).__name__ != "timedelta64":
        return int(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, Mapping):
        data: dict[str, Any] = {}
        for key, item in value.items():
            if not is_missing(item):
                data[unused(printable(str(key)), data)] = jsonable(item, depth + 1)
        return data
    if isinstance(value, list | tuple):
        return [jsonable(item, depth + 1) for item in value]
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if hasattr(value, "tolist") and type(plain := value.tolist()) is not type(value):
        return jsonable(plain, depth + 1)  # A numpy array or scalar.
    return printable(str(value))


def all_jsonable(values: Sequence[Any]) -> Iterable[Any]:
    """Return what `jsonable` makes of each value. A column of plain ones takes no call for each."""
    types = set(map(type, values)) - {type(None)}
    filled = filter(None, values)
    plain = (
        types <= {int, bool}
        or (types == {str} and all(map(str.isascii, filled)))
        or (types == {float} and all(map(math.isfinite, filled)))
    )
    return values if plain else map(jsonable, values)


def is_missing(value: Any) -> bool:
    """Return whether a value is NaN, or another mark that pandas and numpy have for a gap."""
    kind = type(value).__name__
    if isinstance(value, float) or kind in ("float32", "float16", "datetime64", "timedelta64"):
        return bool(value != value)
    return kind in ("NAType", "NaTType")


def as_text(value: Any) -> str:
    """Return a name or data value as one piece of text."""
    if isinstance(value, str):
        return value
    value = jsonable(value)
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def as_name(value: Any) -> str | None:
    """Return a cell or attribute as a record's name."""
    return printable(as_text(value)).strip() or None


def one_line(text: str) -> str:
    """Return `text` for a place where a tab or line break would start something else."""
    return text if text.isprintable() else " ".join(text.replace("\0", " ").split())


def unused(title: str, taken: Any) -> str:
    """Return `title`, numbered if need be so that it is not among `taken`.

    >>> unused("mw", {"mw"})
    'mw (2)'
    """
    candidate, number = title, 1
    while candidate in taken:
        # After a few tries, jump: thousands of equal titles must not take quadratic time.
        number = number + 1 if number < 10 else max(number + 1, len(taken))
        candidate = f"{title} ({number})"
    return candidate
