"""The real command with its worker processes, under hard input and signals."""

import random
import signal
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest
from sqlalchemy import make_url

import canondb
from canondb import Graph, chem
from canondb.errors import ItemError, TimeLimitError, WorkerError
from canondb.limits import make_limits
from canondb.server import lanes
from canondb.workers import pool
from tests.ingest import faults as marked
from tests.ingest.faults import Faults, all_gone, chains, descendants, wait_for
from tests.server.server import PATIENCE, raw_request, running, server_process


def multipede(variables):
    """Return a rigid parity graph, on which every such search takes exponential time."""
    rng = random.Random(1)
    n, edges = 2 * variables, [(2 * v, 2 * v + 1) for v in range(variables)]
    for _ in range(2 * variables):
        trio = rng.sample(range(variables), 3)
        for bits in ((0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 0)):
            edges += [(n, 2 * v + bit) for v, bit in zip(trio, bits, strict=True)]
            n += 1
    return Graph(n, edges)


@pytest.fixture(autouse=True)
def marked_molecules_need_rdkit(monkeypatch):
    """As in the workers, the kernel's reader in the server's own process declines them."""
    real = chem.native.identify

    def identify(texts, *rest):
        return real(["" if t in (marked.CRASHES, marked.HANGS) else t for t in texts], *rest)

    monkeypatch.setattr(chem.native, "identify", identify)


def metric(server, name):
    return server.backend.metrics.registry.get_sample_value(name)


@pytest.fixture(scope="module")
def pooled(tmp_path_factory):
    """A server with workers, in which the marked molecules misbehave, and a client of it."""
    folder = tmp_path_factory.mktemp("pooled")
    with pytest.MonkeyPatch.context() as patch:
        faults = Faults(folder / "faults", patch)
        with (
            canondb.connect(folder / "pooled.db") as db,
            running(db, workers=2) as server,
            canondb.connect(server.url) as remote,
        ):
            remote.ingest((smiles, smiles) for smiles in chains(100))
            yield server, remote, faults


def test_concurrent_lookups_each_get_their_own_answer(pooled):
    _, remote, _ = pooled
    key = remote.get(1).key
    queries = [*chains(150), "C1CC", key, Graph(1, [])]
    random.Random(2).shuffle(queries)

    def ask(query):
        try:
            return [match.names for match in remote.lookup(query)]
        except ItemError:
            return "bad"

    expected = {smiles: [[smiles]] for smiles in chains(100)} | {"C1CC": "bad", key: [chains(1)]}
    with ThreadPoolExecutor(16) as threads:
        assert list(threads.map(ask, queries)) == [expected.get(query, []) for query in queries]


def test_a_record_that_crashes_its_worker_fails_alone(pooled):
    _, remote, _ = pooled
    first, crash, last = remote.lookup_many([*chains(1), marked.CRASHES, "N"], errors="return")
    assert first and isinstance(crash, WorkerError) and last == []
    with pytest.raises(WorkerError, match="crashes its worker"):
        remote.lookup(marked.CRASHES)
    assert chains(1)[0] in remote


def test_a_search_that_needs_more_than_a_moment_gets_the_same_key(pooled, monkeypatch):
    server, remote, _ = pooled
    cycles = [Graph(n, [(v, (v + 1) % n) for v in range(n)]) for n in (20_000, 3, 20_001)]
    monkeypatch.setattr(lanes, "_MOMENT_SECONDS", 1e-9)
    before = metric(server, "canondb_hard_searches_total")
    assert remote.ingest(cycles).new == 3
    assert metric(server, "canondb_hard_searches_total") >= before + 2
    assert [m.key for (m,) in remote.lookup_many(cycles)] == [
        canondb.canonize(g).key for g in cycles
    ]


def test_a_client_can_lower_the_time_limit_but_not_raise_it(pooled, monkeypatch):
    server, remote, _ = pooled
    monkeypatch.setattr(server.backend.db.keyer, "limits", make_limits(timeout=0.3))
    hard = multipede(2500)
    for asked, used in [(None, "0.3 s"), (0.05, "0.05 s")]:
        with (
            canondb.connect(server.url, timeout=asked) as db,
            pytest.raises(TimeLimitError) as raised,
        ):
            db.add(hard)
        assert used in str(raised.value)
    assert remote.ingest([hard], timeout=0.04).rejected == 1
    assert "0.04 s" in remote.rejects()[-1].reason


def test_hard_work_on_every_worker_stalls_nothing_else(tmp_path, monkeypatch):
    faults = Faults(tmp_path / "faults", monkeypatch)
    monkeypatch.setattr(lanes, "_HARD_REQUESTS", 1)
    monkeypatch.setattr(pool, "_GRACE_SECONDS", 0.1)
    monkeypatch.setattr(pool, "_HANGS", 1)
    hanging = f"GET /v1/lookup?q={marked.HANGS} HTTP/1.1"
    with (
        canondb.connect(tmp_path / "test.db", timeout=None) as db,
        running(db, workers=1) as server,
        canondb.connect(server.url) as remote,
    ):
        with raw_request(server.url, hanging):
            wait_for(lambda: metric(server, "canondb_hard_searches_total") == 1)
            with raw_request(server.url, hanging) as second:
                assert b"429" in second.readline()
            monkeypatch.setattr(pool, "_GRACE_SECONDS", PATIENCE)
            monkeypatch.setattr(lanes, "_MOMENT_SECONDS", PATIENCE)
            assert remote.add("InChI=1S/CH4/h1H4").new and "C" in remote
            assert remote.ingest(chains(20)).new == 20
            wait_for(lambda: len(faults.attempts(marked.HANGS)) >= 3)
        wait_for(lambda: metric(server, "canondb_requests_under_way") == 0)


def test_a_drawing_that_never_ends_costs_only_its_picture(pooled):
    server, _, _ = pooled
    url = f"{server.url}/?q=c1ccccc1"
    assert "data:image/svg" in httpx.get(url, timeout=PATIENCE, trust_env=False).text
    (artist,) = server.backend.artist._pool._processes._workers
    psutil.Process(artist.pid).suspend()
    with ThreadPoolExecutor(1) as threads:
        page = threads.submit(httpx.get, url + "N", timeout=PATIENCE, trust_env=False)
        wait_for(lambda: metric(server, "canondb_requests_under_way") == 1)
        assert chains(1)[0] in pooled[1]
        assert "No match" in page.result().text
    assert "data:image/svg" in httpx.get(url + "O", timeout=PATIENCE, trust_env=False).text


def test_sigterm_finishes_the_requests_under_way_and_no_secret_is_logged(postgres_url):
    address = make_url(postgres_url)
    password = address.password or "pass-w0rd"
    target = address.set(password=password).render_as_string(hide_password=False)
    body = b'{"item": "CCO", "name": "last"}'
    head = f"POST /v1/records HTTP/1.1\r\nContent-Length: {len(body)}"
    with server_process(target, "--workers", 1, token="t0ken") as (process, url):
        with raw_request(url, "GET /?token=t0ken HTTP/1.1\r\nAuthorization: Bearer t0ken") as page:
            assert b"200" in page.readline()
        head += "\r\nAuthorization: Bearer t0ken\r\nExpect: 100-continue"
        with raw_request(url, head) as request:
            assert b"100" in request.readline()
            children = descendants(process.pid)
            process.send_signal(signal.SIGTERM)
            while "under way" not in (line := process.stderr.readline()):
                process.said += line
                assert line, process.said
            request.write(body)
            assert b'"new":true' in request.readall()
        log = process.said + process.stderr.read()
        assert process.wait(PATIENCE) == 0
    assert "POST /v1/records 200" in log and password not in log and "t0ken" not in log
    wait_for(lambda: all_gone(children))
    with canondb.connect(postgres_url) as db:
        assert db.lookup("OCC")[0].names == ["last"]
