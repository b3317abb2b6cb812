"""What is special about a database behind a server: the network, and the commands over it."""

import json
import os
import re
import socket
from contextlib import suppress

import httpx
import pytest
from click.testing import CliRunner

import canondb
from canondb.cli import COMMANDS, cli
from canondb.client import remote as remote_module
from canondb.client import transport, wire
from canondb.errors import CanonDBWarning, DatabaseError, LimitError
from canondb.ingest import pipeline
from tests.ingest.faults import chains, contents, write_smiles
from tests.server.server import PATIENCE, other_server


@pytest.fixture
def unreliable(http, monkeypatch):
    """A proxy that passes on every write, but loses its answer twice: silently, then with a 502."""
    monkeypatch.setattr(transport, "_FIRST_PAUSE", 0.001)
    monkeypatch.setattr(transport, "LOST_SECONDS", PATIENCE)
    tries = {}

    def forward(handler):
        body = handler.rfile.read(int(handler.headers.get("Content-Length", 0)))
        response = http.request(
            handler.command, handler.path, content=body, headers=dict(handler.headers)
        )
        if key := handler.headers.get(wire.IDEMPOTENCY_KEY):
            tries[key] = tries.get(key, 0) + 1
            if tries[key] < 3:
                return None if tries[key] == 1 else (502, "text/html", b"Bad Gateway")
        return response.status_code, response.headers["content-type"], response.content

    with other_server(forward) as url:
        yield url
    assert set(tries.values()) == {3}


def test_lost_answers_change_neither_the_results_nor_the_database(
    db, unreliable, tmp_path, monkeypatch
):
    monkeypatch.setattr(pipeline, "BATCH_RECORDS", 5)
    file = write_smiles(tmp_path / "in.smi", [*chains(20), "C1CC", *chains(4)])

    def session(target):
        with canondb.connect(target) as each:
            return [
                each.add("CCO", "ethanol"),
                each.ingest(file, workers=0),
                each.ingest(chains(30), workers=0),
                each.ingest(file, workers=0),
                each.remove("OCC"),
                each.remove(name="in-2"),
                contents(each),
            ]

    assert session(unreliable) == session(tmp_path / "local.db")


def test_an_ingest_that_lost_its_server_resumes(db, server, tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "BATCH_RECORDS", 4)
    file = write_smiles(tmp_path / "in.smi", ["C1CC", *chains(29)])
    write = db.write_batch

    def failing(source, start, *rest, **options):
        if start == 12:
            raise DatabaseError("The disk is full.")
        return write(source, start, *rest, **options)

    with canondb.connect(server.url) as remote, canondb.connect(tmp_path / "local.db") as local:
        with monkeypatch.context() as patch, pytest.raises(DatabaseError, match="disk is full"):
            patch.setattr(db, "write_batch", failing)
            remote.ingest(file)
        assert remote.ingest(file).skipped >= 12
        local.ingest(file, workers=0)
        assert contents(remote) == contents(local)


@pytest.mark.parametrize("settings", [{"max_body": 600}])
def test_the_client_cuts_its_work_to_the_servers_limit(db, server, monkeypatch):
    monkeypatch.setattr(remote_module, "_IN_ONE_REQUEST", 50)
    monkeypatch.setattr(wire, "LARGEST_PAGE", 7)
    molecules = chains(120)
    with canondb.connect(server.url) as remote:
        assert remote.ingest(molecules + molecules[:20]).new == 120
        answers = remote.lookup_many(["C" * 700, *molecules, None], errors="return")
        assert isinstance(answers[0], LimitError) and answers[1:-1] == db.lookup_many(molecules)
        assert remote.duplicates() == db.duplicates()
        assert remote.duplicates(after=2, limit=9) == db.duplicates(after=2, limit=9)
        with pytest.raises(LimitError, match="--max-body"):
            remote.add("C" * 700)


def test_limits_above_the_servers_are_lowered_with_a_warning(db, server, monkeypatch):
    verify, used = db.verify, {}
    monkeypatch.setattr(db, "verify", lambda **given: used.update(given) or verify(**given))
    with canondb.connect(server.url) as remote, pytest.warns(CanonDBWarning, match="--timeout"):
        remote.verify(memory="1M", timeout=float("inf"))
    assert (used["memory"], used["timeout"]) == (2**20, db.keyer.limits.timeout)


def test_a_url_without_a_canondb_server_is_a_clear_error():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(DatabaseError, match="canondb serve"):
            canondb.connect(f"http://127.0.0.1:{unused.getsockname()[1]}")
    for answer in [
        (200, "text/html", b"<html>"),
        (200, "application/json", b"{}"),
        (404, "", b"[]"),
    ]:
        with (
            other_server(lambda _, a=answer: a) as url,
            pytest.raises(DatabaseError, match="not that"),
        ):
            canondb.connect(url)


def test_a_server_that_stays_away_is_an_error_in_the_end(monkeypatch):
    monkeypatch.setattr(transport, "LOST_SECONDS", 0.01)
    greeting = (200, "application/json", b'{"max_body": 99}')
    with (
        other_server(lambda handler: greeting if "server" in handler.path else None) as url,
        canondb.connect(url) as remote,
        pytest.raises(DatabaseError, match="Lost the connection"),
    ):
        remote.add("C")


def test_loopback_is_never_sent_to_a_proxy(server, monkeypatch):
    asked = []
    with other_server(asked.append) as proxy:
        monkeypatch.setenv("http_proxy", proxy)
        monkeypatch.setenv("no_proxy", "")
        canondb.connect(server.url + "/v1/").close()
        assert transport._proxy_for(httpx.URL("http://canondb.example")) == proxy
    assert not asked


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_gets_connections_of_its_own(db, server):
    db.add("CCO")
    with canondb.connect(server.url) as remote:
        if (child := os.fork()) == 0:
            with suppress(BaseException):
                os._exit(0 if all("N" not in remote for _ in range(20)) else 1)
            os._exit(2)
        found = ["CCO" in remote for _ in range(20)]
        assert os.waitpid(child, 0)[1] == 0 and all(found)


def test_every_command_says_the_same_of_a_url_as_of_a_file(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_smiles(tmp_path / "in.smi", ["CCO", "OCC", "C1CC", "CC(=O)[O-].[Na+]", "CC(=O)O"])
    write_smiles(tmp_path / "new.smi", ["C(C)O", "CCN", "?"])
    (tmp_path / "in.g6").write_text("Bo\nBW\nBw\n")
    script = [
        "ingest DB in.smi in.g6 --workers 0 --strict --json",
        "ingest DB in.smi --workers 0 --json",
        "lookup DB CCO C1CC N --json",
        "lookup DB N",
        "lookup DB --file new.smi --file in.g6",
        "lookup DB CCO --level parent",
        "index DB parent --workers 0",
        "duplicates DB --level parent --json",
        "duplicates DB --html report.html",
        "dedup new.smi -o - --against DB --workers 0",
        "compare new.smi DB --workers 0 --json",
        "edit DB 2 --name alcohol --set shelf=B2 --json",
        "edit DB 999",
        "copy DB :memory: --workers 0 --json",
        "export DB --standardize --level parent --unique --skip-unwritable",
        "rejects DB --json",
        "rejects DB --retry --workers 0 --memory 1M --timeout 9",
        "remove DB OCC",
        "remove DB 999",
        "remove DB --source in.g6",
        "export DB out.smi",
        "verify DB --workers 0",
        "upgrade DB --force --workers 0",
        "index DB parent --drop",
        "stats DB --json",
    ]
    assert {line.split()[0] for line in script} == set(COMMANDS) - {"key", "explain", "serve"}

    def transcript(target):
        said = []
        for line in script:
            result = CliRunner().invoke(cli, line.replace("DB", target).split())
            text = re.sub(r'"seconds": [\d.e-]+|in [\d.]+ s( \(.*?\))?', "", result.output)
            text = text.replace(target, "DB").replace(target.removeprefix("http://"), "DB")
            said.append((line, result.exit_code, text))
        return [*said, (tmp_path / "out.smi").read_text()]

    local = transcript("local.db")
    assert [line for line, status, _ in local[:-1] if status == 2] == [
        "lookup DB CCO --level parent",
        "edit DB 999",
        "remove DB 999",
    ]
    assert json.loads(local[-2][2])["records"] == 2
    assert transcript(server.url) == local
