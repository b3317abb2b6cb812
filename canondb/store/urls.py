"""Hiding the secrets in database URLs."""

import re

# Greedy up to the last "@": a password may hold that character unescaped.
_PASSWORD = re.compile(r"([a-z][\w+.-]+:/+[^:/\s]*):.*@", re.IGNORECASE | re.DOTALL)
_PARAMETER = re.compile(r"(\w*(?:password|passwd|pwd|token|secret)\s*=)[^&]*", re.IGNORECASE)


def redact(url: str) -> str:
    """Return `url` with any password replaced, even if it is malformed.

    >>> redact("postgresql://ada:p@ss/word@db.example/lab?sslpassword=x&sslmode=require")
    'postgresql://ada:***@db.example/lab?sslpassword=***&sslmode=require'
    """
    return _PASSWORD.sub(r"\1:***@", _PARAMETER.sub(r"\1***", url))
