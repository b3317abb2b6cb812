"""Inputs, a second scheme, and raw access to the tables."""

import itertools
import sqlite3
from contextlib import closing

import psycopg

from canondb import Graph
from canondb.digests import digest
from canondb.formats import batch_of
from canondb.identify.keyer import Keyer
from canondb.store import schema


def path(length):
    return Graph(length, [(v, v + 1) for v in range(length - 1)])


def dot(label):
    """The cheapest graph that differs for each label."""
    return Graph(1, [], vertex_labels=[label])


def labelled_graphs(n):
    """Every simple graph on the vertices 0 to n - 1."""
    pairs = list(itertools.combinations(range(n), 2))
    for chosen in itertools.product((False, True), repeat=len(pairs)):
        yield Graph(n, list(itertools.compress(pairs, chosen)))


def write_smiles(file, lines):
    file.write_text("".join(f"{line}\n" for line in lines))
    return file


def sql(target, *statements):
    """Run SQL behind canondb's back, and return the rows of the last statement."""
    if target.startswith("postgresql"):
        connection = psycopg.connect(target, autocommit=True)
    else:
        connection = sqlite3.connect(target, isolation_level=None)
    with closing(connection):
        for statement in statements:
            cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else []


def dump(target):
    """Return the rows of every table but that of idempotency tokens."""
    return {
        name: sorted(sql(target, f"SELECT * FROM {name}"), key=repr)
        for name in schema.metadata.tables
        if name != "requests"
    }


def assert_sound(db):
    report = db.verify(workers=0)
    assert report.faults == []
    assert report.records == db.stats().records


class OtherScheme(Keyer):
    """A scheme of another release: its forms differ, and it reads some molecules as others.

    `reads` maps a SMILES to the one that it is taken for, or to None if it is refused.
    """

    def __init__(self, name="cdb2", predecessors=(Keyer.name,), reads=None, rdkit=None):
        super().__init__()
        self.name = name
        self.predecessors = frozenset(predecessors)
        self._reads = reads or {}
        self._rdkit = rdkit
        self._mark = b"" if name == Keyer.name else name.encode()

    def rdkit_version(self):
        return self._rdkit or super().rdkit_version()

    def __call__(self, batch, levels):
        texts = [self._reads.get(text, text) or "?" for text in batch.texts]
        misread = type(batch)(batch.syntax, texts, errors=batch.errors, labels=batch.labels)
        found = super().__call__(misread, levels)
        found.forms = [[form and self._mark + form for form in forms] for forms in found.forms]
        found.digests = [[form and digest(form) for form in forms] for forms in found.forms]
        return found

    def _probe(self, text):
        return super()._probe(self._reads.get(text) or text)

    def objects(self, items, level, labels):
        (item,) = items
        return self(batch_of(item, labels), [level])
