"""Users' values as text that a page can show."""

import json
import re

# What XML forbids, what UTF-8 cannot hold, and what would reorder the text around it.
_INVISIBLE = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def visible(value: object) -> str:
    r"""Return `value` as text, with its control characters spelled out.

    >>> print(visible("a\x00b"))
    a\x00b
    """
    return _INVISIBLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(value))


def field_text(value: object) -> str:
    """Return a data field as it would be typed: text as it is, anything else as JSON."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Return a number with its noun, such as "1 record" or "12,000 classes"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def short_path(path: str) -> str:
    """Return a long path without the folders that lead to its last one.

    >>> short_path("/home/ada/projects/screening/2026/vendor.sdf")
    '…/2026/vendor.sdf'
    """
    parts = path.split("/")
    return "/".join(["…", *parts[-2:]]) if len(path) > 30 and len(parts) > 3 else path


def short_location(location: str) -> str:
    """Return the last part of a database's path or URL.

    >>> short_location("/data/lab.db"), short_location("postgresql://db.example/lab?sslmode=require")
    ('lab.db', 'lab')
    """
    return location.partition("?")[0].rstrip("/").rpartition("/")[2] or location
