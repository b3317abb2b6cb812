"""Sources that hold one record each, which are found, made and filled many at a time.

The fingerprint of such a source is that of its content, followed by a tag for its name.
"""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import bindparam, false, select, true, union_all, update

from canondb.arguments import LARGEST_ID
from canondb.errors import NotFoundError
from canondb.results import IngestReport
from canondb.store import classes, schema
from canondb.store.adding import Identify, Part, add_records, add_rejects, write_parts
from canondb.store.core import Store
from canondb.store.escaping import escape_all, unescape
from canondb.store.session import Row, any_of
from canondb.store.sources import ANY_TAG
from canondb.store.state import Transaction

_RANGES = 32

_source, _reject = schema.sources.c, schema.rejects.c
_IN_RANGES = union_all(
    *(
        select(_source.id, _source.name, _source.fingerprint, _source.finished).where(
            _source.fingerprint.between(bindparam(f"from{i}"), bindparam(f"to{i}"))
        )
        for i in range(_RANGES)
    )
)
_WITH_REJECTS = select(_reject.source_id).where(any_of(_reject.source_id, "ids"))
_CHECKPOINTS = select(_source.id, _source.committed).where(any_of(_source.id, "ids"))
_FILL = (
    update(schema.sources)
    .where(any_of(_source.id, "ids"), _source.finished == false(), _source.committed <= 1)
    .values(committed=1, finished=true())
)


def _starting_with(tx: Transaction, prefixes: Sequence[bytes]) -> list[Row]:
    rows: list[Row] = []
    for start in range(0, len(prefixes), _RANGES):
        bounds: dict[str, bytes | None] = {}
        for i in range(_RANGES):
            prefix = prefixes[start + i] if start + i < len(prefixes) else None
            bounds[f"from{i}"], bounds[f"to{i}"] = prefix, prefix and prefix + ANY_TAG
        rows += tx.session.rows(_IN_RANGES, **bounds)
    return sorted(rows)


def find(tx: Transaction, contents: Sequence[bytes]) -> list[dict[str, Any]]:
    """Return the sources that have any of these contents, under whatever name, oldest first."""
    rows = _starting_with(tx, contents)
    rejected = set(tx.session.column(_WITH_REJECTS, ids=[row[0] for row in rows])) if rows else ()
    return [
        {
            "id": id,
            "name": unescape(name),
            "fingerprint": fingerprint.hex(),
            "finished": bool(finished),
            "rejected": int(id in rejected),
        }
        for id, name, fingerprint, finished in rows
    ]


def open_all(tx: Transaction, files: Sequence[tuple[str, str, bytes]]) -> list[int]:
    """Return the id of each source, given by name, format and fingerprint. New ones are made."""
    ids = {bytes(row[2]): row[0] for row in _starting_with(tx, [file[2] for file in files])}
    new = []
    for file in files:
        if file[2] not in ids:
            ids[file[2]] = tx.state.last_source = tx.state.last_source + 1
            new.append(file)
    if new:
        names, formats, fingerprints = map(list, zip(*new, strict=True))
        tx.session.insert(
            schema.sources,
            id=[ids[each] for each in fingerprints],
            name=escape_all(names),
            format=escape_all(formats),
            fingerprint=fingerprints,
            committed=[0] * len(new),
            removed=[0] * len(new),
            finished=[False] * len(new),
        )
    return [ids[file[2]] for file in files]


def fill(
    store: Store, parts: Sequence[Part], identify: Identify, token: str | None
) -> dict[str, Any]:
    """Commit each part as the only record of its source, unless that has it, and finish these.

    Return the counts under "report", and the positions of the parts "skipped" and "rejected".
    """
    ids = [part.source_id for part in parts if part.source_id and part.source_id <= LARGEST_ID]

    def write(tx: Transaction) -> dict[str, Any]:
        committed = {row[0]: row[1] for row in tx.session.rows(_CHECKPOINTS, ids=ids)}
        fresh, skipped = [], []
        for index, part in enumerate(parts):
            if part.source_id not in committed:
                raise NotFoundError(
                    f"{store.location} has no source {part.source_id}: it may have been removed "
                    "during its ingest."
                )
            if committed[part.source_id]:
                skipped.append(index)
            else:
                fresh.append(part)
                committed[part.source_id] = 1
        report = IngestReport(skipped=len(skipped))
        if fresh:
            report += add_records(store, tx, fresh)[1] + add_rejects(tx, fresh)
        tx.session.run(_FILL, ids=ids)
        classes.drain(tx.session)
        rejected = [index for index, part in enumerate(parts) if part.identified.errors]
        return {"report": report.to_json(), "skipped": skipped, "rejected": rejected}

    def request() -> Any:
        return [(part.source_id, part.batch.texts) for part in parts]

    return dict(write_parts(store, parts, identify, store.once(token, request, write)))
