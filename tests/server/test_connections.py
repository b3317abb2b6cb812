"""The fast path gives what the application would, and a connection survives odd clients."""

import json
import random
import socket
from contextlib import ExitStack, contextmanager
from http.client import parse_headers
from urllib.parse import quote, urlsplit

import pytest

import canondb
from canondb import Graph
from canondb.server import backend, gathering, lanes
from tests.ingest.faults import chains, wait_for
from tests.server.server import PATIENCE, Gate, running

#: Any header that speaks of a body keeps a request off the fast path.
SLOW = "Content-Length: 0\r\n"


def get(query, headers=""):
    return f"GET /v1/lookup?{query} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n".encode()


@contextmanager
def connection(server):
    address = urlsplit(server.url)
    with (
        socket.create_connection((address.hostname, address.port), PATIENCE) as sock,
        sock.makefile("rwb") as file,
    ):
        yield sock.sendall, lambda: answer(file)


def answer(file):
    status, headers = int(file.readline().split()[1]), parse_headers(file)
    del headers["date"]
    return status, headers.items(), file.read(int(headers["content-length"]))


def names(answered):
    return [name for match in json.loads(answered[2])["matches"] for name in match["names"]]


def routed(server, monkeypatch):
    """Return a list that grows with each lookup which reaches the application."""
    calls, real = [], server.backend.lookup
    monkeypatch.setattr(server.backend, "lookup", lambda *a, **k: calls.append(a) or real(*a, **k))
    return calls


def test_the_fast_path_answers_as_the_application_does(db_url, monkeypatch):
    stored = ["CC#N", "CC", "C=C", "[Na+].[Cl-]", "C/C(\\F)=C/F", "C%10CC%10", "F/C=C/F"]
    with canondb.connect(db_url) as db, running(db) as server, connection(server) as both:
        send, receive = both
        named = [(text, f"é{n}", {"n": [n]}) for n, text in enumerate(stored)]
        db.ingest([*named, "NC", "CN", *["O"] * 101], workers=0, index=["no-stereo"])
        db.add(Graph(1, []))
        plain = [f"q={quote(text, safe='')}" for text in [*stored, "CN", "S", db.get(1).key]]
        plain += ["q=CC#N", "q=C=C", "q=[Na+].[Cl-]", "q=FC=CF&level=no-stereo", "q=C%3dC"]
        odd = ["q=O", "q=C1CC", "q=CC+x", "q=CC%20x", "q=C&level=parent", "q=C&level=x", "q=%ff"]
        odd += ["q=InChI=1S/C2H6/c1-2/h1-2H3", "q=graph{a}", "q=C%10CC%10", "q=C%", "q=cdb1-0"]
        rng, pieces = random.Random(0), [*"CCCNO()=#+%&1_", "%3D", "%25", "%2B", "[N+]", "=3D"]
        odd += ["q=C" + "".join(rng.choices(pieces, k=rng.randrange(5))) for _ in range(100)]
        calls = routed(server, monkeypatch)
        monkeypatch.setattr(gathering, "_PATIENCE_SECONDS", PATIENCE)
        for query in plain + odd:
            before = len(calls)
            send(get(query))
            fast = receive()
            assert query not in plain or (fast[0], len(calls)) == (200, before), query
            with monkeypatch.context() as patch:
                patch.setattr(backend, "is_quick", lambda *_: False)
                send(get(query, SLOW))
                assert fast == receive(), query
        send(get("q=CC#N"))
        assert names(receive()) == ["é0"]


def test_lookups_that_wait_together_each_get_their_own_answer(db, server, monkeypatch):
    db.ingest([*((text, text) for text in chains(4)), *[("O", "water")] * 500], workers=0)
    expected = {text: [text] for text in chains(4)} | {"N": [], "O": ["water"] * 500}
    monkeypatch.setattr(gathering, "_PATIENCE_SECONDS", PATIENCE)
    for queries in (list(expected)[:-1], list(expected)):
        with monkeypatch.context() as patch, ExitStack() as stack:
            gate = Gate(patch, db, "answer")
            clients = [stack.enter_context(connection(server)) for _ in queries]
            for (send, _), query in zip(clients, queries, strict=True):
                send(get(f"q={query}"))
            wait_for(lambda: server.backend.requests == len(queries))  # noqa: B023
            gate.opened.set()
            assert [names(receive()) for _, receive in clients] == [expected[q] for q in queries]


def test_answers_keep_the_order_of_requests_on_one_connection(db, server, monkeypatch):
    db.ingest([("C", "first"), ("N", "second")], workers=0)
    gate = Gate(monkeypatch, db, "answer")
    with connection(server) as (send, receive):
        send(get("q=C"))
        gate.await_arrival()
        send(get("q=N") + get("q=C"))
        gate.await_arrival()
        gate.opened.set()
        assert [names(receive()) for _ in range(3)] == [["first"], ["second"], ["first"]]


def test_a_body_that_looks_like_a_lookup_is_no_request(db, server):
    db.add("N", "asked")
    with connection(server) as (send, receive):
        body = get("q=C")
        send(b"POST /v1/none HTTP/1.1\r\nContent-Length: %d\r\n\r\n" % len(body))
        assert receive()[0] == 404
        send(body)
        wait_for(lambda: not any(c._within_request for c in server.server_state.connections))
        send(get("q=N"))
        assert names(receive()) == ["asked"]


def test_a_batch_that_is_stuck_holds_up_no_other_lookup(db, server, monkeypatch):
    monkeypatch.setattr(gathering, "_PATIENCE_SECONDS", 0.01)
    gate = Gate(monkeypatch, gathering.Gatherer, "_answer_all")
    with connection(server) as (send, receive):
        for _ in range(2):
            send(get("q=C"))
            assert names(receive()) == []
    gate.opened.set()
    wait_for(lambda: server.backend.requests == 0)


def test_a_molecule_that_needs_more_than_an_instant_gets_the_same_answer(db, server, monkeypatch):
    hard = "C1" + "[C@H]2CC[C@H](CC2)" * 54 + "C1"
    db.add(hard, "ring")
    monkeypatch.setattr(lanes, "_INSTANT_SECONDS", 1e-9)
    calls = routed(server, monkeypatch)
    with connection(server) as (send, receive):
        send(get(f"q={hard}"))
        assert names(receive()) == ["ring"] and len(calls) == 1


@pytest.mark.parametrize("settings", [{"token": "sesame"}], ids=[""])
def test_the_fast_path_is_guarded_too(server):
    right = "Authorization: Bearer sesame\r\n"
    with connection(server) as (send, receive):
        for headers, status in [
            (right, 200),
            ("", 401),
            (right.replace("sesame", "sesam"), 401),
            (right + "Origin: https://other.example\r\n", 403),
            (right + "Connection: close\r\n", 200),
        ]:
            send(get("q=C", headers))
            answered = receive()
            assert answered[0] == status
        assert ("connection", "close") in answered[1]


@pytest.mark.parametrize(
    "start",
    [b"GET /?q=", b"GET / HTTP/1.1\r\nA: "],
)
def test_a_head_without_an_end_is_refused(server, start):
    with connection(server) as (send, receive):
        send(start + b"C" * (2**16 + 1 - len(start)))
        assert receive()[0] == 400


def test_a_client_that_offers_http_2_keeps_its_body(db, server):
    db.add("CCO", "ethanol")
    head = "POST /v1/lookup HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n"
    with connection(server) as (send, receive):
        offer = f"{head}Content-Length: 3\r\n\r\nOCC".encode()
        for request in (get("q=OCC", SLOW), offer, offer):
            send(request)
            assert names(receive()) == ["ethanol"]
    with connection(server) as (send, receive):
        send(offer[:30])
        wait_for(lambda: any(getattr(c, "_head", 0) for c in server.server_state.connections))
        send(offer[30:])
        assert receive()[0] == 400
