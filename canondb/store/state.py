"""The row of counters and versions, and the levels, as a transaction sees them."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import bindparam, select, update

from canondb.digests import format_key
from canondb.store import schema
from canondb.store.session import Session


@dataclass
class State:
    """The one row of the table `state`."""

    scheme: str
    #: How many re-keyings have begun.
    generation: int = 0
    #: The RDKit that computed the keys, and JSON of what it made of the probe molecules.
    rdkit_version: str | None = None
    probes: str | None = None
    #: How many there are now; `warnings` counts the records that have any.
    graphs: int = 0
    records: int = 0
    rejects: int = 0
    warnings: int = 0
    #: The highest id ever given. These never fall, so that no id is used twice.
    last_graph: int = 0
    last_record: int = 0
    last_reject: int = 0
    last_source: int = 0
    last_level: int = 0
    #: During a re-keying: the last record done, its old graph, and the highest old graph.
    rekey_graph: int | None = None
    rekey_record: int | None = None
    rekey_last: int | None = None


class Level(NamedTuple):
    """A row of the table `levels`."""

    id: int
    name: str
    done: int
    last: int

    @property
    def ready(self) -> bool:
        return self.done >= self.last


_NAMES = [field.name for field in fields(State)]
_LOAD = select(
    select(schema.version.c.version_num).scalar_subquery(),
    *(schema.state.c[name] for name in _NAMES),
)
_LOCK = _LOAD.with_for_update(of=schema.state)
_SAVE = update(schema.state).values({name: bindparam(name, None) for name in _NAMES})
_LEVELS = select(schema.levels).order_by(schema.levels.c.id)


class Transaction:
    """A session in a transaction, with the state that it found there.

    One for writing holds the lock on the state row, which makes it the only writer. What it
    changes in `state` is saved with the commit.
    """

    def __init__(self, session: Session, writing: bool) -> None:
        self.session = session
        self.schema_version, *self._found = session.rows(_LOCK if writing else _LOAD)[0]
        self.state = State(*self._found)

    @cached_property
    def levels(self) -> dict[str, Level]:
        """The coarser levels that have an index, finished or not, by name."""
        return {row[1]: Level(*row) for row in self.session.rows(_LEVELS)}

    def key(self, digest: bytes) -> str:
        """Return the key for a stored digest."""
        return format_key(digest, self.state.scheme)

    def save(self) -> None:
        values = vars(self.state)
        if list(values.values()) != self._found:
            self.session.run(_SAVE, **values)
