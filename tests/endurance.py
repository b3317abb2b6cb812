"""Four writers on one database, killed at random moments, and what must hold after each kill.

Writers are forked from this process, so a kill costs no start of Python. They commit every few
records, to spend their time in transactions. The checks read the tables with plain SQL, on one
snapshot, while the other writers go on. The seed fixes the work, but not the moments.
"""

import json
import os
import random
import signal
import sqlite3
import time
import traceback
import warnings
from collections import Counter, defaultdict
from contextlib import closing, suppress
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path

import psycopg

import canondb
from canondb.errors import DatabaseError, NotIndexedError
from canondb.ingest import pipeline
from canondb.store import sources
from canondb.store.copying import snapshot
from canondb.store.core import COPYING
from canondb.store.maintenance import sweep
from canondb.store.state import Transaction
from tests.ingest.faults import chains

WRITERS = 4
KINDS = ("ingest", "add", "replace", "copy", "merge", "index", "upgrade")
_LINES = 120
_BAD = "C1CC"
_MOLECULES = chains(600)
#: What a writer may be told because of what another is doing. It is then run again.
_TURNED_AWAY = ("middle of an upgrade", "upgraded meanwhile")
_HUNG_SECONDS = 900
_SOURCES = "SELECT id, name, committed, removed FROM sources"
_INPUTS = """
    SELECT name, text, source_id, position, id, graph_id FROM records
    UNION ALL SELECT name, text, source_id, position, NULL, NULL FROM rejects
"""


@dataclass
class Promises:
    """What the database has been seen to hold, or a writer has been told."""

    names: set = field(default_factory=set)
    edition: int = 0


@dataclass
class Task:
    kind: str
    run: object
    #: The names that are stored once it has ended well.
    names: list = field(default_factory=list)
    target: str | None = None
    promised: Promises | None = None
    #: Whether a copy is whole, though its writer may not have lived to say so.
    whole: bool = False
    pipe: int = -1


def _forwards(text):
    """Return the one spelling of a chain, which tells structures apart without canondb."""
    return text if text.startswith("F") else f"F{text[2:-1][::-1]}Cl"


def _read(target):
    """Return the scheme, the sources and the inputs of one snapshot."""
    if target.startswith("postgresql"):
        connection = psycopg.connect(target, autocommit=True)
        connection.execute("BEGIN ISOLATION LEVEL REPEATABLE READ")
    else:
        connection = sqlite3.connect(target, isolation_level=None, timeout=60)
        connection.execute("BEGIN")
    with closing(connection):
        queries = "SELECT scheme, records, rejects FROM state", _SOURCES, _INPUTS
        return [connection.execute(query).fetchall() for query in queries]


class Life:
    """One database, from empty. `new_target` gives it, and each one that it is copied to."""

    def __init__(self, folder, new_target, seed):
        self.folder, self.new_target, self.rng = Path(folder), new_target, random.Random(seed)
        self.target = new_target()
        self.kills, self.finished = Counter(), Counter()
        self.promised = Promises()
        self.texts, self.files, self.editions = {}, {}, [self._lines("cat", 40)]
        self.record_ids, self.graph_ids = {}, {}
        self.running, self.waiting, self.made = {}, [], 0
        with canondb.connect(self.target) as db:
            db.ingest(self._write("cat", self.editions[0]), workers=0)

    # The work

    def _lines(self, prefix, count):
        lines = {}
        for n in range(count):
            text = self.rng.choice(_MOLECULES)
            spellings = [text, f"Cl{text[1:-2][::-1]}F"] * 10 + [_BAD]
            lines[f"{prefix}-{n}"] = self.rng.choice(spellings)
        return lines

    def _write(self, name, lines):
        path = self.folder / f"{name}.smi"
        path.write_text("".join(f"{text} {name}\n" for name, text in lines.items()))
        return str(path)

    def new_task(self, kind):
        self.made += 1
        return getattr(self, f"_{kind}")(f"{kind}{self.made}")

    def _ingest(self, name):
        busy = [task for task in self.running.values() if task.kind == "ingest"]
        if busy and self.rng.random() < 0.3:  # Two writers share one file's checkpoint.
            return Task("ingest", busy[0].run, busy[0].names)
        lines = self._lines(name, _LINES)
        path = self._write(name, lines)
        self.texts |= lines
        self.files[path] = list(lines)
        return Task("ingest", lambda db, tell: db.ingest(path, workers=0), list(lines))

    def _add(self, name):
        lines = {k: text for k, text in self._lines(name, 12).items() if text != _BAD}
        self.texts |= lines

        def add(db, tell):
            for name, text in lines.items():
                db.add(text, name)
                tell(name)

        return Task("add", add)

    def _replace(self, name):
        fresh = self._lines(name, 25)
        kept = {k: v for k, v in self.editions[-1].items() if self.rng.random() < 0.7}
        corrected = {k: self.rng.choice(_MOLECULES) for k in list(kept)[:3]}
        self.editions.append({f"cat-{k}": v for k, v in fresh.items()} | kept | corrected)
        path = self._write("cat", self.editions[-1])
        return Task("replace", lambda db, tell: db.ingest(path, workers=0, replace=True))

    def _copy(self, name):
        target = self.new_target()
        canondb.connect(target).close()

        promised = deepcopy(self.promised)
        return Task("copy", lambda db, tell: db.copy(target), target=target, promised=promised)

    def _merge(self, name):
        lines, donor = self._lines(name, _LINES), str(self.folder / f"{name}.db")
        half = dict(list(lines.items())[::2])
        with canondb.connect(donor) as db:
            db.ingest(self._write(name, half), workers=0)
            db.ingest([(text, k) for k, text in lines.items() if k not in half], workers=0)
        self.texts |= lines

        def merge(db, tell):
            with canondb.connect(donor, read_only=True) as source:
                source.copy(db, workers=0)

        return Task("merge", merge, list(lines))

    def _index(self, name):
        level = self.rng.choice(["parent", "no-stereo"])
        # An upgrade builds the levels too, and must not see one dropped.
        if all(task.kind != "upgrade" for task in self._tasks()):
            with canondb.connect(self.target) as db, suppress(NotIndexedError):
                db.drop_index(level)
        return Task("index", lambda db, tell: db.index(level, workers=0))

    def _upgrade(self, name):
        return Task("upgrade", lambda db, tell: db.upgrade(force=True, workers=0))

    # The writers

    def _tasks(self):
        return [*self.running.values(), *self.waiting]

    def _start(self, task):
        task.pipe, out = os.pipe()
        if pid := os.fork():
            os.close(out)
            self.running[pid] = task
            return
        status = 1
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(_HUNG_SECONDS)
            warnings.simplefilter("ignore")
            pipeline.BATCH_RECORDS = sources.COMMIT_RECORDS = 15
            sweep.PAGE_ROWS = snapshot.PAGE_ROWS = 150
            if task.kind == "merge":
                sweep.PAGE_ROWS = 15
            with canondb.connect(self.target) as db:
                task.run(db, lambda said: os.write(out, json.dumps(said).encode() + b"\n"))
            status = 0
        except BaseException as error:
            if isinstance(error, DatabaseError) and any(why in str(error) for why in _TURNED_AWAY):
                status = 2
            else:
                traceback.print_exc()
        finally:
            os._exit(status)

    def _reap(self, pid, options=0):
        """Take in what a writer that has ended was told. Return its exit code, if it has ended."""
        ended, status = os.waitpid(pid, options)
        if not ended:
            return None
        task, code = self.running.pop(pid), os.waitstatus_to_exitcode(status)
        with open(task.pipe, "rb") as pipe:
            told = list(map(json.loads, pipe))
        assert code in (0, 2, -signal.SIGKILL), f"A writer's {task.kind} ended with {code}."
        if task.kind == "add":
            self.promised.names.update(told)
        if task.kind == "copy":
            self._check_copy(task, whole=code == 0)
        if code == 0:
            self._acknowledge(task)
        elif task.kind != "add" and not task.whole:
            self.waiting.append(task)
        return code

    def _acknowledge(self, task):
        self.finished[task.kind] += 1
        self.promised.names.update(task.names)
        if task.kind == "replace":
            self.promised.edition = len(self.editions) - 1

    def _fill(self, new):
        """Start what was killed again, and then new work, until all writers are busy."""
        self.waiting.sort(key=lambda task: task.kind == "upgrade")
        while len(self.running) < WRITERS and (self.waiting or new):
            taken = {task.kind for task in self._tasks()} - {"ingest"}
            free = [kind for kind in KINDS if kind not in taken]
            if self.waiting:
                self._start(self.waiting.pop())
            else:
                rarest = min(free, key=lambda k: self.kills[k] + self.rng.random() * 4)
                self._start(self.new_task(rarest))

    def run(self, kills):
        """Kill so many writers, let the work end, and check all of it."""
        patience = 0.05
        try:
            while self.kills.total() < kills:
                self._fill(new=True)
                time.sleep(self.rng.uniform(0, 2 * patience))
                # The pace follows the machine: about one task ends for each that is killed.
                for pid in list(self.running):
                    patience *= 0.85 if self._reap(pid, os.WNOHANG) == 0 else 1
                if self.running:
                    pid = self.rng.choice(list(self.running))
                    kind = self.running[pid].kind
                    os.kill(pid, signal.SIGKILL)
                    if self._reap(pid) == -signal.SIGKILL:
                        self.kills[kind] += 1
                        patience *= 1.15
                        self.check()
            while self._tasks():
                self._fill(new=False)
                self._reap(next(iter(self.running)))
        finally:
            for pid in self.running:
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
        self.check()
        self._verify(self.target)

    def warm_up(self):
        """Do each kind of work here once, so that no writer has to import or compile anything."""
        for kind in KINDS:
            task = self.new_task(kind)
            with canondb.connect(self.target) as db:
                task.run(db, lambda said: None)
            self._acknowledge(task)

    # The checks

    def check(self):
        inputs = self._check(self.target, self.promised)
        for name, text, _, _, record, graph in inputs:
            if record is None:
                continue
            assert self.record_ids.setdefault(name, record) == record, f"{name} changed its id."
            assert self.graph_ids.setdefault(graph, _forwards(text)) == _forwards(text), graph
        structures = {(_forwards(row[1]), row[5]) for row in inputs if row[5]}
        assert len(structures) == len(dict(structures)), "A structure is stored twice."
        for name in self.record_ids.keys() - {row[0] for row in inputs if row[4]}:
            del self.record_ids[name]

    def _check(self, target, promised):
        """Check that nothing promised is lost and nothing is doubled, and promise what is there."""
        ((_, *counts),), source_rows, inputs = _read(target)
        held = {name: text for name, text, *_ in inputs}
        assert len(held) == len(inputs) == sum(counts), "An input is stored twice."
        assert promised.names <= held.keys(), f"Lost: {sorted(promised.names - held.keys())[:5]}"
        assert all((text == _BAD) == (id is None) for _, text, _, _, id, _ in inputs)
        edition = {name: held.pop(name) for name in list(held) if name.startswith("cat-")}
        assert edition in self.editions[promised.edition :], "The catalogue is a mix, or went back."
        assert held.items() <= self.texts.items()
        promised.edition = self.editions.index(edition, promised.edition)
        promised.names.update(held)
        by_source = defaultdict(list)
        for name, _, source, position, *_ in inputs:
            by_source[source].append((position, name))
        for source, path, committed, removed in source_rows:
            assert len(by_source[source]) == committed - removed, f"{path} is miscounted."
            if path in self.files:
                assert sorted(by_source[source]) == list(enumerate(self.files[path][:committed], 1))
        return inputs

    def _check_copy(self, task, whole):
        """A copy refuses all use, holds nothing yet, or holds all that was promised before it."""
        with canondb.connect(task.target) as copy:
            # A server may still be committing for a writer that is dead. This waits for it.
            copy._store.backend.write(lambda session: Transaction(session, writing=True))
        ((scheme, records, _),), _, _ = _read(task.target)
        if scheme == COPYING or not records:
            assert not whole
            return
        task.whole = True
        self._check(task.target, task.promised)
        self._verify(task.target)

    @staticmethod
    def _verify(target):
        with canondb.connect(target) as db:
            assert db.verify(workers=0).faults == []
