import gzip

import pytest

import canondb


@pytest.mark.corpus
def test_sqlite_and_postgresql_hold_the_same_corpus(corpus, tmp_path, postgres_url):
    folder = corpus / "molecules" / "smiles"
    lines = sum(len(gzip.decompress(path.read_bytes()).splitlines()) for path in folder.iterdir())
    with (
        canondb.connect(tmp_path / "corpus.db") as sqlite,
        canondb.connect(postgres_url) as postgres,
    ):
        report = sqlite.ingest(folder, workers=2)
        assert postgres.ingest(folder, workers=3) == report
        assert report.read == lines == report.new + report.duplicates + report.rejected
        assert report.duplicates > 0 and report.rejected < lines / 500
        assert sqlite.stats() == postgres.stats()
        assert sqlite.rejects() == postgres.rejects()
        for ours, theirs in zip(sqlite.records(), postgres.records(), strict=True):
            assert ours == theirs
