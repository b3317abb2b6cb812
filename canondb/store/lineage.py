"""Following ids and keys from before a re-keying to today's classes."""

from collections.abc import Iterable

from sqlalchemy import bindparam, select

from canondb.store import schema
from canondb.store.session import Session

_former, _move = schema.former_keys.c, schema.moves.c
_FORMER = select(_former.graph_id, _former.generation).where(
    _former.digest == bindparam("digest"),
    _former.level == bindparam("level"),
    _former.scheme == bindparam("scheme"),
)
_MOVES = select(_move.successor_id, _move.generation + 1).where(
    _move.graph_id == bindparam("graph"), _move.generation >= bindparam("generation")
)
_HEIR = select(_move.successor_id).where(_move.graph_id == bindparam("graph"), _move.heir)


def heir_of(session: Session, graph_id: int) -> int:
    """Return the id that answers for `graph_id`: its own, unless it merged into another class."""
    while (heir := session.scalar(_HEIR, graph=graph_id)) is not None:
        graph_id = heir
    return graph_id


def holders_of(session: Session, scheme: str, digest: bytes, level: str) -> list[int]:
    """Return the graphs that got the records which had this key. Some may be gone since."""
    return _descendants(session, session.rows(_FORMER, digest=digest, level=level, scheme=scheme))


def _descendants(session: Session, starts: Iterable[tuple[int, ...]]) -> list[int]:
    # A move counts only if it came after the records arrived, hence the generations.
    seen = set(starts)
    waiting = list(seen)
    while waiting:
        graph_id, generation = waiting.pop()
        for step in session.rows(_MOVES, graph=graph_id, generation=generation):
            if step not in seen:
                seen.add(step)
                waiting.append(step)
    return sorted({graph_id for graph_id, _ in seen})
