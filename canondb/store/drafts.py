"""The next edition of a source, while it is loaded: its batches wait apart, with their forms.

A draft takes batches as a source does, under an id from the same counter and with a checkpoint, so
that any writer can fill it, and resume. Nothing of it shows until `canondb.store.replacing`
publishes it.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import fields
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from sqlalchemy import bindparam, delete, select, update

from canondb import errors
from canondb.arguments import LARGEST_ID
from canondb.batch import Batch, Identified
from canondb.errors import CanonDBError, DatabaseError, ItemError, UsageError
from canondb.results import IngestReport, StoredSource
from canondb.store import schema
from canondb.store.adding import Part
from canondb.store.core import Store
from canondb.store.escaping import escape, unescape
from canondb.store.session import Row
from canondb.store.state import Transaction

_draft, _batch, _source = schema.drafts.c, schema.draft_batches.c, schema.sources.c
_ALL = select(schema.drafts)
_BY_ID = select(schema.drafts).where(_draft.id == bindparam("draft"))
_BY_NAME = select(schema.drafts).where(_draft.name == bindparam("name"))
_UPDATE = update(schema.drafts).where(_draft.id == bindparam("draft"))
_ADVANCE = _UPDATE.values(committed=bindparam("end"))
_RETARGET = _UPDATE.values(replaces=bindparam("ids"))
_NEXT_BATCH = (
    select(_batch.start, _batch.content)
    .where(_batch.draft_id == bindparam("draft"), _batch.start > bindparam("after"))
    .order_by(_batch.start)
    .limit(1)
)
_DELETIONS = (
    delete(schema.draft_batches).where(_batch.draft_id == bindparam("draft")),
    delete(schema.drafts).where(_draft.id == bindparam("draft")),
)
_SAME_CONTENT = select(_source.id, _source.name).where(_source.fingerprint == bindparam("mark"))


class Draft(NamedTuple):
    """A row of the table `drafts`."""

    id: int
    name: str
    format: str
    fingerprint: bytes | None
    replaces: list[int]
    generation: int
    committed: int

    @classmethod
    def of(cls, row: Row) -> "Draft":
        return cls(row[0], unescape(row[1]), unescape(row[2]), row[3], json.loads(row[4]), *row[5:])

    @property
    def source(self) -> StoredSource:
        return StoredSource(self.id, self.name, self.format, self.committed, False)


def find(tx: Transaction, draft_id: int) -> Draft | None:
    """Return the draft with this id, if there is one."""
    if not (tx.has_additions and 0 < draft_id <= LARGEST_ID):
        return None
    return next(map(Draft.of, tx.session.rows(_BY_ID, draft=draft_id)), None)


def require_same_keys(store: Store, tx: Transaction, draft: Draft) -> None:
    if draft.generation != tx.state.generation:
        raise DatabaseError(f"{store.location} was upgraded meanwhile. Run the same command again.")


def require_own_content(tx: Transaction, draft: Draft) -> None:
    """A file is known by its content, so only one source can have that."""
    for source_id, name in tx.session.rows(_SAME_CONTENT, mark=draft.fingerprint):
        if source_id not in draft.replaces:
            raise UsageError(
                f"{draft.name} is already stored, as the source {source_id} ({unescape(name)}). "
                f"To keep only one edition, name that source too among those that it replaces."
            )


def begin(
    tx: Transaction, name: str, format: str, fingerprint: bytes | None, replaces: list[int]
) -> StoredSource:
    """Return the draft that has this name and content, which takes the place of any other."""
    tx.make_additions()
    state, ids = tx.state, json.dumps(replaces)
    draft = Draft(state.last_source + 1, name, format, fingerprint, replaces, state.generation, 0)
    require_own_content(tx, draft)
    for earlier in map(Draft.of, tx.session.rows(_BY_NAME, name=escape(name))):
        if fingerprint and (earlier.fingerprint, earlier.generation) == (
            fingerprint,
            state.generation,
        ):
            tx.session.run(_RETARGET, draft=earlier.id, ids=ids)
            return earlier.source
        discard(tx, earlier.id)
    state.last_source = draft.id
    stored = {"name": escape(name), "format": escape(format), "replaces": ids}
    tx.session.insert_row(schema.drafts, **draft._asdict() | stored)
    return draft.source


def discard(tx: Transaction, draft_id: int) -> None:
    for deletion in _DELETIONS if find(tx, draft_id) else ():
        tx.session.run(deletion, draft=draft_id)


def discard_editions_of(tx: Transaction, source_id: int) -> None:
    for draft in map(Draft.of, tx.session.rows(_ALL) if tx.has_additions else ()):
        if source_id in draft.replaces:
            discard(tx, draft.id)


def add(store: Store, tx: Transaction, draft: Draft, parts: Sequence[Part]) -> IngestReport:
    """Store the batches that follow a draft's checkpoint."""
    require_same_keys(store, tx, draft)
    for part in parts:
        tx.require_rules(part.identified.rules)
    *starts, end = accumulate(map(len, parts), initial=draft.committed)
    contents = list(map(_packed, parts))
    tx.session.insert(schema.draft_batches, draft_id=draft.id, start=starts, content=contents)
    tx.session.run(_ADVANCE, draft=draft.id, end=end)
    return IngestReport(read=end - draft.committed)


def parts_of(tx: Transaction, draft: Draft, source_id: int) -> Iterator[Part]:
    """Yield a draft's batches in order, as records of a source."""
    after = -1
    while rows := tx.session.rows(_NEXT_BATCH, draft=draft.id, after=after):
        after = rows[0][0]
        yield _unpacked(source_id, rows[0][1])


def error_named(kind: str, reason: str) -> CanonDBError:
    """Return the error that a reject's columns describe."""
    found = getattr(errors, kind, None)
    known = isinstance(found, type) and issubclass(found, CanonDBError)
    error: CanonDBError = (found if found and known else ItemError)(reason)
    return error


def _packed(part: Part) -> bytes:
    """Return a line of JSON, and after it all forms and digests."""
    found = part.identified
    keys = [key or b"" for column in found.forms + found.digests for key in column]
    head = {
        "batch": {field.name: getattr(part.batch, field.name) for field in fields(Batch)},
        "levels": part.levels,
        "errors": [(i, type(error).__name__, str(error)) for i, error in found.errors.items()],
        "warnings": list(found.warnings.items()),
        "used_rdkit": found.used_rdkit,
        "sizes": list(map(len, keys)),
    }
    return b"".join([json.dumps(head, separators=(",", ":")).encode(), b"\n", *keys])


def _unpacked(source_id: int, content: bytes) -> Part:
    line, _, joined = content.partition(b"\n")
    head = json.loads(line)
    # JSON has made text of the indices that are keys.
    given: dict[str, Any] = {
        name: {int(i): each for i, each in value.items()} if isinstance(value, dict) else value
        for name, value in head["batch"].items()
    }
    given["labels"] = tuple(given["labels"])
    batch = Batch(**given)
    keys = [joined[i:j] or None for i, j in pairwise(accumulate(head["sizes"], initial=0))]
    columns = [keys[start : start + len(batch)] for start in range(0, len(keys), len(batch))]
    found = Identified(
        columns[: len(head["levels"])],
        columns[len(head["levels"]) :],
        {i: error_named(kind, reason) for i, kind, reason in head["errors"]},
        {i: tuple(notes) for i, notes in head["warnings"]},
        head["used_rdkit"],
    )
    return Part(source_id, batch, found, head["levels"])
