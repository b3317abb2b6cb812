"""A file that changes during its ingest leaves only records of the content that was expected."""

import gzip
import os
from random import Random

import pytest

import canondb
from canondb.errors import FormatError
from canondb.formats import Source, steady
from canondb.ingest import pipeline
from tests.ingest.faults import chains
from tests.server.server import serving

MOLECULES = chains(600)
# Long names, so that the file is well past the part from which its layout is guessed.
NAMES = [f"m{number}-{Random(number).randbytes(400).hex()}" for number in range(len(MOLECULES))]
TEXT = "".join(map("{} {}\n".format, MOLECULES, NAMES)).encode()
CHANGES = {
    "cut": lambda data: data[: len(data) * 3 // 4],
    "emptied": lambda data: b"",
    "extended": lambda data: data + data,
    "rewritten": lambda data: data.swapcase(),
    "one byte": lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:],
}


@pytest.fixture(params=["local", "server"])
def db(request, tmp_path):
    if request.param == "local":
        with canondb.connect(tmp_path / "a.db") as db:
            yield db
    else:
        with serving(tmp_path / "a.db") as url, canondb.connect(url) as db:
            yield db


def overwrite(path, data):
    """Change the file itself, and leave its time as it was."""
    before = path.stat()
    path.write_bytes(data)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize(
    ("name", "change"), [*(("a.smi", change) for change in CHANGES), ("a.smi.gz", "one byte")]
)
def test_the_ingest_stops_and_the_right_file_then_goes_in_whole(
    db, tmp_path, monkeypatch, name, change
):
    monkeypatch.setattr(pipeline, "BATCH_RECORDS", 50)
    monkeypatch.setattr(steady, "BLOCK", 4096)
    path, right = tmp_path / name, gzip.compress(TEXT) if name.endswith("gz") else TEXT
    path.write_bytes(right)
    with pytest.raises(FormatError, match="changed while it was being read") as caught:
        db.ingest(path, workers=0, progress=lambda *_: overwrite(path, CHANGES[change](right)))
    assert "remove(source=1)" in caught.value.__notes__[0]
    (source,) = db.sources()
    assert 0 < source.committed < len(MOLECULES) and not source.finished
    overwrite(path, right)
    assert db.ingest(path, workers=0).skipped == source.committed
    assert [(r.text, r.name) for r in db.records()] == list(zip(MOLECULES, NAMES, strict=True))


@pytest.mark.parametrize("name", ["a.parquet", "a.xlsx", "set"])
def test_files_that_are_not_read_in_order_are_checked_too(tmp_path, monkeypatch, name):
    graphs = [canondb.Graph(3, [(0, 1)]), canondb.Graph(3, [(1, 2)])]
    path = tmp_path / name
    with canondb.connect(":memory:") as origin:
        origin.ingest(graphs if name == "set" else MOLECULES[:2], workers=0)
        origin.export(path, format="tu" if name == "set" else None)
    file = path / "set_A.txt" if name == "set" else path
    right, fingerprint = file.read_bytes(), Source.fingerprint

    def then_change(source):
        found = fingerprint(source)
        overwrite(file, right[::-1])
        return found

    monkeypatch.setattr(steady, "BLOCK", 512)
    with canondb.connect(tmp_path / "a.db") as db:
        with monkeypatch.context() as patch, pytest.raises(FormatError, match="changed while"):
            patch.setattr(Source, "fingerprint", then_change)
            db.ingest(path, workers=0)
        overwrite(file, right)
        assert db.ingest(path, workers=0).read == 2


def test_dedup_writes_nothing_from_a_file_that_is_cut(tmp_path):
    path = tmp_path / "a.smi"
    path.write_bytes(TEXT * 5)
    with pytest.raises(FormatError, match="changed while"):
        canondb.dedup(path, tmp_path / "b.smi", workers=0, progress=lambda *_: path.write_text(""))
    assert not (tmp_path / "b.smi").exists()
