"""Which source of the target stands for each source of a database that is merged into it.

A file has one source in the target, with the further of the two checkpoints, and its inputs count
as removed until they have come. So at every commit the counts add up, and an ingest of that file
cannot store again what the merge brings.
"""

import hashlib

from sqlalchemy import bindparam, select, update

from canondb.errors import DatabaseError
from canondb.store import schema
from canondb.store.escaping import unescape
from canondb.store.session import Row
from canondb.store.sources import CONTENT_BYTES
from canondb.store.state import Transaction

_source = schema.sources.c
_COUNTS = select(_source.id, _source.committed, _source.removed, _source.finished).where(
    _source.fingerprint == bindparam("mark")
)
_RECOUNT = update(schema.sources).where(_source.id == bindparam("source"))
_RECOUNT = _RECOUNT.values(
    committed=bindparam("inputs"), removed=bindparam("absent"), finished=bindparam("whole")
)


def is_file(fingerprint: bytes | None) -> bool:
    """Tell a file's fingerprint from none, and from the mark that a merge gives to a stream."""
    return len(fingerprint or b"") >= CONTENT_BYTES


class SourceMap:
    """`origin` sets the streams of this database apart from those of others."""

    def __init__(self, origin: str) -> None:
        self._origin = origin
        self._known: dict[int, tuple[str, str, bytes]] = {}

    def carry(self, rows: list[Row], tx: Transaction) -> None:
        """Take rows of `sources`. A stream gets a source only when an input of it is missing."""
        for id, name, format, fingerprint, committed, _, finished in rows:
            said = ascii((self._origin, id, name)).encode()
            fingerprint = fingerprint or hashlib.blake2b(said, digest_size=16).digest()
            self._known[id] = name, format, fingerprint
            if is_file(fingerprint):
                source, inputs, absent, whole = self._open(tx, id)
                more, whole = max(0, committed - inputs), bool(whole or finished)
                tx.session.run(
                    _RECOUNT, source=source, inputs=inputs + more, absent=absent + more, whole=whole
                )

    def files(self) -> dict[bytes, str]:
        """Return the stored name of each file, by its fingerprint."""
        return {mark: name for name, _, mark in self._known.values() if is_file(mark)}

    def admit(self, tx: Transaction, old_id: int | None, count: int) -> int | None:
        """Count inputs that are about to be stored, and return the id of their source."""
        if old_id is None:
            return None
        source, inputs, absent, whole = self._open(tx, old_id)
        # There are more than the file has where the two databases have corrected one differently.
        more = max(0, count - absent)
        if more and not whole:
            raise DatabaseError(
                f"Both databases have only a part of {unescape(self._known[old_id][0])}, and "
                "differ in it. Finish its ingest in one of them, and run the same command again."
            )
        counts = {"inputs": inputs + more, "absent": absent + more - count}
        tx.session.run(_RECOUNT, source=source, whole=bool(whole), **counts)
        return int(source)

    def _open(self, tx: Transaction, old_id: int) -> Row:
        name, format, fingerprint = self._known[old_id]
        for row in tx.session.rows(_COUNTS, mark=fingerprint):
            return row
        tx.state.last_source += 1
        row = tx.state.last_source, 0, 0, not is_file(fingerprint)
        counts = dict(zip(("id", "committed", "removed", "finished"), row, strict=True))
        tx.session.insert_row(
            schema.sources, name=name, format=format, fingerprint=fingerprint, **counts
        )
        return row
