"""Makes workers misbehave on the marked molecules of tests/ingest/faults.py.

Python imports this at start-up when its folder is on PYTHONPATH, so the faults happen in the real
worker processes, and canondb needs no hook for them.
"""

import os
import sys


def install(folder):
    import ctypes
    import logging
    import resource
    import signal
    import time

    from canondb import chem

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    real_identify, real_read = chem.native.identify, chem.read_declined
    delay = float(os.environ.get("FAULT_DELAY", 0))

    def attempt(text):
        """Note who is trying a marked molecule, and return how often it has been tried."""
        with open(os.path.join(folder, text), "a+") as notes:
            print(os.getpid(), file=notes, flush=True)
            notes.seek(0)
            return len(notes.readlines())

    def hang_in_rdkit():
        # RDKit tries every way to choose 20 of the carbons, and each time finds no xenon.
        from rdkit import Chem

        chain = Chem.MolFromSmiles("C" * 40)
        chain.HasSubstructMatch(Chem.MolFromSmarts("C." * 20 + "[Xe]"))
        raise AssertionError("RDKit was meant to be busy for years")

    def die_while_logging():
        for _ in range(200):
            logging.getLogger("canondb.test").warning("x" * 100_000)
        os.kill(os.getpid(), signal.SIGKILL)

    always = {
        "[101CH4]": lambda: ctypes.string_at(0),
        "[102CH4]": hang_in_rdkit,
        "[103CH4]": lambda: os._exit(7),
        "[104CH4]": lambda: [][0],
        "[105CH4]": lambda: time.sleep(3),
        "[106CH4]": lambda: logging.getLogger("canondb.test").warning("from %s", "a worker"),
    }
    once = {
        "[111CH4]": lambda: os.kill(os.getpid(), signal.SIGKILL),
        "[112CH4]": lambda: os.kill(os.getpid(), signal.SIGSTOP),
        "[113CH4]": lambda: (os.kill(os.getppid(), signal.SIGKILL), time.sleep(10)),
        "[114CH4]": die_while_logging,
    }

    def identify(texts, *rest):
        """The native reader declines an empty text, so the marked ones go on to RDKit."""
        time.sleep(delay * len(texts))
        return real_identify(["" if t in always or t in once else t for t in texts], *rest)

    def read_declined(text, *rest):
        if text in always or text in once:
            tries = attempt(text)
            if text in always or tries == 1:
                (always | once)[text]()
        return real_read(text, *rest)

    chem.native.identify, chem.read_declined = identify, read_declined


if "FAULT_RDKIT" in os.environ:
    from canondb import chem

    chem.rdkit_version = lambda: os.environ["FAULT_RDKIT"]

if "FAULT_SMALL_COMMITS" in os.environ and "ingest" in sys.orig_argv:
    from canondb.ingest import pipeline
    from canondb.store import sources

    pipeline.BATCH_RECORDS = sources.COMMIT_RECORDS = int(os.environ["FAULT_SMALL_COMMITS"])

if "FAULT_GRACE" in os.environ and "ingest" in sys.orig_argv:
    from canondb.workers import pool

    pool._GRACE_SECONDS = float(os.environ["FAULT_GRACE"])

if any("canondb.workers.supervisor" in argument for argument in sys.orig_argv):
    if "FAULT_START" in os.environ:
        os._exit(3)
    install(os.environ["FAULT_FOLDER"])
