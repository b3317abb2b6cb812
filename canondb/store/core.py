"""Opening a database, and the checks that every transaction on it starts with."""

import hashlib
import json
import shlex
import time
import uuid
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from sqlalchemy import bindparam, delete, select

from canondb.errors import CanonDBWarning, DatabaseError, NotIndexedError, UsageError
from canondb.levels import EXACT
from canondb.rules import NEWEST_REVISION
from canondb.store import schema
from canondb.store.backend import Backend
from canondb.store.scheme import Scheme
from canondb.store.session import Session
from canondb.store.state import REVISION, State, Transaction

T = TypeVar("T")

#: How long a write's idempotency token is remembered.
TOKEN_SECONDS = 7 * 24 * 3600
#: Stands for the scheme while the database is only a part of a copy.
COPYING = "unfinished copy"

_requests = schema.requests.c
_VERSION = select(schema.version.c.version_num)
_REQUEST = select(_requests.content, _requests.outcome).where(_requests.token == bindparam("token"))
_EXPIRE = delete(schema.requests).where(_requests.written_at < bindparam("before"))


class Store:
    """A backend that holds a canondb database which this release understands."""

    def __init__(self, backend: Backend, scheme: Scheme, create: bool) -> None:
        self.backend = backend
        self.scheme = scheme
        self.location = backend.location
        #: The schema version last seen. Below `schema.OLDEST_USABLE`, only `upgrade` works.
        self.schema_version = schema.VERSION
        #: The generation of keys that was last seen, and its rules.
        self.edition = -1, scheme.rules
        try:
            self._open(create and not backend.read_only)
        except BaseException:
            backend.close()
            raise

    def _open(self, create: bool) -> None:
        found = self.backend.read(self.stored_version)
        if found is None:
            if not create:
                raise DatabaseError(
                    f"{self.location} is empty: it holds no canondb database yet. "
                    f"Make one with canondb ingest."
                )
            self.backend.write(self._create)
            # The reader must learn of the tables now. Until it has, SQLite reports a lock that
            # another process holds as "no such table", which nobody would wait for.
            found = self.backend.read(self.stored_version) or 0
        self.schema_version = found
        if found < schema.OLDEST_USABLE:
            return
        state = self.backend.read(lambda session: Transaction(session, False).state)
        if state.scheme != COPYING:
            self.read(lambda tx: None, any_scheme=True, rekeying=True)
        if not self.backend.read_only:
            self.backend.tune()
        self._check_probes(state)
        if self.scheme.rules.revision < NEWEST_REVISION and state.rdkit_version is not None:
            warnings.warn(
                f"{self.location} keeps the rules that it was made with. Newer ones also join the "
                f"resonance structures of ions, among other corrections. To take them up, run: "
                f"{self.command('upgrade')}",
                CanonDBWarning,
                stacklevel=5,
            )

    def stored_version(self, session: Session) -> int | None:
        """Return the schema version, or None if there are no tables at all."""
        tables = self.backend.table_names(session)
        if not tables:
            return None
        version = session.scalar(_VERSION) if schema.version.name in tables else None
        if version is None:
            raise DatabaseError(
                f"{self.location} is not a canondb database, and was left as it is. It holds "
                f"other tables, such as {min(tables)!r}. Give canondb an empty database or schema."
            )
        return self._known_version(version)

    def _known_version(self, version: str) -> int:
        if not version.isdecimal() or int(version) > schema.VERSION:
            raise self._too_new(f"schema version {version}", str(schema.VERSION))
        return int(version)

    def _create(self, session: Session) -> None:
        self.backend.claim(session)
        if self.stored_version(session) is not None:
            return
        # The same tables as the migrations give, without the time that importing Alembic takes.
        schema.metadata.create_all(session.connection, checkfirst=False)
        session.insert_row(schema.version, version_num=str(schema.VERSION))
        session.insert_row(schema.state, id=1, **vars(State(self.scheme.name)))
        Transaction(session, True).set(REVISION, NEWEST_REVISION)

    def _check_probes(self, state: State) -> None:
        if state.probes is None or state.scheme != self.scheme.name:
            return
        if (installed := self.scheme.rdkit_version()) == state.rdkit_version:
            return
        stored = json.loads(state.probes)
        moved = [text for text, keys in self.scheme.probe(stored).items() if keys != stored[text]]
        if moved:
            warnings.warn(
                f"{self.location} was keyed with RDKit {state.rdkit_version}, and RDKit "
                f"{installed} gives other keys to {len(moved)} of {len(stored)} probe molecules, "
                f"such as {moved[0]}. Lookups may miss stored molecules until you run: "
                f"{self.command('upgrade')}",
                CanonDBWarning,
                stacklevel=6,
            )

    def command(self, name: str, *arguments: str) -> str:
        """Return a command line for this database, to show in a message."""
        return shlex.join(["canondb", name, self.location, *arguments])

    def _too_new(self, found: str, known: str) -> DatabaseError:
        return DatabaseError(
            f"{self.location} is from a newer release of canondb, and was left as it is: it has "
            f"{found}, and this release has {known}. Install the newer release."
        )

    def _outdated(self, why: str) -> DatabaseError:
        return DatabaseError(f"{self.location} {why}. Run: {self.command('upgrade')}")

    def begin(
        self, session: Session, writing: bool, any_scheme: bool, rekeying: bool
    ) -> Transaction:
        """Check, each time, that no other process has changed what the stored keys mean."""
        if self.schema_version < schema.OLDEST_USABLE:
            self.schema_version = self.stored_version(session) or 0
            if self.schema_version < schema.OLDEST_USABLE:
                raise self._outdated(f"has the older schema version {self.schema_version}")
        tx = Transaction(session, writing)
        self.schema_version = self._known_version(tx.schema_version)
        stored = tx.state.scheme
        if stored != self.scheme.name:
            if stored == COPYING:
                raise DatabaseError(
                    f"{self.location} is a copy that is not finished: it is running or was "
                    "stopped. To resume it, run the same canondb copy again."
                )
            if stored not in self.scheme.predecessors:
                raise self._too_new(f"keys of the scheme {stored}", self.scheme.name)
            if not any_scheme:
                raise self._outdated(f"has keys of the older scheme {stored}")
        self._follow_rules(tx)
        if tx.state.rekey_last is not None and not rekeying:
            raise self._outdated("is in the middle of an upgrade, which is running or was stopped")
        return tx

    def _follow_rules(self, tx: Transaction) -> None:
        generation, rules = self.edition
        if tx.state.generation == generation:
            tx.rules = rules
        elif tx.rules.revision > NEWEST_REVISION:
            raise self._too_new(f"revision {tx.rules.revision} of the rules", str(NEWEST_REVISION))
        # A copy may yet give an empty database other rules within its generation.
        self.edition = tx.state.generation if tx.state.last_graph else -1, tx.rules
        self.scheme.rules = tx.rules

    def read(
        self, work: Callable[[Transaction], T], *, any_scheme: bool = False, rekeying: bool = False
    ) -> T:
        """Run `work` on one snapshot.

        Work that compares no computed key with a stored one may allow `any_scheme` that can be
        upgraded; work that touches no stored key at all may also run during a `rekeying`.
        """
        return self.backend.read(lambda s: work(self.begin(s, False, any_scheme, rekeying)))

    def write(
        self, work: Callable[[Transaction], T], *, any_scheme: bool = False, rekeying: bool = False
    ) -> T:
        """Run `work` as the only writer, and commit. It must be safe to repeat after its commit."""

        def attempt(session: Session) -> T:
            tx = self.begin(session, True, any_scheme, rekeying)
            result = work(tx)
            tx.save()
            return result

        return self.backend.write(attempt)

    def once(
        self, token: str | None, request: Callable[[], Any], work: Callable[[Transaction], Any]
    ) -> Callable[[Transaction], Any]:
        """Return `work` made safe to repeat: with a known token, it only gives its first outcome.

        The outcome must be JSON. `request` describes the write, to catch a token used for another.
        """
        if token is None:
            if not self.backend.commits_in_doubt:
                return work
            token = uuid.uuid4().hex
        key, content = _fingerprint(token), _fingerprint(request())

        def work_once(tx: Transaction) -> Any:
            for first_content, outcome in tx.session.rows(_REQUEST, token=key):
                if first_content != content:
                    raise UsageError(
                        "This idempotency key was already used for another request. "
                        "Give each request a key of its own."
                    )
                return json.loads(outcome)
            result = work(tx)
            now = int(time.time())
            tx.session.run(_EXPIRE, before=now - TOKEN_SECONDS)
            tx.session.insert_row(
                schema.requests,
                token=key,
                content=content,
                outcome=json.dumps(result),
                written_at=now,
            )
            return result

        return work_once

    def level_id(self, tx: Transaction, level: str) -> int:
        """Return the id of a level that answers lookups, given its stored name."""
        if level == EXACT:
            return schema.EXACT_ID
        found = tx.levels.get(level)
        if found is None or not found.ready:
            has = "no index" if found is None else "only an unfinished index"
            raise NotIndexedError(
                f"{self.location} has {has} for the level {level}. "
                f"Run: {self.command('index', level)}"
            )
        return found.id


def _fingerprint(value: Any) -> bytes:
    return hashlib.blake2b(ascii(value).encode(), digest_size=16).digest()
