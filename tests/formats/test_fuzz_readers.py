"""Seeded fuzzing of the readers: any bytes give records, or an error of canondb's own."""

import bz2
import gzip
import io
import json
import lzma
import random
from pathlib import Path

import pytest
import zstandard

from canondb.errors import CanonDBError
from canondb.formats import GRAPH_SYNTAXES, ReadOptions, Source, open_source, parse_graph
from canondb.formats.input import Input
from tests.formats.mutations import ROUNDS, SEED, mutants

pytestmark = pytest.mark.filterwarnings("ignore::canondb.errors.CanonDBWarning")

EXAMPLES = Path(__file__).parents[2] / "examples"
SMILES = (
    b"# note\nsmiles name mw\nCCO ethyl alcohol 46\nC[C@H](N)O |&1:1| x 1\nInChI=1S/CH4/h1H4 m 16\n"
)
GRAPHML = b"""<?xml version="1.0" encoding="UTF-8"?>
<graphml><key id="k" for="all" attr.name="label" attr.type="int"><default>1</default></key>
<graph id="a" edgedefault="directed"><data key="k">5</data>
<node id="a"><data key="k">2</data></node><node id="b"/>
<edge source="a" target="b"><data key="k"><y:EdgeLabel>3</y:EdgeLabel></data></edge>
</graph>
<graph/></graphml>"""
OWN = json.dumps({"n": 2, "ends": [0, 1], "vertex_labels": [{"ratio": [1, 3]}, [{"bytes": "00"}]]})
SAMPLES = {
    "a.smi": [SMILES, b"CCO\ta\nCCN\tb\nC\tc\n", b"CCO\nC\nN\n"],
    "a.csv": [(EXAMPLES / "vendor.csv").read_bytes(), b'Title;;\n"a\nb";CCO;1\nc;"CN";2\n'],
    "a.sdf": [(EXAMPLES / "solvents.sdf").read_bytes()],
    "a.g6": [(EXAMPLES / "graphs.g6").read_bytes(), b">>sparse6<<:Fa@x^ name\n&DI?AO?\n"],
    "a.dimacs": [2 * (EXAMPLES / "petersen.dimacs").read_bytes()],
    "a.jsonl": [
        (EXAMPLES / "circuits.jsonl").read_bytes(),
        json.dumps({"canondb": {"syntax": "graph-json", "text": OWN}}).encode(),
        b'{"smiles": "CCO", "name": "a", "x": [1.5]}\n',
    ],
    "a.json": [
        b'[\n{"nodes": [{"id": [1], "label": 2}],\n"links": [{"source": [1], "target": [1]}]}, {}]'
    ],
    "a.graphml": [GRAPHML],
    "a.gml": [
        b'Version 1 graph [ node [ id 0 label "&#97;" g [ x 1e-05 ] ] edge [ source 0 target 0 ] ]'
    ],
    "a.gexf": [
        b'<gexf><graph><attributes class="node"><attribute id="0" title="label" type="int"/>'
        b'</attributes><nodes><node id="a"><attvalues><attvalue for="0" value="1"/></attvalues>'
        b'</node></nodes><edges><edge source="a" target="a" weight="2"/></edges></graph></gexf>'
    ],
    "a.dot": [
        b'graph{a}\nstrict digraph G { node [label=<a<b/>>] a:p -> {b "c" + "d"} [label=1] /**/ }'
    ],
    "a.edgelist": [
        b"# directed\na b 1.5\nb c {'label': (1, 2)}\nd\n",
        b'source,target,w\n"a b",c,1\n',
    ],
    "a": [pack(SMILES) for pack in (gzip.compress, bz2.compress, zstandard.compress)]
    + [lzma.compress(SMILES, preset=0), SMILES.decode().encode("utf-16"), SMILES, GRAPHML],
}


class Trickle(io.BytesIO):
    def read1(self, size=-1):
        return super().read1(37)


def outcome(opener):
    found = []
    try:
        with opener() as source:
            for batch in source.batches(3):
                assert len(batch.names) == len(batch.data) == len(batch.positions) == len(batch)
                columns = batch.texts, batch.names, batch.data, batch.positions
                json.dumps(columns, allow_nan=False, ensure_ascii=False).encode()
                for index, row in enumerate(zip(*columns, strict=True)):
                    found.append((batch.syntax, *row, batch.errors.get(index)))
    except CanonDBError as error:
        return found, type(error)
    return found, None


@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files(name):
    accepted = 0
    for data in mutants(SAMPLES[name], ROUNDS, random.Random(f"{name}{SEED}")):
        whole, trickled = (
            outcome(lambda file=kind(data): Source(Input(name, ReadOptions(), file=file)))  # noqa: B008
            for kind in (io.BytesIO, Trickle)
        )
        # A count of records is a checkpoint, so it must not depend on how the bytes arrive.
        assert whole == trickled or (whole[1] and trickled[1]), data
        for syntax, text, *_ in whole[0]:
            try:
                accepted += syntax not in GRAPH_SYNTAXES or parse_graph(text, syntax).n >= 0
            except CanonDBError:
                continue
    assert accepted > ROUNDS // 20


def test_mutated_tu_data_sets(tmp_path):
    rng = random.Random(SEED)
    parts = {
        "A": b"1, 2\n2, 1\n3, 3\n",
        "graph_indicator": b"1\n1\n2\n",
        "graph_labels": b"0\n1\n",
        "node_labels": b"0\n1\n2\n",
        "edge_labels": b"5\n5\n6\n",
        "graph_attributes": b"0.5, 1\n2, 3\n",
    }
    accepted = 0
    for _ in range(ROUNDS):
        changed = rng.choice(list(parts))
        for part, data in (parts | {changed: next(mutants([parts[changed]], 1, rng))}).items():
            (tmp_path / f"S_{part}.txt").write_bytes(data)
        for syntax, text, *_ in outcome(lambda: open_source(tmp_path))[0]:
            accepted += parse_graph(text, syntax).n >= 0
    assert accepted > ROUNDS // 20
