"""Compression, encodings, line ends and pipes change nothing in what is read."""

import bz2
import gzip
import io
import lzma
import random
import sys

import pytest
import zstandard

from canondb.errors import CanonDBWarning, FormatError, UsageError
from canondb.formats import ReadOptions, open_source
from canondb.formats.decoding import text_blocks
from canondb.formats.lookahead import Lookahead
from tests.formats.helpers import batches, pairs, records, records_of, save

TEXT = "CCO éthanol à 70°\nCC(=O)O acid – €5\nc1ccccc1 benzene\n"
EXPECTED = [("CCO", "éthanol à 70°"), ("CC(=O)O", "acid – €5"), ("c1ccccc1", "benzene")]
PACKERS = {
    "gz": gzip.compress,
    "bz2": lambda data: bz2.compress(data, 1),
    "xz": lambda data: lzma.compress(data, preset=0),
    "zst": zstandard.compress,
}


@pytest.mark.parametrize("suffix", PACKERS)
def test_compression_is_known_by_content_and_streams_may_be_joined(tmp_path, suffix):
    packed = PACKERS[suffix](TEXT.encode())
    assert pairs(save(tmp_path, f"a.smi.{suffix}", packed)) == EXPECTED
    assert pairs(save(tmp_path, "nameless", packed + packed + bytes(8))) == 2 * EXPECTED
    assert pairs(save(tmp_path, f"unpacked.smi.{suffix}", TEXT)) == EXPECTED
    assert pairs(save(tmp_path, "twice.smi", gzip.compress(packed))) == EXPECTED


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_truncated_archive_gives_whole_records_and_then_fails(tmp_path, suffix):
    rng = random.Random(1)
    lines = [("C" * rng.randint(5, 40), f"m{rng.random()}") for _ in range(12_000)]
    packed = PACKERS[suffix]("".join(f"{s} {n}\n" for s, n in lines).encode())
    for cut in len(packed) * 2 // 3, len(packed) - 2:
        read = []
        with pytest.raises(FormatError, match="truncated"):
            for batch in batches(save(tmp_path, "cut.smi", packed[:cut])):
                read += [(record.text, record.name) for record in records_of(batch)]
        assert len(read) > 4000
        assert read == lines[: len(read)]


def test_a_short_truncated_archive_keeps_its_records_too(tmp_path):
    reader = batches(save(tmp_path, "a.smi.gz", gzip.compress(b"CCO a\nCCN b\nCCCC")[:-8]))
    assert next(reader).texts == ["CCO", "CCN"]
    with pytest.raises(FormatError, match="truncated"):
        next(reader)


def test_a_damaged_archive_is_refused(tmp_path):
    packed = bytearray(gzip.compress(TEXT.encode()))
    packed[-6] ^= 1
    with pytest.raises(FormatError, match="cannot be unpacked"):
        records(save(tmp_path, "a.smi.gz", bytes(packed)))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(tmp_path, encoding, end):
    for text in TEXT, TEXT.rstrip():
        path = save(tmp_path, "a.smi", text.replace("\n", end).encode(encoding))
        assert pairs(path) == EXPECTED
        assert [record.position for record in records(path)] == [1, 2, 3]


def test_windows_1252_is_read_with_a_warning_even_among_utf8(tmp_path):
    path = save(tmp_path, "a.smi", TEXT.encode("utf-8-sig") * 2 + TEXT.encode("cp1252") + b"\x1a")
    with pytest.warns(CanonDBWarning, match="Windows-1252") as caught:
        assert pairs(path) == 3 * EXPECTED
    assert len(caught) == 1


def test_a_stray_byte_does_not_garble_the_utf8_beside_it(tmp_path):
    path = save(tmp_path, "a.smi", "C crème brûlée".encode() + b" \xe9\nN CAF\xc9\x92S \xe9\n")
    with pytest.warns(CanonDBWarning):
        assert pairs(path) == [("C", "crème brûlée é"), ("N", "CAF\xc9\u2019S é")]


def test_a_given_encoding_is_used_and_checked(tmp_path):
    path = save(tmp_path, "a.smi", "CCO エタノール\n".encode("shift_jis"))
    assert pairs(path, encoding="shift_jis") == [("CCO", "エタノール")]
    with pytest.raises(FormatError, match="not utf-8"):
        records(path, encoding="utf-8")
    for name in "klingon", "base64":
        with pytest.raises(UsageError, match="Unknown encoding"):
            ReadOptions(encoding=name)


def test_the_text_does_not_depend_on_where_chunks_break():
    rng = random.Random(2)
    pieces = [b"\r", b"\n", b"a", "é".encode(), b"\xe9", b"\xef\xbb\xbf", "😀".encode()]

    def text(chunks):
        return "".join(text_blocks(Lookahead(chunks), "x", None, lambda _: None))

    for _ in range(500):
        data = b"".join(rng.choices(pieces, k=rng.randint(1, 20)))
        assert text([bytes([byte]) for byte in data]) == text([data]), data


def test_standard_input_has_no_fingerprint(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT.encode()))))
    with open_source("-") as source:
        assert (source.name, source.format, source.fingerprint()) == ("<stdin>", "smiles", None)
        assert next(source.batches(10)).names == [name for _, name in EXPECTED]


def test_the_fingerprint_follows_content_and_options_but_not_the_name(tmp_path):
    def fingerprint(name, text, **options):
        with open_source(save(tmp_path, name, text), ReadOptions(**options)) as source:
            return source.fingerprint()

    usual = fingerprint("a.smi", TEXT)
    assert usual == fingerprint("b.txt", TEXT) == fingerprint("a.smi", TEXT, format="smi")
    assert usual != fingerprint("a.smi", TEXT + "C\n")
    assert usual != fingerprint("a.smi", TEXT, encoding="cp1250")


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_skipping_resumes_at_the_same_record_for_any_batch_size(tmp_path, size):
    lines = [f"InChI=1S/CH4/h1H4 i{i}" if i % 13 == 0 else f"C m{i}\n" for i in range(60)]
    path = save(tmp_path, "a.smi", "\n".join(lines))
    everything = records(path)
    assert len(everything) == 60
    for skip in 0, 13, 59, 60, 61:
        with open_source(path) as source:
            found = list(source.batches(size, skip))
            assert source.progress() == (path.stat().st_size,) * 2
        assert all(0 < len(batch) <= size for batch in found)
        assert [record for batch in found for record in records_of(batch)] == everything[skip:]
