"""`dedup` keeps the first of each class, as it was written."""

import datetime
import gzip
import itertools
import json
import os
import random
import resource
import subprocess
import sys
from array import array
from pathlib import Path

import networkx as nx
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import canondb
from canondb._kernel import decoders
from canondb.cli import cli
from canondb.deduplication import DedupReport, dedup
from canondb.errors import FormatError, NotIndexedError, UsageError
from canondb.seen import NOT_HELD
from tests.formats.helpers import key, keys, mol_block, pairs, records, save

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMAND = [sys.executable, "-c", "from canondb.cli import main; main()", "dedup"]


def run(folder, files, out, **options):
    paths = [save(folder, name, text) for name, text in files.items()]
    dedup(paths, folder / out, **{"workers": 0, **options})
    return (folder / out).read_text()


def labelled_graphs(n):
    """Return every labelled graph on n vertices, as graph6."""
    bits = n * (n - 1) // 2
    width = -(-bits // 6)
    return [
        chr(63 + n) + "".join(chr(63 + (padded >> 6 * i & 63)) for i in reversed(range(width)))
        for padded in range(0, 1 << 6 * width, 1 << 6 * width - bits)
    ]


@pytest.mark.parametrize(
    ("name", "header", "lines"),
    [
        ("a.smi", "", ["OCC  first one", "CCO second", "N\tthird\textra"]),
        ("a.smi", "SMILES Name\n", ["OCC a", "CCO b", "N c"]),
        ("a.csv", "ID; Smiles ;note\n", ['1;"OCC";"x\ny"', "2;CCO;", "3;N;-1,5"]),
        ("a.sdf", "", [f"{mol_block(s, s)}>  <f>  (1)\n1\n\n$$$$" for s in ("OCC", "CCO", "N")]),
        ("a.g6", "", ["Bg one", "BW", ":An"]),
        ("a.dimacs", "", ["c x\np edge 2 1\ne 2 1", "p edge 2 1\ne 1 2", "c y\np edge 1 0"]),
        (
            "a.jsonl",
            "",
            ['{"smiles":"OCC",  "x":1}', '{"smiles": "CCO"}', '{"nodes":[],"links":[]}'],
        ),
    ],
)
def test_the_original_text_and_header_are_kept(tmp_path, name, header, lines):
    text = header + "\n".join(lines) + "\n"
    expected = f"{header}{lines[0]}\n{lines[2]}\n"
    assert run(tmp_path, {name: text}, f"out-{name}") == expected
    assert run(tmp_path, {name: text, f"again-{name}": text}, "no-extension") == expected


@pytest.mark.parametrize("workers", [0, 2])
def test_counts_rejects_levels_and_workers(tmp_path, workers):
    path = save(tmp_path, "a.smi", "C[C@H](N)O a\nC1CC bad\nC[C@@H](N)O b\nO[C@@H](C)N c\n" * 50)
    rejects = []
    report = dedup(path, tmp_path / "b.smi.gz", workers=workers, on_reject=rejects.append)
    assert report == DedupReport(read=200, kept=2, duplicates=148, rejected=50)
    assert rejects[1][:4] == (str(path), 6, "bad", "C1CC")
    assert gzip.decompress((tmp_path / "b.smi.gz").read_bytes()).split()[1::2] == [b"a", b"b"]
    assert dedup(path, tmp_path / "c.smi", workers=workers, level="no-stereo").kept == 1


@pytest.mark.parametrize(("workers", "set_memory"), [(0, "1G"), (2, "1G"), (2, "4K"), (0, 0)])
def test_all_labelled_graphs_on_six_vertices_give_156(tmp_path, workers, set_memory):
    lines = labelled_graphs(6)
    random.Random(1).shuffle(lines)
    path = save(tmp_path, "a.g6", "\n".join(lines))
    report = dedup(path, tmp_path / "b.g6", workers=workers, set_memory=set_memory)
    assert (report.read, report.kept) == (2**15, 156)
    kept = (tmp_path / "b.g6").read_text().split()
    firsts = {}
    for line, found in zip(
        lines[:3000], keys(save(tmp_path, "c.g6", "\n".join(lines[:3000]))), strict=True
    ):
        firsts.setdefault(found, line)
    assert kept[: len(firsts)] == list(firsts.values())


def test_small_and_large_graph6_lines_share_one_set(tmp_path):
    large = nx.to_graph6_bytes(nx.cycle_graph(70), header=False).decode().strip()
    small = labelled_graphs(5) * 20
    lines = [">>graph6<<Bg", "B!", *small, "oops", *small, large, "BW", "C~", large, "Bgg"]
    rejects = []
    out = run(tmp_path, {"a.g6": "\n".join(lines)}, "b.g6", on_reject=rejects.append).split()
    assert (len(out), out[0], out[-2:]) == (1 + 34 + 2, "Bg", [large, "C~"])
    assert [(r.position, r.text) for r in rejects] == [
        (lines.index(text) + 1, text) for text in ("B!", "oops", "Bgg")
    ]


def test_molecules_spill_to_disk(tmp_path):
    chains = [f"{'C' * a}O{'C' * b}" for a, b in itertools.product(range(1, 13), repeat=2)]
    files = {"a.smi": "\n".join(chains)}
    spilled = run(tmp_path, files, "b.smi", set_memory="2K")
    assert len(spilled.split()) == 12 * 13 // 2
    assert spilled == run(tmp_path, files, "c.smi")


@pytest.mark.parametrize("hash_bits", [0, 3, 64])
def test_the_set_compares_forms_and_keeps_to_its_memory(hash_bits):
    rng = random.Random(hash_bits)
    forms = [rng.randbytes(rng.randrange(3)) for _ in range(2000)]
    seen, model = decoders.FormSet(20_000, hash_bits), {}
    for number, first in enumerate(array("q", seen.firsts(forms, 0))):
        assert first == model.setdefault(forms[number], first if first == NOT_HELD else number)
    assert 100 < len(seen) < len(model)
    assert seen.memory_used <= 20_000


def test_against_a_database(tmp_path):
    with canondb.connect(tmp_path / "a.db") as db:
        db.ingest(["OCC", canondb.Graph(3, [(0, 1), (1, 2)])], workers=0)
    path = save(tmp_path, "a.smi", "CCO\nN\nN\nC(O)C\n")
    report = dedup(path, tmp_path / "b.smi", against=tmp_path / "a.db", workers=0)
    assert report == DedupReport(read=4, kept=1, duplicates=2, known=1)
    assert run(tmp_path, {"a.g6": "Bg\nBw\n"}, "b.g6", against=tmp_path / "a.db") == "Bw\n"
    with pytest.raises(NotIndexedError, match="canondb index"):
        dedup(path, tmp_path / "b.smi", against=tmp_path / "a.db", level="parent")


def test_tables_with_different_headers_are_joined_by_title(tmp_path):
    files = {
        "a.csv": "id,SMILES,mw\n1,CCO,46\n",
        "b.tsv": "structure\tname\tbp\nOCC\tx\t78\nN\ty\t-33\n",
    }
    assert run(tmp_path, files, "c.csv") == "id,SMILES,mw,bp\n1,CCO,46,\ny,N,,-33\n"


def test_smiles_files_with_and_without_a_header_keep_their_lines(tmp_path):
    files = {"empty.csv": "", "a.smi": "SMILES Name\nOC  a\n", "b.smi": "CO b\nN\tc\t17\n"}
    assert run(tmp_path, files, "c.smi") == "SMILES Name\nOC  a\nN\tc\t17\n"


def test_formulas_are_disarmed_in_csv_and_xlsx(tmp_path):
    files = {"a.csv": "smiles,name\nC,=1+1\nN, +3\n"}
    assert run(tmp_path, files, "b.csv") == 'smiles,name\nC,"\'=1+1"\nN, +3\n'
    dedup(tmp_path / "a.csv", tmp_path / "b.xlsx", workers=0)
    cell = openpyxl.load_workbook(tmp_path / "b.xlsx").active["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_parquet_and_xlsx_keep_their_columns_and_types(tmp_path):
    when = datetime.datetime(2024, 5, 1, 12)
    table = pa.table(
        {"n": pa.array([1, 2, 3], pa.int8()), "smiles": ["CO", "OC", "N"], "t": [when] * 3}
    )
    pq.write_table(table, tmp_path / "a.parquet")
    dedup(tmp_path / "a.parquet", tmp_path / "b.parquet", workers=0)
    assert pq.read_table(tmp_path / "b.parquet") == table.take([0, 2])
    dedup(tmp_path / "a.parquet", tmp_path / "a.xlsx", workers=0)
    dedup(tmp_path / "a.xlsx", tmp_path / "b.xlsx", workers=0)
    rows = list(openpyxl.load_workbook(tmp_path / "b.xlsx").active.values)
    assert rows == [("n", "smiles", "t"), (1, "CO", when), (3, "N", when)]


def test_other_formats_are_converted(tmp_path):
    dedup([EXAMPLES / "solvents.sdf", EXAMPLES / "vendor.csv"], tmp_path / "a.smi", workers=0)
    assert pairs(tmp_path / "a.smi")[:2] == [("CCO", "ethanol"), ("CC(C)=O", "acetone")]
    for step, (source, out) in enumerate(
        itertools.pairwise(["", "a.graphml", "b.graphml", "a.json", "b.json"])
    ):
        path = tmp_path / source if step else EXAMPLES / "circuits.jsonl"
        dedup(path, tmp_path / out, workers=0, vertex_label="part")
        assert [record.name for record in records(tmp_path / out, vertex_label="part")] == [
            "low-pass",
            "high-pass",
        ]
    assert nx.read_graphml(tmp_path / "b.graphml").nodes["n1"] == {"part": "R"}
    with pytest.raises(FormatError, match=r"line 1 of .*graphs\.g6 as smiles: it is a graph"):
        dedup(EXAMPLES / "graphs.g6", tmp_path / "b.smi", workers=0)


def test_a_folder_of_mol_files_becomes_sdf(tmp_path):
    (tmp_path / "in").mkdir()
    for name, smiles in ("a", "CO"), ("b", "OC"), ("c", "N"):
        save(tmp_path / "in", f"{name}.mol", mol_block(smiles, name))
    dedup(tmp_path / "in", tmp_path / "out", workers=0)
    assert keys(tmp_path / "out") == [key("CO"), key("N")]


def test_no_input_is_overwritten_under_any_name(tmp_path):
    path = save(tmp_path, "a.smi", "CCO\nCCO\n")
    (tmp_path / "soft.txt").symlink_to(path)
    os.link(path, tmp_path / "hard.txt")
    for source, out in (path, path), (path, "soft.txt"), (path, "hard.txt"), (tmp_path, "a.smi"):
        with pytest.raises(UsageError, match="also an input"):
            dedup(source, tmp_path / out)
    with path.open() as stdin:
        assert subprocess.run([*COMMAND, "-", "-o", path], stdin=stdin).returncode == 2
    assert path.read_text() == "CCO\nCCO\n"


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (gzip.compress(b"CCO\n" * 99)[:-5], "truncated"),
        ("C1\nC2\n", "No record"),
        ("", "no records"),
    ],
)
def test_a_failure_leaves_the_old_output(tmp_path, content, reason):
    out = save(tmp_path, "out.smi", "before")
    with pytest.raises(FormatError, match=reason):
        dedup(save(tmp_path, "a.smi", content), out, workers=0)
    assert (out.read_text(), len(os.listdir(tmp_path))) == ("before", 2)


def test_a_full_disk_leaves_nothing(tmp_path):
    path = save(tmp_path, "a.g6", "\n".join(f"{line} {'x' * 99}" for line in labelled_graphs(5)))
    done = subprocess.run(
        [*COMMAND, path, "-o", tmp_path / "out.g6"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, os.listdir(tmp_path)) == (2, ["a.g6"])
    assert "Cannot write" in done.stderr


def test_a_kill_leaves_nothing(tmp_path):
    with subprocess.Popen(
        [*COMMAND, "-", "-o", tmp_path / "out.g6"], stdin=subprocess.PIPE
    ) as child:
        child.stdin.write(
            b"Bg\n" * 500_000
        )  # Far more than a pipe holds, so the work is under way.
        child.kill()
    assert not (tmp_path / "out.g6").exists()


def test_the_command(tmp_path):
    def command(*arguments, **options):
        return CliRunner().invoke(cli, ["dedup", "--workers", "0", *map(str, arguments)], **options)

    piped = command("-", input="CCO a\nOCC b\nC1 c\n")
    assert (piped.exit_code, piped.stdout) == (0, "CCO a\n")
    assert "Rejected <stdin>:3 (c)" in piped.stderr
    out, listing = tmp_path / "out.smi", tmp_path / "rejects.jsonl"
    strict = command("-", "-o", out, "--json", "--strict", "--rejects", listing, input="C\nC1\n")
    assert (strict.exit_code, json.loads(strict.stdout)["kept"], out.read_text()) == (1, 1, "C\n")
    assert json.loads(listing.read_text())["text"] == "C1"
    assert command(out, "--rejects", out).exit_code == 2
