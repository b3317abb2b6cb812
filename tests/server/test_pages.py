"""The server's pages, in a real browser."""

import base64
import csv
import gzip
import json
import re
import zlib
from pathlib import Path

import openpyxl
import pytest
from rdkit import Chem

import canondb
from canondb import Graph
from tests.display.browser import HOSTILE, check
from tests.ingest.faults import chains
from tests.server.server import other_server, running, serving

ASPIRIN = "CC(=O)Oc1ccccc1C(=O)O"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The URL of a server with salts, graphs, hostile text and two pages of duplicates."""
    folder = tmp_path_factory.mktemp("site")
    lines = [f"{ASPIRIN} aspirin", "CC(=O)Oc1ccccc1C(=O)[O-].[Na+] aspirin sodium"]
    (folder / "vendor.smi").write_text("\n".join(lines))
    with canondb.connect(folder / "lab.db") as db:
        db.ingest(folder / "vendor.smi", workers=0, index=["parent", "no-stereo"])
        db.add(Graph(4, [(0, 1), (1, 2), (2, 0), (2, 3)]), "paw")
        db.add(Graph(1, [], ["R"]), "resistor")
        hostile = [("N", HOSTILE, {HOSTILE: HOSTILE}), (Graph(1, [], [HOSTILE]), "\0\ud800")]
        db.ingest(hostile * 2, name=HOSTILE, workers=0)
        db.ingest([(smiles, smiles) for smiles in chains(21) * 2], workers=0)
        with running(db) as server:
            yield server.url


def look_up(page, text):
    page.fill("textarea", text)
    with page.expect_navigation():
        page.get_by_role("button", name="Look up").click()


def names(page, level="exact"):
    return page.locator(f'[data-level="{level}"] .cdb-name').all_text_contents()


def test_a_pasted_structure_is_drawn_beside_its_matches_at_each_level(site, page):
    page.goto(site)
    assert check(page, "front") == 4
    with page.expect_navigation():
        page.keyboard.type("OC(=O)c1ccccc1OC(C)=O\n")
    assert check(page, "matches") == 3
    assert (names(page), names(page, "no-stereo")) == (["aspirin"], [])
    assert names(page, "parent") == ["aspirin sodium"] and page.text_content(".status") == "found"
    assert "vendor.smi:2" in page.inner_text('[data-level="parent"]')
    query, match = (page.locator("img").nth(n).bounding_box() for n in (0, 1))
    assert query["x"] + query["width"] < match["x"] and abs(query["y"] - match["y"]) < 20
    for width in (800, 360):
        page.set_viewport_size({"width": width, "height": 700})
        page.locator(".cdb-card img").first.click()
        check(page, f"width-{width}")


def test_the_page_tells_what_it_ignored_in_a_query(site, page):
    (warning,) = canondb.canonize("C/C(\\F)=C/F").warnings
    page.goto(site)
    look_up(page, "C/C(\\F)=C/F")
    assert page.inner_text("aside .cdb-warning") == warning


def test_every_kind_of_paste_is_understood(site, page):
    mol = Chem.MolFromSmiles(ASPIRIN)
    edges = [{"source": u, "target": v} for u, v in ("ab", "bc", "cd", "db")]
    node_link = json.dumps({"nodes": [{"id": v} for v in "abcd"], "edges": edges}, indent=1)
    page.goto(site)
    for text, name in [
        (Chem.MolToMolBlock(mol), "aspirin"),
        (Chem.MolToInchi(mol) + "\n", "aspirin"),
        (canondb.canonize(mol).key, "aspirin"),
        ("c a paw\np edge 4 4\ne 1 2\ne 2 3\ne 3 4\ne 2 4\n", "paw"),
        (node_link, "paw"),
        ("Cx", "paw"),
    ]:
        look_up(page, text)
        assert names(page) == [name], text
        assert page.input_value("textarea") == text
        assert check(page, name) >= 2
    look_up(page, "CN")
    assert page.get_by_text("No match.").count() == 1 and page.text_content(".status") == "new"
    page.select_option("select", "graph6")
    look_up(page, "CN")
    assert names(page) == ["paw"]


def test_a_graphs_attribute_can_be_chosen(site, page):
    graph = json.dumps({"nodes": [{"id": 0, "part": "R"}], "edges": []})
    page.goto(site)
    look_up(page, graph)
    assert names(page) == []
    page.get_by_label("Vertex attribute").fill("part")
    look_up(page, graph)
    assert names(page) == ["resistor"] and check(page, "attributes") == 2


def test_names_data_and_queries_stay_text(site, page):
    page.goto(site + "/?q=N")
    check(page, "hostile")
    shown = page.locator('[data-level="exact"] li').first
    assert shown.locator("bdi, dt, dd").all_text_contents()[::2] == [HOSTILE] * 2
    assert shown.locator("dd").text_content() == HOSTILE and shown.locator("dd").is_visible()
    look_up(page, HOSTILE)
    assert check(page, "error") == 0
    assert "SMILES" in page.get_by_role("alert").inner_text()
    assert page.input_value("textarea") == HOSTILE


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).click()


def upload(page, name, content):
    with page.expect_navigation():
        page.set_input_files("[type=file]", {"name": name, "mimeType": "", "buffer": content})


def statuses(page):
    return page.locator(".row .status").all_text_contents()


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).click()
    return started.value


def test_a_pasted_list_says_of_each_line_what_the_library_does(site, page):
    texts = [ASPIRIN, ASPIRIN + ".O", "c1ccncc1", "C1CC", "n1ccccc1", "C/C(\\F)=C/F"]
    texts += [canondb.canonize(ASPIRIN).key, "cdb1-" + "0" * 32]
    page.goto(site)
    look_up(page, "\n".join(f"{text} wish {n}" for n, text in enumerate(texts, 1)))
    with canondb.connect(site) as db:
        answers = db.near_many(texts, errors="return")
    assert statuses(page) == ["found", "near", "new", "error", "new", "new", "found", "new"]
    rows = page.locator(".row").all()
    for row, near in zip(rows, answers, strict=True):
        if isinstance(near, Exception):
            assert str(near) in row.inner_text()
            continue
        matches = near.get("exact") or [match for each in near.values() for match in each]
        shown = row.locator(".known .cdb-name").all_text_contents()
        assert shown == [name for match in matches for name in match.names]
        assert row.locator(".cdb-warning").all_text_contents() == list(near.warnings)
    assert "Line 5, the same as line 3" in rows[4].inner_text()
    assert check(page, "list") == 8
    page.set_viewport_size({"width": 360, "height": 700})
    check(page, "list-phone")
    press(page, "New 4")
    assert statuses(page) == ["new"] * 4 and page.input_value("textarea").endswith("wish 8")


def test_an_uploaded_table_is_paged_and_comes_back_with_its_answers_as_text(site, page, tmp_path):
    formula, texts = '=HYPERLINK("x")', [*chains(51), "N", "InChI=1S/CH4/h1H4"]
    with open(tmp_path / "offer.csv", "w", newline="", encoding="utf-8") as file:
        rows = [[f"@é{n}", text, "O", formula] for n, text in enumerate(texts)]
        csv.writer(file).writerows([["name", "smiles", "solvent", "status"], *rows])
    page.goto(site)
    upload(page, f"{HOSTILE}.csv.gz", gzip.compress((tmp_path / "offer.csv").read_bytes()))
    expected = ["found"] * 21 + ["new"] * 30 + ["found", "new"]
    assert statuses(page) == expected[:50]
    press(page, "Next")
    assert statuses(page) == expected[50:] and check(page, "upload") == 3
    assert page.locator(".known dd").first.text_content() == HOSTILE

    download(page, "CSV").save_as(tmp_path / "answer.csv")
    with open(tmp_path / "answer.csv", encoding="utf-8-sig", newline="") as file:
        table = list(csv.DictReader(file))
    assert [row["status"] for row in table] == expected
    assert [row["key"] for row in table] == [canondb.canonize(text).key for text in texts]
    assert table[51]["match_names"] == HOSTILE and table[0]["name"] == "'@é0"
    assert not any(cell.startswith(tuple("=@+-")) for row in table for cell in row.values())
    download(page, "Excel").save_as(tmp_path / "answer.xlsx")
    cells = list(openpyxl.load_workbook(tmp_path / "answer.xlsx").active.iter_rows())
    assert [cell.value for cell in cells[0]] == list(table[0]) and len(cells) == 54
    assert (cells[1][-1].value, cells[1][-1].data_type) == (formula, "s")

    page.get_by_text("Read it in another way").click()
    page.get_by_label("Structure column").fill("none")
    press(page, "Read again")
    assert "solvent" in page.get_by_role("alert").inner_text() and not check(page, "list-error")
    page.get_by_label("Structure column").fill("solvent")
    press(page, "Read again")
    assert page.get_by_role("button", name="New 53").count() == 1


def test_the_tutorial_says_what_the_page_does(page, tmp_path):
    root = Path(__file__).parents[2]
    text = (root / "docs/tutorials/page.md").read_text(encoding="utf-8")
    file, options = re.search(r"canondb ingest lab.db (\S+) (.*)", text).groups()
    with canondb.connect(tmp_path / "lab.db") as db:
        db.ingest(root / file, workers=0, index=options.split()[1::2])
    with serving(tmp_path / "lab.db", read_only=True) as url:
        page.goto(url)
        look_up(page, re.search(r"Paste `(.*?)`", text)[1])
        assert f"here {' and '.join(names(page))}," in text
        upload(page, "wanted.smi", (root / re.search(r"Choose\s`(.*?)`", text)[1]).read_bytes())
        assert all(words in page.inner_text("body") for words in re.findall(r"\*\*(.*?)\*\*", text))
        with open(download(page, "CSV").path(), encoding="utf-8-sig", newline="") as answer:
            marks = [(row["name"], row["status"].title()) for row in csv.DictReader(answer)]
    assert marks == re.findall(r"\| (.*) \| (Found|Near|New) \|", text)


def test_lists_of_mol_blocks_and_of_graphs_are_read(site, page):
    blocks = [Chem.MolToMolBlock(Chem.MolFromSmiles(text)) for text in ("S", ASPIRIN)]
    page.goto(site)
    look_up(page, "$$$$\n".join(blocks))
    assert statuses(page) == ["new", "found"] and check(page, "sdf") == 2
    graph = json.dumps({"nodes": [{"id": 0, "part": "R"}], "edges": []})
    upload(page, "parts.jsonl", graph.encode())
    assert statuses(page) == ["new"] and "part" in page.inner_text(".cdb-warning")
    page.get_by_text("Read it in another way").click()
    page.get_by_label("Vertex attribute").fill("part")
    press(page, "Read again")
    assert statuses(page) == ["found"] and check(page, "graphs") == 1


@pytest.mark.parametrize("settings", [{"max_body": 100_000}], ids=[""])
def test_a_list_that_cannot_be_taken_says_why(http):
    bomb = base64.b64encode(zlib.compress(b"C\n" * 10**6)).decode()
    broken = {"Content-Type": "multipart/form-data; boundary=b"}
    for sent, status, said in [
        ({"files": {"file": ("a.smi", b"C\n" * 10_001)}}, 200, "too long for this page"),
        ({"files": {"file": ("a.gz", gzip.compress(b"C" * 10**6))}}, 200, "too long for this page"),
        ({"files": {"file": ("a.smi", b"")}}, 200, "holds no records"),
        ({"files": {"file": ("/", b"%PDF-1")}}, 200, "a document"),
        ({"data": {"q": "C\nN", "download": "pdf"}}, 200, "csv or xlsx"),
        ({"data": {"q": "C\nN", "show": "near 99"}}, 200, "2 records"),
        ({"data": {"held": bomb}}, 400, "again"),
        ({"data": {"held": "é"}}, 400, "again"),
        ({"content": b"--b\r\nnothing\0", "headers": broken}, 400, "alert"),
    ]:
        response = http.post("/", **sent)
        assert response.status_code == status and said in response.text, sent


def test_duplicates_page_forwards_and_back(site, page):
    def follow(link):
        with page.expect_navigation():
            page.get_by_role("link", name=link).click()
        return page.locator(".cdb-group .cdb-key").all_text_contents()

    page.goto(site)
    first = follow("Duplicates")
    assert check(page, "duplicates") == len(first) == 20
    second = follow("Next")
    assert len({*first, *second}) == 23 and not page.get_by_role("link", name="Next").count()
    assert follow("Previous") == first
    follow("parent")
    assert page.locator(".cdb-name").all_text_contents()[:2] == ["aspirin", "aspirin sodium"]
    follow("API")
    check(page, "api")
    assert "POST /v1/lookup/batch" in page.inner_text("table")
    page.goto(site + "/duplicates?level=tautomer")
    assert f"canondb index {site} tautomer" in page.get_by_role("alert").inner_text()


def test_a_token_is_asked_for_once_and_the_link_is_kept(page, tmp_path):
    with serving(tmp_path / "guarded.db", token="sesame") as url:
        page.goto(url + "/?q=CCO")
        for token in ("wrong", "sesame"):
            check(page, "sign-in")
            page.fill("[name=token]", token)
            with page.expect_navigation():
                page.keyboard.press("Enter")
        assert page.input_value("textarea") == "CCO" and "sesame" not in page.url
        look_up(page, "N")
        assert page.get_by_text("No match.").count() == 1


def test_a_page_from_another_origin_cannot_write(db, server, page):
    api = f"{server.url}/v1/records"
    # A plain-text form sends name=value, which here adds up to JSON.
    form = f"""<form method=post enctype=text/plain action="{api}">
        <input name='{{"item": "C", "name": "' value='"}}'><button>Go</button></form>"""
    with other_server(lambda _: (200, "text/html", form.encode())) as other:
        page.goto(other)
        with page.expect_response(api) as fetched:
            page.evaluate(
                """url => fetch(url, {method: "POST", mode: "no-cors", body: '{"item": "N"}'})
                    .catch(() => null)""",
                api,
            )
        with page.expect_response(api) as posted:
            page.click("button")
    assert (fetched.value.status, posted.value.status) == (403, 403)
    assert db.stats().records == 0
