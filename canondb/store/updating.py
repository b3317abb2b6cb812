"""Correcting a record, which keeps its id and its place in its source."""

from dataclasses import replace

from sqlalchemy import bindparam, select, update

from canondb.arguments import Correction
from canondb.results import StoredRecord
from canondb.store import adding, finding, labelling, names, removal, schema
from canondb.store.adding import Part
from canondb.store.core import Store
from canondb.store.escaping import dump_all, escape
from canondb.store.state import Transaction

_record = schema.records.c
_ITSELF = _record.id == bindparam("record")
_SOURCE = select(_record.source_id).where(_ITSELF)
_DESCRIBE = update(schema.records).where(_ITSELF)
_DESCRIBE = _DESCRIBE.values(name=bindparam("new_name"), data=bindparam("new_data"))


def correct(store: Store, tx: Transaction, asked: Correction, part: Part | None) -> StoredRecord:
    """Change a record, and return it as it is now. `part` is its new structure, if it gets one."""
    session = tx.session
    (old,) = finding.records(tx, names.one_record(store, tx, asked.record) - 1, 1)
    name, data = asked.applied_to(old)
    if part is None:
        (stored,) = dump_all([data])
        session.run(_DESCRIBE, record=old.id, new_name=escape(name), new_data=stored)
    else:
        if part.identified.errors:
            raise part.identified.errors[0]
        batch = replace(part.batch, names=[name], data=[data], positions=[old.position or 0])
        parts = [replace(part, source_id=session.scalar(_SOURCE, record=old.id), batch=batch)]
        session.run(removal.DELETE[schema.records], ids=[old.id])
        tx.state.records -= 1
        tx.state.warnings -= bool(old.warnings)
        adding.insert_records(store, tx, parts, adding.intern_graphs(tx, parts), [old.id])
        removal.drop_empty(tx, [old.graph_id])
        labelling.forget_unused(tx)
    return finding.records(tx, old.id - 1, 1)[0]
