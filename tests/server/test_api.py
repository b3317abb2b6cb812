"""The API as `curl` sees it. tests/test_database.py covers it through the Python client."""

import gzip
import json
import os
import random
import re
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families
from rdkit import Chem

from canondb import Graph, canonize, connect
from canondb.errors import DatabaseError
from canondb.server import backend
from tests.ingest.faults import chains, wait_for
from tests.server.server import PATIENCE, Gate, raw_request, serving

FORM = {"Content-Type": "application/x-www-form-urlencoded"}
SALT = "C[N+](C)(C)CC#N.[Cl-]"


def names(response):
    assert response.status_code == 200, response.text
    return [name for match in response.json()["matches"] for name in match["names"]]


def events(response):
    assert response.status_code == 200, response.text
    return [json.loads(line) for line in response.text.splitlines()]


def test_a_lookup_finds_the_structure_however_it_is_sent(db, http):
    key = db.add(SALT, "salt").key
    db.add(Graph(3, [(0, 1), (1, 2)]), "path")
    mol = Chem.MolFromSmiles(SALT)
    block, inchi = Chem.MolToMolBlock(mol), Chem.MolToInchi(mol)
    assert block.startswith("\n") and "+" in inchi
    for response in [
        *(http.get("/v1/lookup", params={"q": text}) for text in (SALT, block, inchi, key)),
        *(http.post("/v1/lookup", content=text, headers=FORM) for text in (SALT, block, inchi)),
        http.get(f"/v1/lookup?q={SALT.replace('#', '%23')}"),
        http.get(f"/v1/lookup?q={inchi}"),
        http.post("/v1/lookup", content=f"\ufeff{SALT}\r\n"),
        http.post("/v1/lookup", data={"q": SALT, "level": "exact"}),
        http.post("/v1/lookup", json={"item": SALT}),
    ]:
        assert names(response) == ["salt"]
    edges = [{"source": "b", "target": "a"}, {"source": "a", "target": "c"}]
    node_link = json.dumps({"nodes": [{"id": v} for v in "abc"], "edges": edges})
    assert names(http.post("/v1/lookup?syntax=node-link", content=node_link)) == ["path"]
    assert names(http.post("/v1/lookup", json={"item": json.loads(node_link)})) == ["path"]
    assert names(http.get("/v1/lookup?syntax=graph6&q=Bo")) == ["path"]
    for body in (node_link, '{"syntax": "graph6", "text": "Bo"}', "p edge 3 2\ne 1 2\ne 1 3"):
        assert names(http.post("/v1/lookup", content=body)) == ["path"]
    assert names(http.post("/v1/lookup", content="p edge 3 2" + block)) == ["salt"]
    assert http.get("/v1/lookup?q=CCC").json() == {"found": False, "matches": []}


def test_a_lookup_can_name_the_attributes_that_count(db, http):
    db.add(Graph(2, [(0, 1)], ["R", "C"], [5]), "labelled")
    db.add(Graph(2, [(0, 1)]), "bare")
    nodes = [{"id": 0, "part": "C"}, {"id": 1, "part": "R"}]
    body = json.dumps({"nodes": nodes, "edges": [{"source": 0, "target": 1, "wire": 5}]})
    labels = {"vertex_label": "part", "edge_label": "wire"}
    assert names(http.post("/v1/lookup", content=body)) == ["bare"]
    assert names(http.post("/v1/lookup", content=body, params=labels)) == ["labelled"]
    assert names(http.get("/v1/lookup", params={"q": body} | labels)) == ["labelled"]


def test_a_batch_answers_every_item_in_its_place(db, http):
    key = db.add("CCO", "ethanol").key
    db.add(Graph(2, [(0, 1)]), "edge")
    items = ["C1CC", {"syntax": "graph6", "text": "A_"}, key, "InChI=1S/CH4/h1H4", "OCC"]
    bad, *rest = http.post("/v1/lookup/batch", json={"items": items}).json()["results"]
    assert bad["type"] == "ItemError"
    found = [[match["names"] for match in answer["matches"]] for answer in rest]
    assert found == [[["edge"]], [["ethanol"]], [], [["ethanol"]]]


def test_keys_are_those_of_the_library_and_store_nothing(db, http):
    odd, path = "C/C(\\F)=C/F", {"syntax": "graph6", "text": "Bo"}
    parent = {"key": canonize(SALT, "parent").key, "level": "parent"}
    assert http.get("/v1/key", params={"q": SALT, "level": "Parent"}).json() == parent
    assert http.post("/v1/key?level=parent", content=SALT).json() == parent
    assert http.post("/v1/key", json={"item": SALT, "level": "parent"}).json() == parent
    warned = http.post("/v1/key", content=odd).json()
    assert warned["warnings"] == list(canonize(odd).warnings) != []
    assert http.post("/v1/lookup", content=odd).json()["warnings"] == warned["warnings"]
    results = http.post("/v1/key/batch", json={"items": [odd, path, "C1CC"]}).json()["results"]
    assert results[0] == warned and results[2]["type"] == "ItemError"
    assert results[1]["key"] == canonize(Graph(3, [(0, 1), (1, 2)])).key
    for query, status in [("q=C1CC", 422), ("q=C&records=1", 400), ("q=C&level=x", 400), ("", 400)]:
        assert http.get(f"/v1/key?{query}").status_code == status
    assert db.stats().records == 0


@pytest.mark.filterwarnings("ignore:.*keeps the rules")
def test_keys_and_lookups_follow_an_upgrade_by_another_process(tmp_path):
    old = shutil.copy(Path(__file__).parents[1] / "fixtures/c5e22c4/database.db", tmp_path)
    query = {"q": "C[S+](C)[O-]"}
    with (
        serving(old) as url,
        serving(old) as other,
        httpx.Client(trust_env=False, verify=False, timeout=PATIENCE) as http,
        connect(old) as db,
    ):
        before = db.add(query["q"], "sulfoxide").key
        assert http.get(f"{url}/v1/key", params=query).json()["key"] == before
        assert "sulfoxide" in names(http.get(f"{other}/v1/lookup", params=query))
        db.upgrade(workers=0)
        after = http.get(f"{url}/v1/key", params=query).json()["key"]
        assert after == canonize(query["q"]).key != before
        assert "sulfoxide" in names(http.get(f"{other}/v1/lookup?q=CS(C)=O"))


def test_each_mistake_gets_its_status_and_a_reason(db, http):
    source = http.post("/v1/sources", json={"name": "s", "format": "smiles"}).json()["id"]
    records = f"/v1/sources/{source}/records"
    one = {"start": 0, "syntax": "smiles", "texts": ["C"], "names": [None], "data": [None]}
    one["positions"] = [1]
    for method, path, body, status, said in [
        ("GET", "/v1/lookup", None, 400, "q=CCO"),
        ("GET", "/v1/lookup?q=C1CC", None, 422, "unclosed ring"),
        ("GET", "/v1/lookup?q=C&levle=parent", None, 400, "'levle'"),
        ("GET", "/v1/lookup?q=C[C@H](N)O+|&1:1|", None, 400, "%26"),
        ("GET", "/v1/lookup?q=C&level=salt", None, 400, "Unknown level"),
        ("GET", "/v1/lookup?q=C&level=parent", None, 409, f"canondb index {http.base_url} parent"),
        ("GET", "/v1/lookup?q=C&syntax=pickle", None, 400, "Unknown syntax"),
        ("POST", "/v1/lookup/batch?levle=parent", {"items": []}, 400, "'levle'"),
        ("POST", "/v1/lookup/batch", {"items": ["C"] * 10_001}, 400, "10000"),
        ("POST", "/v1/lookup/batch", ["C"], 400, "items, level"),
        ("POST", "/v1/lookup/batch", {"items": [3]}, 400, "syntax and text"),
        ("POST", "/v1/lookup", {"smiles": "C"}, 400, "fields are item, level"),
        ("POST", "/v1/sources?name=s", {"name": "s", "format": "smiles"}, 400, "'name'"),
        ("GET", "/v1/stats/", None, 404, "/docs"),
        ("GET", "/v1/graphs/7", None, 404, "no graph"),
        ("GET", "/v1/graphs/" + "9" * 30, None, 404, "no graph"),
        ("GET", "/v1/duplicates?limit=0", None, 400, "limit"),
        ("GET", "/v1/duplicates?levle=parent", None, 400, "'levle'"),
        ("GET", "/v1/nothing", None, 404, "/docs"),
        ("PUT", "/v1/stats", None, 405, "PUT"),
        ("POST", "/v1/records", b"CCO", 400, "not JSON"),
        ("POST", "/v1/records", b"[" * 100_000, 400, "nested"),
        ("POST", "/v1/records", {"item": "C", "nmae": "x"}, 400, "nmae"),
        ("POST", "/v1/records", {"item": "C", "key": "cdb1-" + "0" * 32}, 400, "key"),
        ("POST", "/v1/records", {"item": "cdb1-" + "0" * 32}, 422, "SMILES"),
        ("POST", "/v1/remove", {}, 400, "Say what to remove"),
        ("POST", records, one | {"names": []}, 400, "one entry"),
        ("POST", records, one | {"errors": {"1": "why"}}, 400, "indices"),
        ("POST", records, one | {"start": 5}, 400, "checkpoint"),
        ("POST", "/v1/sources/99/records", one, 404, "no source"),
        ("POST", "/v1/ingest?formta=sdf", b"C", 400, "name, format"),
    ]:
        sent = {"content": body} if isinstance(body, bytes) else {"json": body}
        response = http.request(method, path, **sent)
        assert response.status_code == status, (path, response.text)
        assert said in response.json()["error"]
        assert db.location not in response.text
    assert db.stats().records == 0


def test_no_value_in_any_field_is_a_fault_of_the_server(db, http):
    rng = random.Random(6)
    odd = [None, True, -1, 2**70, 1e999, "", "\0", "\ud800", "C", [], [None], [{}], {}, {"a": [{}]}]
    structure = {"syntax": "node-link", "text": "{}", "vertex_label": "v", "edge_label": "e"}
    columns = {"texts": ["C"], "names": ["n"], "data": [{"a": 1}], "positions": [1], "errors": {}}
    bodies = {
        "/v1/sources": {"name": "s", "format": "smiles", "fingerprint": "ab"},
        "/v1/sources/1/records": {"start": 0, "syntax": "smiles", "edge_label": "e"} | columns,
        "/v1/files/find": {"fingerprints": ["ab" * 32]},
        "/v1/files": {"files": [{"name": "f", "format": "mol", "fingerprint": "ab" * 44}]},
        "/v1/files/records": {"sources": [2], "syntax": "smiles"} | columns,
        "/v1/records": {"item": "C", "name": "n", "data": {"a": 1}},
        "/v1/lookup": {"item": structure, "level": "exact"},
        "/v1/lookup/batch": {"items": ["C", structure]},
        "/v1/remove": {"items": [1], "record": None, "name": None, "source": None},
    }

    def spoil(value):
        if not value or not isinstance(value, dict | list) or rng.random() < 0.15:
            return rng.choice(odd)
        spoilt = value.copy()
        place = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        spoilt[place] = spoil(value[place])
        return spoilt

    for path, body in bodies.items():
        for _ in range(40):
            text = json.dumps(spoil(body))
            assert http.post(path, content=text).status_code < 500, (path, text)
    assert db.verify(workers=0).ok


def test_a_repeated_write_gives_its_first_answer_and_adds_nothing(db, http):
    def add(name):
        body = {"item": "CCO", "name": name}
        return http.post("/v1/records", json=body, headers={"Idempotency-Key": "k"})

    with ThreadPoolExecutor(4) as threads:
        answers = [response.json() for response in threads.map(add, ["first"] * 4)]
    assert answers[0]["new"] and answers == [answers[0]] * 4
    assert add("second").status_code == 400
    assert db.stats().records == 1
    removals = [http.delete("/v1/graphs/1", headers={"Idempotency-Key": "r"}) for _ in range(2)]
    assert [response.json()["records"] for response in removals] == [1, 1]


def test_numbers_that_json_lacks_are_stored_as_the_library_stores_them(db, http):
    data = '{"a": NaN, "b": [1e999]}'
    db.add("C", data=json.loads(data))
    http.post("/v1/records", content=f'{{"item": "C", "data": {data}}}')
    columns = {"texts": ["C"], "names": [None], "data": [json.loads(data)], "positions": [1]}
    body = json.dumps({"start": 0, "syntax": "smiles"} | columns)
    http.post(f"/v1/sources/{db.open_source('s', 'smiles', None).id}/records", content=body)
    page = json.loads(http.get("/v1/records").text, parse_constant=pytest.fail)
    assert [record["data"] for record in page["results"]] == [{"b": ["inf"]}] * 3


def test_pages_hold_every_entry_once(db, http):
    db.ingest(chains(6) * 2 + ["?"] * 6, workers=0)
    for path, total in [("/v1/duplicates", 6), ("/v1/records", 12), ("/v1/rejects", 6)]:
        pages, after = [], 0
        while after is not None:
            page = http.get(path, params={"after": after, "limit": 3}).json()
            pages.append([entry["id"] for entry in page["results"]])
            after = page["next"]
        assert pages == [[n, n + 1, n + 2] for n in range(1, total, 3)]


@pytest.fixture
def uploads(tmp_path, monkeypatch):
    folder = tmp_path / "uploads"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_an_upload_reports_progress_and_is_stored_once(db, http, uploads):
    table = gzip.compress(b"Code;Structure\nA;CCO\nB;OCC\nC;C1CC\n")
    url = "/v1/ingest?name=../lab/week 1.csv.gz&name_column=Code"
    *progress, last = events(http.post(url, content=iter([table[:9], table[9:]])))
    assert progress[-1]["done"] == 3
    assert [last["result"][n] for n in ("new", "duplicates", "rejected")] == [1, 1, 1]
    assert [(r.name, r.source, r.position) for r in db.records()] == [
        ("A", "../lab/week 1.csv.gz", 2),
        ("B", "../lab/week 1.csv.gz", 3),
    ]
    again = events(http.put(url, content=table))[-1]["result"]
    assert (again["read"], again["skipped"]) == (0, 3)
    assert not list(uploads.iterdir())


def test_an_upload_that_cannot_be_read_says_why(db, http, uploads):
    archive = gzip.compress("".join(f"{smiles}\n" for smiles in chains(300)).encode())
    for body, said in [
        (archive[:-30], "stored before"),
        (b"", "no records"),
        (b"%PDF-1", "document"),
    ]:
        last = events(http.post("/v1/ingest?name=x.smi", content=body))[-1]
        assert last["type"] == "FormatError" and said in last["error"]
        assert str(uploads) not in last["error"]
    assert 0 < db.stats().records < 300


def test_a_file_that_curl_has_mangled_is_refused(db, http, uploads):
    for path in ("/v1/ingest", "/v1/lookup"):
        assert http.post(path, files={"file": b"CCO"}).status_code == 400
    for joined in ("CCOCCN", "[Na+].[Cl-]\tsaltCCO\tethanol"):
        assert "curl -T" in http.post("/v1/ingest", content=joined, headers=FORM).json()["error"]
    assert db.sources() == [] and not list(uploads.iterdir())
    for whole in (b"CCO\n", gzip.compress(b"CCN"), b'{"nodes": [{"id": 0}], "edges": []}'):
        assert events(http.post("/v1/ingest", content=whole, headers=FORM))[-1]["result"]["new"]
    assert events(http.put("/v1/ingest", content="CCS"))[-1]["result"]["new"]


def test_an_upload_tells_its_client_which_attributes_are_ignored(http):
    graph = {"nodes": [{"id": 0, "colour": "red"}], "edges": []}
    for name in ("one.json", "one.json"):
        graph["graph"] = {"version": random.random()}
        said = events(http.post(f"/v1/ingest?name={name}", content=json.dumps(graph)))
        assert any("colour" in event.get("warning", "") for event in said), said


def server_files(folder):
    """The files that this process holds open in `folder`, nameless ones included."""
    targets = map(os.path.realpath, Path("/dev/fd").iterdir())
    return [target for target in targets if target.startswith(str(folder))]


def test_an_upload_that_breaks_off_stores_nothing(db, server, uploads):
    with raw_request(server.url, "POST /v1/ingest HTTP/1.1\r\nContent-Length: 99") as connection:
        connection.write(b"CCO\nCC")
        wait_for(lambda: server_files(uploads))
    wait_for(lambda: not server_files(uploads))
    assert db.sources() == []


def test_a_job_stops_when_its_client_leaves(db, server, monkeypatch):
    def endless(*, progress, **limits):
        wait_for(lambda: progress(0, None))

    monkeypatch.setattr(db, "verify", endless)
    with raw_request(server.url, "POST /v1/verify HTTP/1.1") as connection:
        assert b"200" in connection.readline()
        assert server.backend.jobs == 1
    wait_for(lambda: server.backend.jobs == 0, 30)


def test_batches_that_arrive_together_are_written_in_order(db, http, monkeypatch):
    source = db.open_source("s", "smiles", None).id
    gate = Gate(monkeypatch, db, "write_batch")

    def send(start):
        columns = {"texts": ["C" * (start + 1)], "names": [None], "data": [None], "positions": [1]}
        body = {"start": start, "syntax": "smiles"} | columns
        return http.post(f"/v1/sources/{source}/records", json=body).status_code

    with ThreadPoolExecutor(3) as threads:
        sent = [threads.submit(send, 0)]
        gate.await_arrival()
        sent += [threads.submit(send, 2), threads.submit(send, 1)]
        wait_for(lambda: "canondb_requests_under_way 4" in http.get("/v1/metrics").text)
        gate.opened.set()
    assert [future.result() for future in sent] == [200] * 3
    assert [record.text for record in db.records()] == ["C", "CC", "CCC"]


def test_metrics_count_without_taking_labels_from_clients(http):
    http.post("/v1/records", json={"item": "CCO"})
    for path in ("lookup?q=OCC", "lookup?q=N", "lookup?q=(", "graphs/1", "private-1", "private-2"):
        http.get(f"/v1/{path}")
    text = http.get("/v1/metrics").text
    samples = {
        (sample.name, *sorted(sample.labels.values())): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert [samples["canondb_lookups_total", o] for o in ("found", "missing", "error")] == [1, 1, 1]
    assert samples["canondb_writes_total", "new"] == samples["canondb_stored", "records"] == 1
    assert samples["canondb_requests_total", "/v1/lookup", "200", "GET"] == 2
    assert samples["canondb_request_seconds_count", "/v1/graphs/{id}"] == 1
    assert "private" not in text and "_created" not in text


def test_health_follows_the_database(db, http):
    assert http.get("/v1/health").json() == {"status": "ok"}
    assert http.head("/v1/health").status_code == 200
    db.close()
    assert http.get("/v1/health").status_code == 503
    assert http.get("/v1/stats").json()["type"] == DatabaseError.__name__
    assert "canondb_requests_total" in http.get("/v1/metrics").text


def test_health_and_metrics_do_not_wait_for_a_database_that_hangs(db, http, monkeypatch):
    monkeypatch.setattr(backend, "_STATUS_SECONDS", 0.05)
    gate = Gate(monkeypatch, db, "stats")
    assert [http.get("/v1/health").status_code for _ in range(3)] == [503] * 3
    assert "canondb_requests_total" in http.get("/v1/metrics").text
    gate.opened.set()
    wait_for(lambda: http.get("/v1/health").status_code == 200)


def test_a_lost_database_is_not_told_as_a_lost_server(db, server):
    error = DatabaseError(f"The connection to {db.location} was lost.")
    said = server.backend.describe(error, server.url)["error"]
    assert said == "The connection from the server to its database was lost."


def test_a_fault_is_logged_and_not_shown(db, http, monkeypatch, caplog):
    def fail(*args, **kwargs):
        raise RuntimeError("internal detail")

    for method in ("stats", "answer", "verify"):
        monkeypatch.setattr(db, method, fail)
    for response in (http.get("/v1/lookup?q=C"), http.post("/v1/verify"), http.get("/v1/stats")):
        assert "fault in canondb" in response.text and "internal detail" not in response.text
    wait_for(lambda: sum(bool(record.exc_info) for record in caplog.records) == 3)


def test_openapi_is_complete_and_describes_the_real_answers(db, http):
    document = http.get("/v1/openapi.json").json()
    schemas = document["components"]["schemas"]
    assert set(re.findall(r"#/components/schemas/([\w-]+)", json.dumps(document))) <= set(schemas)
    for path, operations in document["paths"].items():
        assert path.startswith("/v1/")
        assert all(operation["description"] for operation in operations.values())

    for method in ("put", "post"):
        upload = document["paths"]["/v1/ingest"][method]
        assert "name" in [parameter["name"] for parameter in upload["parameters"]]
        assert upload["requestBody"]["content"]["application/octet-stream"]["schema"]

    def check(value, schema):
        if "$ref" in schema:
            schema = schemas[schema["$ref"].rpartition("/")[2]]
        if "properties" in schema:
            assert set(schema["properties"]) - set(value) <= {"more", "warnings"}
            assert set(value) <= set(schema["properties"])
            for name, part in value.items():
                check(part, schema["properties"][name])
        elif "items" in schema:
            for part in value:
                check(part, schema["items"])

    db.ingest(["CCO", "OCC", "?"], workers=0)
    for path in ("lookup", "duplicates", "records", "rejects", "sources", "stats", "server"):
        answer = document["paths"][f"/v1/{path}"]["get"]["responses"]["200"]["content"]
        response = http.get(f"/v1/{path}" + "?q=CCO" * (path == "lookup"))
        check(response.json(), answer["application/json"]["schema"])


def test_a_large_class_can_be_read_a_page_at_a_time(db, http):
    db.ingest([(text, str(n)) for n in range(150) for text in ("CCO", "C")], workers=0)
    names = [str(n) for n in range(150)]
    requests = [
        lambda **q: http.get("/v1/graphs/1", params=q).json(),
        lambda **q: http.get("/v1/lookup", params={"q": "OCC", **q}).json()["matches"][0],
        lambda **q: http.post("/v1/lookup", json={"item": "OCC", **q}).json()["matches"][0],
        lambda **q: http.get("/v1/duplicates", params=q).json()["results"][0]["matches"][0],
    ]
    for request in requests:
        assert request()["names"] == names and "more" not in request(records=150)
        for most in (0, 3):
            match = request(records=most)
            assert (match["names"], match["more"]["last"]) == (names[:most], 299)
            rest = http.get(f"/v1/records?graph=1&limit=1000&after={match['more']['after']}")
            assert [record["name"] for record in rest.json()["results"]] == names[most:]
    assert http.get("/v1/lookup?q=C&records=-1").status_code == 400

    add = partial(http.post, "/v1/records", json={"item": "OCC", "records": 2})
    first = add(headers={"Idempotency-Key": "once"}).json()
    assert first["more"] == {"after": 3, "last": 301, "total": None}
    assert add().json()["more"]["last"] == 302
    assert add(headers={"Idempotency-Key": "once"}).json() == first
    assert len(http.post("/v1/records", json={"item": "OCC"}).json()["records"]) == 153
