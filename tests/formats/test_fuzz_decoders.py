"""Seeded fuzzing of the native decoders. CI also runs this against a sanitizer build."""

import json
import random
from pathlib import Path

import pytest

from canondb._kernel import decoders
from canondb.errors import CanonDBError
from canondb.formats import parse_graph
from canondb.identify.graphs import graph_form
from canondb.limits import Limits, default_options
from tests.formats.helpers import records, save
from tests.formats.mutations import ROUNDS, SEED, mutants

OPTIONS = default_options(Limits())
LINES = ["?", "Bg", "IheA@GUAo", ":Fa@x^", ":@^", "&DI?AO?", ":~?@?_OWK", "~??~" + "?" * 326]
DIMACS = [
    "c x\np edge 4 3\nn 1 2\nn 4 9\ne 1 2\ne 2 3\ne 4 4\n",
    "p col 3 4\ne 1 2 7\ne 2 1 7\ne 2 3 1\ne 3 2 1\n",
    "p sp 3 2\na 1 2 5\na 2 1 5\n",
]
JSON = ['[{"a": [1, {"b": "}\\"\\\\"}], "é": "😀"},\n{}]', '# x\n{"a": {}} {"b": []}\n']


def texts(seeds, rounds):
    for data in mutants([seed.encode() for seed in seeds], rounds, random.Random(SEED)):
        yield data.decode("utf-8", "replace")


@pytest.mark.parametrize(("syntax", "seeds"), [("graph6", LINES), ("dimacs", DIMACS)])
def test_any_text_is_a_sound_graph_or_a_clear_error(syntax, seeds):
    accepted = 0
    for text in texts(seeds, 20 * ROUNDS):
        try:
            graph = parse_graph(text, syntax)
        except CanonDBError as error:
            assert str(error).endswith("."), text
            continue
        accepted += 1
        assert ((graph.edges >= 0) & (graph.edges < graph.n)).all(), text
    assert accepted > ROUNDS // 2


def test_the_block_path_agrees_with_one_line_at_a_time():
    lines = [line for text in texts(LINES, 10 * ROUNDS) for line in text.split("\n")]
    lines = [line for line in lines if decoders.has_only_small_graphs(line)]
    block = decoders.Graph6Block("".join(f"{line}\n" for line in lines), OPTIONS)
    outcomes = block.offer(decoders.FormSet(2**24, hash_bits=8), 0)
    firsts = {}
    for index, (line, form) in enumerate(
        zip(lines, decoders.graph6_forms(lines, OPTIONS), strict=True)
    ):
        if isinstance(form, CanonDBError):
            assert block.form(index) == b""
            continue
        graph = parse_graph(line, "graph6")
        assert graph.n < 63
        assert block.form(index) == form == graph_form(graph, "exact", Limits())
        firsts.setdefault(form, line)
    assert block.added_lines(outcomes).split() == list(firsts.values())


def test_the_json_scanner_agrees_with_the_standard_parser():
    def depth(value):
        if not isinstance(value, dict | list):
            return 0
        return 1 + max(map(depth, value.values() if isinstance(value, dict) else value), default=0)

    valid = 0
    for number, text in enumerate(texts(JSON, 20 * ROUNDS)):
        scanner, middle = decoders.JsonScanner(), number % (len(text) + 1)
        cuts = scanner.feed(text[:middle])
        cuts += [middle + cut for cut in scanner.feed(text[middle:])]
        assert cuts == sorted(cuts)
        assert all(0 <= cut <= len(text) for cut in cuts)
        shape = decoders.json_shape(text)
        try:
            value = json.loads(text)
        except ValueError:
            continue
        assert shape[0] >= depth(value)
        if isinstance(value, list) and "\r" not in text and all(type(v) is dict for v in value):
            valid += 1
            assert [
                json.loads(text[a:b]) for a, b in zip(cuts[::2], cuts[1::2], strict=True)
            ] == value
    assert valid > ROUNDS // 10


@pytest.mark.filterwarnings("ignore::canondb.errors.CanonDBWarning")
def test_the_native_cuts_of_molecules_agree_with_the_python_readers(tmp_path, monkeypatch):
    sdf = (Path(__file__).parents[2] / "examples" / "solvents.sdf").read_text()
    smiles = "CCO ethyl alcohol\nC[C@H](N)O |&1:1|\tx\t\t7\nN\n" * 20
    table = '1,CCO,"a, b",\n"2", C[C@H](N)O ,,"\'=x"\n,N\n' * 20
    files = [
        save(tmp_path, name, top + "".join(texts([seed], ROUNDS)).replace("\0", ""))
        for name, top, seed in (
            ("a.sdf", "", sdf),
            ("a.smi", "", smiles),
            ("a.csv", "id,smiles,name,x\n" + 5 * table, table),
        )
    ]
    native = [records(path, format=path.suffix) for path in files]

    def declining(cut):
        def cut_nothing(*arguments):
            first, second, *rest = cut(*arguments)
            if cut.__name__ == "sdf_records":
                return first, [None] * len(second), *rest
            second = [[] for _ in second] if cut.__name__ == "table_rows" else second
            return first, second, *rest[:-1], list(range(len(first)))

        return cut_nothing

    for name in "sdf_records", "smiles_lines", "table_rows", "row_records":
        monkeypatch.setattr(decoders, name, declining(getattr(decoders, name)))
    assert [records(path, format=path.suffix) for path in files] == native
    assert all(len(found) > ROUNDS for found in native)
