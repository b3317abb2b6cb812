"""Reading files as plain records and keys, for comparison."""

import random
from typing import NamedTuple

from rdkit import Chem

import canondb
from canondb.digests import format_key
from canondb.formats import ReadOptions, open_source
from canondb.identify.work import identify
from canondb.limits import Limits


class Record(NamedTuple):
    text: str
    name: str | None
    data: dict | None
    position: int
    error: str | None
    syntax: str


def save(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def batches(path, size=1000, **options):
    with open_source(path, ReadOptions(**options)) as source:
        yield from source.batches(size)


def records_of(batch):
    columns = zip(batch.texts, batch.names, batch.data, batch.positions, strict=True)
    return [Record(*row, batch.errors.get(i), batch.syntax) for i, row in enumerate(columns)]


def records(path, **options):
    return [record for batch in batches(path, **options) for record in records_of(batch)]


def pairs(path, **options):
    return [(record.text, record.name) for record in records(path, **options)]


def keys(path, level="exact", **options):
    """Return each record's key, or its error."""
    found = []
    for batch in batches(path, **options):
        outcome = identify(batch, [level], Limits())
        digests = enumerate(outcome.digests[0])
        found += [outcome.errors.get(i) or format_key(digest) for i, digest in digests]
    return found


def key(item, **options):
    return canondb.canonize(item, **options).key


def mol_block(smiles, title=""):
    mol = Chem.MolFromSmiles(smiles)
    mol.SetProp("_Name", title)
    return Chem.MolToMolBlock(mol)


def random_graph(rng: random.Random, *, directed=False, simple=True, labels=None, most=9):
    n = rng.randint(1, most)
    edges = [(rng.randrange(n), rng.randrange(n)) for _ in range(rng.randint(0, 2 * n))]
    if simple:
        edges = list({e if directed else (min(e), max(e)) for e in edges if e[0] != e[1]})
    vertex_labels = labels and [rng.choice(labels) for _ in range(n)]
    edge_labels = labels and [rng.choice(labels) for _ in edges]
    return canondb.Graph(n, edges, vertex_labels, edge_labels, directed)
