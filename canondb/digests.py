"""Keys: a scheme tag and a digest of the form."""

import re
from hashlib import blake2b

SCHEME = "cdb1"
DIGEST_SIZE = 16

_KEY = re.compile(r"(cdb[0-9a-z]+)-([0-9a-f]{32})")


def digest(form: bytes) -> bytes:
    """Return the 128-bit BLAKE2b digest of a form."""
    return blake2b(form, digest_size=DIGEST_SIZE).digest()


def format_key(digest: bytes, scheme: str = SCHEME) -> str:
    """Return the printable key of a digest."""
    return f"{scheme}-{digest.hex()}"


def key_of(form: bytes, scheme: str = SCHEME) -> str:
    """Return the key of a form."""
    return format_key(digest(form), scheme)


def split_key(text: str) -> tuple[str, bytes] | None:
    """Return a key's scheme and digest, or None if `text` is not a key."""
    match = _KEY.fullmatch(text.strip().lower()) if len(text) < 100 else None
    return (match[1], bytes.fromhex(match[2])) if match else None
