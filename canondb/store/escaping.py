"""Storing any Python text, and records' data, in columns that hold only valid UTF-8.

PostgreSQL refuses NUL, and neither backend takes a lone surrogate (a file name in another encoding
has those). Each is stored as the noncharacter U+FFFF and four hex digits, and so is U+FFFF itself.
"""

import json
import re
from typing import Any, TypeVar

from canondb.errors import ItemError

_MARK = "\uffff"
_UNSAFE = re.compile("[\0\ud800-\udfff\uffff]")
_ESCAPED = re.compile(_MARK + "([0-9a-f]{4})")
_encode_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode

Text = TypeVar("Text", str, str | None)


def escape(text: Text) -> Text:
    """Return `text` as it is stored."""
    if text is None:
        return None
    return _UNSAFE.sub(lambda found: f"{_MARK}{ord(found[0]):04x}", text)


def unescape(stored: Text) -> Text:
    """Undo `escape`."""
    if stored is None or _MARK not in stored:
        return stored
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), stored)


def escape_all(texts: list[Any]) -> list[Any]:
    """Escape a column of text and None, at almost no cost when none of it needs that."""
    joined = "".join(filter(None, texts))
    safe = "\0" not in joined if joined.isascii() else not _UNSAFE.search(joined)
    return texts if safe else [escape(text) for text in texts]


def dump_all(values: list[Any]) -> list[str | None]:
    """Return a column of dicts or lists as stored JSON, with None for an empty one."""
    if not any(values):
        return [None] * len(values)
    try:
        return escape_all([_encode_json(value) if value else None for value in values])
    except (TypeError, ValueError, RecursionError) as error:
        raise ItemError(f"A record's data must be values that JSON can hold: {error}") from None


def load(stored: str) -> Any:
    """Undo `dump_all` for one value."""
    return json.loads(unescape(stored))
