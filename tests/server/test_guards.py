"""Tokens, other sites, read-only mode, and limits on size and load."""

import logging
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from click.testing import CliRunner

import canondb
from canondb.cli import cli
from canondb.errors import DatabaseError, ReadOnlyError, UsageError
from canondb.server import server as server_module
from tests.ingest.faults import wait_for
from tests.server.server import Gate, raw_request, serving

TOKEN = "correct-horse-battery"
ETHANOL = {"item": "CCO"}


def with_settings(**settings):
    return pytest.mark.parametrize("settings", [settings], ids=[""])


def operations(http):
    """Yield the method and a path of everything in the API."""
    for path, methods in http.get("/openapi.json").json()["paths"].items():
        for method in methods:
            yield method.upper(), path.format(id=1, level="parent")


@pytest.mark.parametrize(
    "host", ["0.0.0.0", "::", "", "192.0.2.1", "db.example", "127.0.0.1.example"]
)
@pytest.mark.parametrize("token", [None, " "])
def test_any_address_but_loopback_needs_a_token(host, token, tmp_path, monkeypatch):
    monkeypatch.setattr(server_module, "listen", lambda _: pytest.fail("it tried to listen"))
    arguments = ["serve", str(tmp_path / "new.db"), "--host", host]
    result = CliRunner(env={"CANONDB_TOKEN": token}).invoke(cli, arguments)
    assert result.exit_code == 2 and "CANONDB_TOKEN" in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_port_in_use_is_an_error_that_leaves_no_database(server, tmp_path):
    port = server.url.rpartition(":")[2]
    result = CliRunner().invoke(cli, ["serve", str(tmp_path / "new.db"), "--port", port])
    assert result.exit_code == 2 and "--port" in result.stderr
    assert not (tmp_path / "new.db").exists()


@with_settings(token=TOKEN)
def test_everything_but_health_needs_the_token(db, http):
    db.add("CCO", "confidential")
    for method, path in [
        *operations(http),
        ("GET", "/?q=CCO"),
        ("POST", "/"),
        ("GET", "/duplicates"),
    ]:
        for given in (None, f"Bearer {TOKEN[:-1]}", f"Basic {TOKEN}", "Bearer é".encode()):
            response = http.request(method, path, headers={"Authorization": given} if given else {})
            assert response.status_code == (200 if path == "/v1/health" else 401), path
            assert "confidential" not in response.text and TOKEN[:-1] not in response.text
    named = {"Authorization": f"bearer {TOKEN}", "Host": "canondb.example"}
    assert http.get("/v1/stats", headers=named).json()["records"] == 1


@with_settings(token=TOKEN)
def test_signing_in_opens_the_pages_but_not_the_api(http):
    assert http.post("/sign-in", data={"token": "guess"}).status_code == 401
    response = http.post("/sign-in", data={"token": TOKEN, "then": "//other.example/"})
    assert response.headers["location"] == "./"
    assert TOKEN not in response.headers["set-cookie"]
    assert http.get("/duplicates").status_code == 200
    assert http.post("/v1/records", json=ETHANOL).status_code == 401


@with_settings(token=TOKEN)
def test_the_client_sends_its_token_and_never_shows_it(server, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    shown = []
    for url, token in [(server.url, TOKEN), (server.url.replace("//", f"//me:{TOKEN}@"), None)]:
        with canondb.connect(url, token=token) as remote:
            assert len(remote) == 0
            shown += [repr(remote), remote.location]
    for url, token, kind in [
        (server.url, None, DatabaseError),
        (server.url, TOKEN + "!", DatabaseError),
        (server.url, TOKEN + "\nx", UsageError),
        (f"{server.url}/?token={TOKEN}", None, DatabaseError),
        (server.url.replace("//", f"//me:{TOKEN}/x@"), None, UsageError),
    ]:
        with pytest.raises(kind) as raised:
            canondb.connect(url, token=token)
        shown += [str(raised.value), str(raised.value.__cause__)]
    assert "GET /v1/stats 200" in caplog.text
    assert TOKEN not in "".join([*shown, caplog.text, repr(server.backend.settings)])
    monkeypatch.setenv("CANONDB_TOKEN", TOKEN + "\n")
    canondb.connect(server.url).close()


def test_other_sites_are_turned_away(db, http):
    own = str(http.base_url)
    for headers in [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": own + "0"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "localhost.example:8000", "Sec-Fetch-Site": "same-origin"},
    ]:
        assert http.post("/v1/records", json=ETHANOL, headers=headers).status_code == 403, headers
    assert db.stats().records == 0
    assert http.get("/v1/stats", headers={"Host": "rebound.example"}).status_code == 403
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert http.get("/?q=CCO", headers=link).status_code == 200
    for headers in ({"Origin": own}, {"Host": "[::1]:80"}, {"Host": "LOCALHOST"}):
        assert http.post("/v1/records", json=ETHANOL, headers=headers).status_code == 200


def test_a_read_only_server_refuses_every_write(db):
    db.add("CCO", "ethanol")
    reading = (
        "/v1/lookup",
        "/v1/lookup/batch",
        "/v1/key",
        "/v1/key/batch",
        "/v1/verify",
        "/v1/find",
        "/v1/near",
    )
    with (
        serving(db.location, read_only=True) as url,
        httpx.Client(base_url=url, trust_env=False, verify=False) as http,
        canondb.connect(url) as remote,
    ):
        for method, path in operations(http):
            if method != "GET" and path not in reading:
                assert http.request(method, path).json()["type"] == "ReadOnlyError", path
        with pytest.raises(ReadOnlyError):
            remote.ingest(["C"])
        assert remote.lookup("OCC")[0].names == ["ethanol"]
        assert remote.verify().ok


@with_settings(max_body=1000, max_upload=2000)
def test_an_oversized_body_is_refused_before_it_is_sent(db, server, http):
    for path, limit in [("/v1/records", 1000), ("/", 1000), ("/v1/ingest", 2000)]:
        with raw_request(
            server.url, f"POST {path} HTTP/1.1\r\nContent-Length: {limit + 1}"
        ) as sent:
            assert b"413" in sent.readline()
        with raw_request(server.url, f"POST {path} HTTP/1.1\r\nTransfer-Encoding: chunked") as sent:
            sent.write((b"64\r\n" + b"C\n" * 50 + b"\r\n") * (limit // 100 + 1))
            assert b"413" in sent.readline()
    assert "--max-body" in http.post("/v1/records", content=b" " * 1_000_000).json()["error"]
    assert http.post("/v1/records", content=b'{"item": "C"}'.ljust(1000)).status_code == 200
    assert db.stats().records == 1


@with_settings(body_patience=0.05)
def test_a_body_that_stalls_gives_up_its_place(server):
    with raw_request(server.url, "POST /v1/lookup HTTP/1.1\r\nContent-Length: 9") as connection:
        assert b"408" in connection.readline()


@with_settings(max_requests=2)
def test_overload_is_refused_at_once_and_the_client_waits_its_turn(db, server, http, monkeypatch):
    gate = Gate(monkeypatch, db, "duplicates")
    with canondb.connect(server.url) as remote, ThreadPoolExecutor(3) as threads:
        held = [threads.submit(remote.duplicates) for _ in range(2)]
        gate.await_arrival(), gate.await_arrival()
        added = threads.submit(remote.add, "CCO")
        wait_for(lambda: 'status="429"' in http.get("/v1/metrics").text)
        response = http.get("/v1/lookup?q=C")
        assert (response.status_code, response.headers["retry-after"]) == (429, "1")
        assert http.get("/v1/health").status_code == 200
        gate.opened.set()
        assert added.result().new and [future.result() for future in held] == [[], []]


@with_settings(max_body=100_000)
def test_large_bodies_share_a_budget_that_small_ones_do_not_need(db, http, monkeypatch):
    gate = Gate(monkeypatch, db, "write_levels")

    def send():
        return http.post("/v1/records", content=b'{"item": "C"}'.ljust(99_000)).status_code

    with ThreadPoolExecutor(4) as threads:
        held = [threads.submit(send) for _ in range(4)]
        for _ in held:
            gate.await_arrival()
        assert send() == 429
        assert http.post("/v1/lookup", content="C").status_code == 200
        gate.opened.set()
    assert [future.result() for future in held] + [send()] == [200] * 5
