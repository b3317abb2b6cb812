"""The row of counters and versions, the levels and the settings, as a transaction sees them."""

import json
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from sqlalchemy import bindparam, delete, select, update

from canondb.digests import format_key
from canondb.errors import DatabaseError
from canondb.rules import Rules, Salt
from canondb.store import schema
from canondb.store.session import Session

T = TypeVar("T")


class RulesChanged(DatabaseError):
    """The store's keyer has followed the change, so the forms can be computed again."""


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


@dataclass(frozen=True)
class Setting(Generic[T]):
    """Something that a database remembers. `T` is a type that JSON gives back: no tuple or set.

    The default is how a database of schema 1 behaves, so it never changes, and is not stored.
    """

    name: str
    default: T


REVISION = Setting("rules", 1)
_SALTS = Setting[list[list[Any]]]("salts", [])

_VERSION = select(schema.version.c.version_num)
_NAMES = [field.name for field in fields(State)]
_LOAD = select(_VERSION.scalar_subquery(), *(schema.state.c[name] for name in _NAMES))
_LOCK = _LOAD.with_for_update(of=schema.state)
_SAVE = update(schema.state).values({name: bindparam(name, None) for name in _NAMES})
_LEVELS = select(schema.levels).order_by(schema.levels.c.id)
_SETTINGS = select(schema.settings)
_UNSET = delete(schema.settings).where(schema.settings.c.name == bindparam("name"))


class Transaction:
    """A session in a transaction, with the state that it found there.

    One for writing holds the lock on the state row, which makes it the only writer. What it
    changes in `state` is saved with the commit.
    """

    def __init__(self, session: Session, writing: bool) -> None:
        self.session = session
        self.schema_version, *self._found = session.rows(_LOCK if writing else _LOAD)[0]
        self.state = State(*self._found)
        if writing and not self.has_additions:
            # PostgreSQL read the version before it waited for the writer that may have raised it.
            self.schema_version = session.scalar(_VERSION)

    @property
    def has_additions(self) -> bool:
        """Whether `schema.ADDITIONS` exist. If not, their tables count as empty."""
        return bool(self.schema_version == str(schema.VERSION))

    def make_additions(self) -> None:
        """As a writer, bring the schema up to date, with this commit and without Alembic."""
        if self.has_additions:
            return
        for addition in schema.ADDITIONS:
            addition.create(self.session.connection, checkfirst=False)
        self.session.share_additions()
        self.schema_version = str(schema.VERSION)
        self.session.run(update(schema.version).values(version_num=self.schema_version))

    @cached_property
    def _settings(self) -> dict[str, str]:
        return dict(self.session.rows(_SETTINGS)) if self.has_additions else {}

    def get(self, setting: Setting[T]) -> T:
        """Return the value of a setting."""
        stored = self._settings.get(setting.name)
        return setting.default if stored is None else json.loads(stored)

    def set(self, setting: Setting[T], value: T) -> None:
        """As a writer, change a setting."""
        text = None if value == setting.default else json.dumps(value)
        if text == self._settings.get(setting.name):
            return
        self.make_additions()
        self.session.run(_UNSET, name=setting.name)
        if text is not None:
            self.session.insert_row(schema.settings, name=setting.name, value=text)
        del self._settings

    @cached_property
    def rules(self) -> Rules:
        """The rules by which the keys are computed. They change only with the generation."""
        return Rules(self.get(REVISION), tuple(Salt(*entry) for entry in self.get(_SALTS)))

    def require_rules(self, rules: Rules | None) -> None:
        """Raise unless forms that were computed by `rules` compare with the stored ones."""
        if rules is not None and rules != self.rules:
            raise RulesChanged(
                "The database was upgraded, or given other salts, meanwhile. Try the same again."
            )

    def begin_generation(self, rules: Rules) -> None:
        """As a writer, announce that keys now are computed anew, by these rules."""
        self.state.generation += 1
        self.set(REVISION, rules.revision)
        self.set(_SALTS, [list(salt) for salt in rules.salts])
        self.rules = rules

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
