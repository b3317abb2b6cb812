from collections.abc import Sequence
from typing import Any

def parameters(
    head: tuple[Any, ...], columns: list[list[Any]], start: int, count: int
) -> tuple[Any, ...]:
    """Return `head` and then `count` rows, as the parameters of one SQLite statement."""

def copy_data(columns: list[list[Any]], start: int, count: int) -> bytes:
    """Return `count` rows in the binary format of PostgreSQL's COPY. An int becomes a bigint."""

def sorted_prefixes(digests: list[bytes]) -> list[int]:
    """Return the distinct prefixes in rising order. Each is 8 bytes, signed and big-endian."""

def index_entries(digests: list[bytes], ids: Sequence[int]) -> tuple[list[int], list[int]]:
    """Return each digest's prefix in rising order, and the ids in the same order."""

class DigestFilter:
    def __init__(self, memory: int) -> None: ...
    def offer(self, digests: list[bytes], salt: int) -> list[bytes]:
        """Add digests. Return each that was added before with this salt, and a few others."""
