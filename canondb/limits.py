"""Limits on one input and on the search for its form."""

import math
import numbers
import re
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from canondb.errors import UsageError

if TYPE_CHECKING:
    from canondb._kernel import Options

MAX_VERTICES = 5_000_000
MAX_EDGES = 20_000_000
MAX_LABEL_DEPTH = 32

DEFAULT_MEMORY = "256M"
DEFAULT_TIMEOUT = 60.0

_SIZE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?\s*", re.IGNORECASE)
_LARGEST_SIZE = 2**62


def parse_size(size: int | str) -> int:
    """Return a size in bytes. The units K, M, G and T are powers of 1024.

    >>> parse_size("1.5K")
    1536
    """
    match = _SIZE.fullmatch(str(size))
    if match is None:
        raise UsageError(f"{size!r} is not a size. Write bytes, or a size such as 256M or 2G.")
    power = " kmgt".index((match[2] or " ").lower())
    return int(min(float(match[1]) * 1024**power, _LARGEST_SIZE))


class Limits(NamedTuple):
    """What the search for one form may use: bytes, and seconds (infinite for no timeout)."""

    memory: int = parse_size(DEFAULT_MEMORY)
    timeout: float = DEFAULT_TIMEOUT


_DEFAULT_LIMITS = Limits()


def make_limits(
    memory: int | str = DEFAULT_MEMORY, timeout: float | None = DEFAULT_TIMEOUT
) -> Limits:
    """Check the `memory` and `timeout` that a user gave. A timeout of None means none."""
    if memory is DEFAULT_MEMORY and timeout is DEFAULT_TIMEOUT:
        return _DEFAULT_LIMITS
    if timeout is None:
        timeout = math.inf
    if not isinstance(timeout, int | float | numbers.Real) or not timeout > 0:
        raise UsageError(f"The timeout must be a positive number of seconds, not {timeout!r}.")
    return Limits(parse_size(memory), float(timeout))


@lru_cache(maxsize=64)
def default_options(limits: Limits) -> "Options":
    """The kernel's options for the default search. They are shared: do not change them."""
    from canondb._kernel import Options

    return Options(*limits)
