"""The names of the identity levels."""

from functools import lru_cache

from canondb.errors import UsageError

EXACT = "exact"
COARSER = ("parent", "tautomer", "wide-tautomer", "no-isotope", "no-stereo", "topology")


def level_parts(level: str) -> frozenset[str]:
    """Return the coarsenings that `level` combines; none for the exact level."""
    return _parts(_checked(level))


def _checked(level: str) -> str:
    if not isinstance(level, str):
        raise UsageError(
            f"A level is one piece of text, such as 'parent,no-stereo', not {level!r:.200}."
        )
    return level


@lru_cache(maxsize=256)
def _parts(level: str) -> frozenset[str]:
    parts = frozenset(part.strip().lower() for part in level.split(",")) - {EXACT}
    if unknown := sorted(parts.difference(COARSER)):
        raise UsageError(
            f"Unknown level {unknown[0]!r}. Use {EXACT}, or one or more of "
            f"{', '.join(COARSER)}, joined by commas."
        )
    return parts - {"tautomer"} if "wide-tautomer" in parts else parts


def level_name(level: str) -> str:
    """Return the one spelling of `level` under which it is stored.

    >>> level_name("no-stereo, parent")
    'parent,no-stereo'
    """
    return EXACT if level is EXACT else _name(_checked(level))


@lru_cache(maxsize=256)
def _name(level: str) -> str:
    parts = _parts(level)
    return ",".join(part for part in COARSER if part in parts) or EXACT


@lru_cache(maxsize=256)
def _bits(level: str) -> int:
    return sum(1 << COARSER.index(part) for part in _parts(level))


def level_bits(level: str) -> int:
    """Return `level` as the kernel takes it."""
    return _bits(_checked(level))
