"""The duplicates report and notebook output, in a real browser."""

import pytest

import canondb
from canondb import Graph
from canondb.display import report, write_report
from canondb.errors import NotIndexedError, UsageError
from tests.display.browser import HOSTILE, check

LOOPED = Graph(3, [(0, 1), (1, 0), (2, 2)], ["a", HOSTILE, None], [1, 2.5, b"x"], directed=True)


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    long = Graph(500, [(v, v + 1) for v in range(499)])
    with canondb.connect(tmp_path_factory.mktemp("report") / "lab.db") as db:
        items = [("NCCc1ccccc1", "base"), ("NCCc1ccccc1.Cl", HOSTILE, {"note": [HOSTILE]})]
        items += [(LOOPED, "looped"), (long, "long")] * 2 + [("N", "alone"), ("C1CC", HOSTILE)]
        items += [("OCC", f"ethanol {number}") for number in range(30)]
        db.ingest(items, name="items", workers=0, index="parent")
        yield db


def test_the_report_is_one_file_with_every_record_of_every_group(db, page, tmp_path, monkeypatch):
    monkeypatch.setattr("canondb.database._GROUPS_PER_PAGE", 3)
    write_report(db, "parent", tmp_path / "report.html")
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert check(page, "report") == 4
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    expected = [name for group in db.duplicates("parent") for name in group.names]
    assert page.locator(".cdb-name").all_text_contents() == expected
    assert "36 records in 4 groups" in page.inner_text(".summary")
    assert page.locator(".cdb-undrawn").count() == 1
    assert page.locator("h1").bounding_box()["y"] < page.locator("h3").first.bounding_box()["y"]


def test_a_long_report_lists_everything_and_says_what_is_not_drawn(db, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "MOST_DRAWINGS", 1)
    write_report(db, "parent", tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text()
    assert text.count("<img") == 2 and "ethanol 29" in text and "stop after 1 group" in text


def test_a_report_that_fails_harms_no_file(db, tmp_path):
    (tmp_path / "old.html").write_text("old")
    with pytest.raises(NotIndexedError):
        write_report(db, "tautomer", tmp_path / "old.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(UsageError):
        write_report(db, "exact", db.location)
    assert db.verify(workers=0).ok


def test_a_notebook_draws_results_graphs_and_canonical_forms(db, page):
    salt = db.get(2)
    drawn = [
        salt,
        salt.records[0],
        LOOPED,
        canondb.canonize(LOOPED),
        canondb.canonize("C[C@H](N)O"),
    ]
    drawn += db.lookup("CCO")
    plain = [db.stats(), db.rejects()[0], db.sources()[0], db.verify(workers=0)]
    shown = [*drawn, db.duplicates("parent")[0], *plain]
    page.set_content("".join(each._repr_html_() for each in shown))
    assert check(page, "notebook") == len(drawn) + 2
    text = page.inner_text("body")
    for expected in (HOSTILE, salt.key, "and 20 more records", "unclosed ring", "directed edges"):
        assert expected in text


def test_the_lists_that_lookups_return_are_drawn_too(db):
    assert db.lookup("NCCc1ccccc1", "parent")._repr_html_().count("<img") == 2
