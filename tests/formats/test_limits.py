"""Input past the limits gets a clear refusal, within 2 GB of address space."""

import io
import json
import resource
import subprocess
import sys
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard

from canondb.errors import CanonDBError, LimitError
from canondb.formats import limits, parse_graph
from tests.formats.helpers import key, keys, records, save

CAP = 2 * 2**30
# One process reads all files, since starting it takes longer than refusing them.
READER = """
import json, os, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
from canondb.errors import CanonDBError
from canondb.formats import MOLECULE_SYNTAXES, open_source, parse_graph

def outcome(path):
    try:
        with open_source(path) as source:
            for batch in source.batches(1000):
                for error in batch.errors.values():
                    return error
                if batch.syntax not in MOLECULE_SYNTAXES:
                    parse_graph(batch.texts[0], batch.syntax)
    except CanonDBError as error:
        return str(error)
    return "accepted"

print(json.dumps({os.path.basename(path): outcome(path) for path in sys.argv[1:]}))
"""


def endless(start, unit):
    """Return a tiny archive of `start`, and then 16 GiB of `unit` over and over."""
    piece = zstandard.compress(unit * (2**24 // len(unit)))
    return zstandard.compress(start) + piece * 1024


def far_cell():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "smiles", "x"
    book.save(file)
    return file.getvalue()


def long_lists():
    file = io.BytesIO()
    values = pa.ListArray.from_arrays([0, 2**20], pa.nulls(2**20, pa.int8()))
    pq.write_table(pa.table({"smiles": ["C"], "values": values}), file)
    return file.getvalue()


def zip_of_text():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a.smi", "C")
    return file.getvalue()


LAUGHS = '<!ENTITY a0 "ha">' + "".join(f'<!ENTITY a{i + 1} "{f"&a{i};" * 9}">' for i in range(12))
CASES = {
    "vertices.dimacs": (lambda: "p edge 2000000000 1\ne 1 2\n", "limit is 5000000"),
    "edges.dimacs": (lambda: "p edge 9 2000000000\ne 1 2\n", "20000000 edges"),
    "vertices.s6": (lambda: ":~~@~~~~~\n", "limit is 5000000"),
    "matrix.g6": (lambda: "~~??O????\n", "characters for its edges"),
    "line.smi.zst": (lambda: endless(b"CCO\n", b"C"), "line 2 has not ended"),
    "wide.smi.zst": (lambda: endless("😀".encode(), b"C"), "line 1 has not ended"),
    "record.sdf.zst": (lambda: endless(b"", b"x" * 999 + b"\n"), "record 1 has not ended"),
    "graph.dimacs.zst": (lambda: endless(b"p edge 2 1\n", b"c" * 999 + b"\n"), "graph 1 has not"),
    "cells.csv.zst": (lambda: zstandard.compress(b"smiles,x\nC" + b"," * 2**25), "a table's row"),
    "columns.csv": (lambda: "smiles" + ",x" * 20_000, "16,384"),
    "deep.json": (lambda: '{"nodes": ' + "[" * 10**6 + "]" * 10**6 + "}", "nested 1,000,001 deep"),
    "arrays.json": (lambda: "[" * 10**6, "where a record should start"),
    "deep.jsonl": (lambda: '{"a":' * 10**5, "nested 100,000 deep"),
    "values.json": (lambda: '{"nodes": [' + "{}," * 6_000_000 + "{}]}", "limit is 10,000,000"),
    "digits.jsonl": (lambda: '{"nodes": ' + "9" * 10**5 + "}", "thousands of digits"),
    "laughs.graphml": (lambda: f"<!DOCTYPE g [{LAUGHS}]><graphml>&a12;</graphml>", "entities"),
    "external.graphml": (
        lambda: '<!DOCTYPE g [<!ENTITY x SYSTEM "columns.csv">]><graphml>&x;</graphml>',
        "entities",
    ),
    "deep.graphml": (lambda: "<graphml>" + "<a>" * 10**5, "nested more than 100"),
    "tag.graphml.zst": (
        lambda: endless(b"<graphml><graph><node id='", b"a" * 99 + b"\n"),
        "over 16 MiB",
    ),
    "far.xlsx": (far_cell, "limit for a workbook"),
    "text.zip": (zip_of_text, "Unpack it first"),
    "lists.parquet": (long_lists, "too large"),
}


def test_hostile_files_are_refused_under_the_memory_cap(tmp_path):
    paths = [save(tmp_path, name, make()) for name, (make, _) in CASES.items()]
    done = subprocess.run(
        [sys.executable, "-c", READER, *paths],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    outcomes = json.loads(done.stdout)
    assert {name: said for name, said in outcomes.items() if CASES[name][1] not in said} == {}


def test_an_oversized_molecule_is_a_reject_that_no_retry_misreads(tmp_path):
    path = save(tmp_path, "a.smi", f"N\n{'C' * (limits.MAX_MOLECULE_CHARS + 1)}\nO\n")
    first, long, last = records(path)
    assert (first.text, last.text) == ("N", "O")
    assert "the limit is 16,777,216" in long.error
    with pytest.raises(CanonDBError):
        key(long.text)


def test_labels_may_nest_up_to_their_limit(tmp_path):
    def nested(depth):
        return '{"nodes": [{"label": ' + "[" * depth + "]" * depth + '}], "edges": []}'

    assert parse_graph(nested(32), "node-link").n == 1
    with pytest.raises(CanonDBError, match="nested more than 32"):
        parse_graph(nested(33), "node-link")
    with pytest.raises(LimitError):
        parse_graph(nested(200), "node-link")
    assert isinstance(keys(save(tmp_path, "a.json", nested(200)))[0], CanonDBError)
