"""Real processes, and molecules on which their workers misbehave (see site/sitecustomize.py)."""

import itertools
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

import canondb

CRASHES = "[101CH4]"
HANGS = "[102CH4]"
EXITS = "[103CH4]"
RAISES = "[104CH4]"
TAKES_3_SECONDS = "[105CH4]"
LOGS = "[106CH4]"
KILLED_ONCE = "[111CH4]"
FROZEN_ONCE = "[112CH4]"
KILLS_SUPERVISOR_ONCE = "[113CH4]"
DIES_LOGGING_ONCE = "[114CH4]"

COMMAND = [sys.executable, "-m", "canondb"]


class Faults:
    """Arms the faults in every process that is started from now on."""

    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self._monkeypatch = monkeypatch
        folder.mkdir()
        monkeypatch.setenv("PYTHONPATH", str(Path(__file__).with_name("site")), os.pathsep)
        monkeypatch.setenv("FAULT_FOLDER", str(folder))

    def slow_down(self, seconds):
        """Make every record take longer, at no cost in CPU time."""
        self._monkeypatch.setenv("FAULT_DELAY", str(seconds))

    def commit_every(self, records):
        """Make an ingest command spend much of its time in transactions."""
        self._monkeypatch.setenv("FAULT_SMALL_COMMITS", str(records))

    def grace(self, seconds):
        """Set how long past its timeout an ingest command waits for a worker."""
        self._monkeypatch.setenv("FAULT_GRACE", str(seconds))

    def attempts(self, molecule):
        """Return the id of each process that has tried a marked molecule."""
        path = self.folder / molecule
        return [int(pid) for pid in path.read_text().split()] if path.exists() else []


def chains(count):
    """Return distinct small molecules. Their ends differ, so none is another one backwards."""
    middles = itertools.product("CNOS", repeat=8)
    return ["F" + "".join(atoms) + "Cl" for atoms in itertools.islice(middles, count)]


def write_smiles(path, molecules):
    path.write_text("".join(f"{text} {path.stem}-{i}\n" for i, text in enumerate(molecules, 1)))
    return path


#: What `start` has started during the current test.
started = []


def start(*arguments, **options):
    """Start the real command, in a process group of its own as a shell would."""
    process = subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )
    started.append(process)
    return process


def report_of(process):
    """Wait for a successful `ingest --json`, and return its line."""
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    return json.loads(out)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.02)
    return value


def stored(target):
    """Return how many inputs a database holds that another process may still be making."""
    try:
        with canondb.connect(target, read_only=True) as db:
            stats = db.stats()
    except canondb.CanonDBError:
        return 0
    return stats.records + stats.rejected


def descendants(pid=None):
    return psutil.Process(pid).children(recursive=True)


def all_gone(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def contents(db):
    """Return all that a database holds, ids included, in a form that can be compared."""
    return [
        [row.to_json() for row in rows]
        for rows in (db.records(), db.rejects(), db.sources(), [db.stats()])
    ]
