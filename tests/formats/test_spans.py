"""Wherever a file is cut, its spans give the records of the whole, or say that they cannot."""

import gzip
import json
import random
from contextlib import closing

import pytest

from canondb.formats import ReadOptions, open_source, spans
from canondb.formats.input import quietly
from canondb.formats.spans import OpenSpan, Span
from canondb.formats.steady import ChangedError
from tests.formats.helpers import mol_block, save

PAD = "x" * 120
BLOCK = mol_block("CCO", "t")
FILES = {
    "a.smi": ("SMILES Name\n", [f"CCO {PAD}\n", "N b\r\n", "\n", "# c\n", "CO é\r", "CS\tx\ty\n"]),
    "a.csv": ("id;smiles;n\n", [f"1;CCO;{PAD}\n", '2;N;"a;b"\r\n', "id;smiles;n\n", "3;;\n"]),
    "a.tsv": ("n\tsmiles\n", [f"{PAD}\tCCO\n", '"a\n' + "b\n" * 200 + '"\tN\n', '"stray\tCO\n']),
    "a.sdf": ("", [f"{BLOCK}$$$$\n", f"{BLOCK}{BLOCK}$$$$ \r\n", "$$$$\n", "junk\n$$$$\n"]),
    "a.jsonl": ("", [json.dumps({"smiles": "CCO", "name": PAD}) + "\n"] * 5 + ["\n", "{oops\n"]),
    "a.g6": (">>graph6<<", [f"Bg {PAD}\n", "BW\n", "\n", ":An\n"]),
}


def whole(path):
    return Span(str(path), str(path), path.stat().st_size)


def listed(runs):
    return [
        (run.batch.syntax, run.batch.errors.get(index), *record)
        for run in runs
        for index, record in enumerate(
            zip(
                run.batch.texts,
                run.batch.names,
                run.batch.data,
                run.batch.positions,
                run.raw,
                strict=True,
            )
        )
    ]


@pytest.mark.parametrize("name", FILES)
def test_spans_hold_the_records_of_the_whole_file(tmp_path, name):
    header, kinds = FILES[name]
    rng, count = random.Random(1), 300_000 * len(kinds) // len("".join(kinds))
    start = kinds[0] * (140_000 // len(kinds[0]))
    path = save(tmp_path, name, (header + start + "".join(rng.choices(kinds, k=count))).encode())
    left = spans.cut(whole(path), ReadOptions(), 40_000)
    assert len(left) > 5
    found, before, rejoined = [], 0, 0
    while left:
        with closing(OpenSpan(left[0]._replace(before=before), ReadOptions())) as opened:
            records = listed(opened.runs())
        if opened.is_whole:
            found, before, left = found + records, before + opened.extent, left[1:]
        else:
            left[:2], rejoined = [spans.joined(left[:2])], rejoined + 1
    with open_source(path, warn=quietly) as source:
        assert found == listed(source.runs(1000))
    assert bool(rejoined) == (name == "a.tsv")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.smi.gz", lambda text: gzip.compress(text.encode(), 0)),
        ("a.smi", lambda text: text.encode("utf-16")),
        ("a.smi", lambda text: text.replace("\n", "\r").encode()),
        ("a.jsonl", lambda text: json.dumps([{"smiles": "C", "n": PAD}] * 2500, indent=1).encode()),
    ],
)
def test_other_files_stay_whole(tmp_path, name, content):
    span = whole(save(tmp_path, name, content(f"CCO {PAD}\n" * 2500)))
    assert spans.cut(span, ReadOptions(), 40_000) == [span]


def test_a_file_that_has_grown_since_it_was_cut_is_noticed(tmp_path):
    path = save(tmp_path, "a.smi", f"CCO {PAD}\n" * 2500)
    *_, last = spans.cut(whole(path), ReadOptions(), 40_000)
    path.write_text(path.read_text() + "N\n")
    with pytest.raises(ChangedError), closing(OpenSpan(last, ReadOptions())) as opened:
        list(opened.runs())
