import operator
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest

import canondb
from canondb.batch import Batch
from canondb.errors import FormatError, ItemError, TimeLimitError, UsageError, WorkerError
from canondb.identify.keyer import Keyer
from canondb.identify.work import identify
from canondb.limits import Limits
from canondb.workers import pool as pool_module
from canondb.workers.pool import WorkerPool
from tests.ingest import faults as marked
from tests.ingest.faults import all_gone, chains, descendants, wait_for

EXACT = ["exact"]


def smiles(*texts):
    size = len(texts)
    return Batch("smiles", list(texts), [None] * size, [None] * size, list(range(1, size + 1)))


def forms(*texts):
    return [text and canondb.canonize(text).form for text in texts]


@pytest.fixture(scope="module")
def pool():
    with WorkerPool(2, Keyer()) as shared:
        yield shared


def test_map_gives_what_one_process_would_in_input_order(pool):
    texts = [*chains(300), "C1CC", "C[C@H](N)O", "C[C@@H](N)O"]
    batches = [smiles(*texts[:7]), smiles(), smiles(*texts[7:]), Batch("graph6", ["Dhc", "!"])]
    levels = ["exact", "no-stereo"]
    results = list(pool.map(batches, levels))
    assert [batch for batch, _ in results] == batches
    for batch, got in results:
        expected = identify(batch, levels, Limits())
        assert (got.forms, got.digests) == (expected.forms, expected.digests)
        assert {i: repr(e) for i, e in got.errors.items()} == {
            i: repr(e) for i, e in expected.errors.items()
        }
    assert list(results[2][1].errors) == [293]


@pytest.mark.parametrize("size", [1, 2000])
def test_map_reads_only_a_bounded_way_ahead(pool, size):
    read = 0

    def endless():
        nonlocal read
        while True:
            read += 1
            yield Batch("graph6", ["A_"] * size)

    for consumed, _ in zip(range(80), pool.map(endless(), EXACT), strict=False):
        assert read - consumed <= (70 if size == 1 else 10)


def test_what_was_read_comes_before_the_readers_error(pool):
    def truncated():
        yield smiles("C")
        yield smiles("N")
        raise FormatError("cut short")

    got = []
    with pytest.raises(FormatError, match="cut short"):
        for batch, _ in pool.map(truncated(), EXACT):
            got += batch.texts
    assert got == ["C", "N"]


def test_a_slow_batch_comes_in_parts(faults):
    faults.slow_down(0.01)
    batch = smiles(*chains(40), "C1CC", *chains(20))
    with WorkerPool(1, Keyer()) as pool:
        parts = list(pool.map([batch], EXACT, patience=0.02))
    assert sum(len(part) > 0 for part, _ in parts) > 1
    assert [p for part, _ in parts for p in part.positions] == batch.positions
    assert [f for _, got in parts for f in got.forms[0]] == forms(*chains(40), None, *chains(20))
    assert [part.texts[i] for part, got in parts for i in got.errors] == ["C1CC"]


def test_only_a_record_that_fails_again_alone_is_rejected(faults, monkeypatch):
    monkeypatch.setattr(pool_module, "_GRACE_SECONDS", 0.7)
    guilty = [marked.CRASHES, marked.EXITS, marked.RAISES, marked.HANGS]
    unlucky = [marked.KILLED_ONCE, marked.FROZEN_ONCE, marked.KILLS_SUPERVISOR_ONCE]
    before = descendants()
    with WorkerPool(2, Keyer(Limits(timeout=0.3))) as pool:
        for text in guilty + unlucky:
            got = pool.submit(smiles("CO", text, "CN"), EXACT).result()
            assert got.forms[0] == forms("CO", None if text in guilty else text, "CN")
            if text in guilty:
                kind, words = {
                    marked.CRASHES: (WorkerError, "SIGSEGV"),
                    marked.EXITS: (WorkerError, "status 7"),
                    marked.RAISES: (ItemError, "IndexError"),
                    marked.HANGS: (TimeLimitError, "0.3 s"),
                }[text]
                assert type(got.errors[1]) is kind and words in str(got.errors[1])
        started = set(descendants()) - set(before)
    assert len(set(faults.attempts(marked.HANGS))) == 2
    assert not any(map(psutil.pid_exists, faults.attempts(marked.HANGS)))
    assert started and all_gone(started)


def test_threads_get_right_answers_while_workers_are_killed(faults):
    faults.slow_down(0.002)
    texts = chains(20)
    expected = forms(*texts)
    finished = threading.Event()
    before = set(descendants())

    answers = [0] * 4

    def ask(pool, number):
        while not finished.is_set():
            assert pool.submit(smiles(*texts), EXACT).result().forms[0] == expected
            answers[number] += 1

    def all_have_recovered(askers, earlier):
        """A second kill among the single tries after a first would rightly blame a record."""
        return any(asker.done() for asker in askers) or all(map(operator.gt, answers, earlier))

    with WorkerPool(2, Keyer()) as pool, ThreadPoolExecutor(4) as threads:
        askers = [threads.submit(ask, pool, number) for number in range(4)]
        try:
            for _ in range(6):
                workers = wait_for(
                    lambda: [p for p in set(descendants()) - before if p.ppid() != os.getpid()]
                )
                workers[0].send_signal(signal.SIGKILL)
                wait_for(lambda gone=workers[0]: not gone.is_running())
                wait_for(partial(all_have_recovered, askers, answers[:]))
        finally:
            finished.set()
        for asker in askers:
            asker.result()


def test_a_stuck_record_does_not_hold_up_other_requests_or_closing(faults):
    with WorkerPool(2, Keyer()) as pool:
        stuck = pool.submit(smiles(marked.HANGS), EXACT)
        [pid] = wait_for(lambda: faults.attempts(marked.HANGS))
        assert pool.submit(smiles("CO"), EXACT).result().forms[0] == forms("CO")
        assert not stuck.done()
        began = time.monotonic()
    assert time.monotonic() - began < Limits().timeout / 2
    assert not psutil.pid_exists(pid)
    with pytest.raises(WorkerError, match="closed"):
        stuck.result()
    with pytest.raises(WorkerError, match="closed"):
        pool.submit(smiles("C"), EXACT)


def test_logs_arrive_also_after_a_worker_died_in_mid_record(faults, caplog):
    with WorkerPool(1, Keyer()) as pool:
        pool.submit(smiles(marked.DIES_LOGGING_ONCE), EXACT).result()
        pool.submit(smiles(marked.LOGS, "C1CC"), EXACT).result()
    [replacement] = faults.attempts(marked.LOGS)
    heard = [(r.name, r.getMessage()) for r in caplog.records if r.process == replacement]
    assert ("canondb.test", "from a worker") in heard
    assert any(name.startswith("rdkit") and "unclosed ring" in text for name, text in heard)


def test_workers_that_cannot_start_are_an_error_and_reject_nothing(faults, monkeypatch):
    monkeypatch.setenv("FAULT_START", "1")
    with WorkerPool(1, Keyer()) as pool, pytest.raises(WorkerError, match="status 3"):
        list(pool.map([smiles("C")], EXACT))


def test_a_negative_number_of_workers_is_refused():
    with pytest.raises(UsageError, match="0 or more"):
        WorkerPool(-1, Keyer())
