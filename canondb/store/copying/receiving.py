"""Taking in a copy, in whichever of the two ways suits the target."""

import os
from collections.abc import Callable, Iterable
from contextlib import closing

from canondb.files import temporary_folder
from canondb.results import CopyReport, Mapped
from canondb.store.copying.clone import clone, is_vacant
from canondb.store.copying.merge import merge
from canondb.store.copying.snapshot import from_lines, frozen, snapshot_of
from canondb.store.core import Store
from canondb.store.maintenance.sweep import Sweep
from canondb.store.state import Transaction
from canondb.store.targets import open_backend


def receive(
    source: Store,
    job: Sweep,
    mapped: Mapped,
    relayed: bool = False,
    check: Callable[[], None] | None = None,
) -> CopyReport:
    """Copy a store to the job's. If it is `relayed`, it is itself a copy that is only passed on.

    `check` runs before any stored key is taken over.
    """
    target = job.store
    target.backend.require_writable()
    if check and target.backend.read(lambda session: is_vacant(Transaction(session, False))):
        check()
    with frozen(source) as tx:
        origin = None if relayed else source.backend.identity(tx.session)
        report = clone(snapshot_of(tx, origin), target, job.progress)
        return report or merge(tx, origin, job, mapped)


def receive_lines(lines: Iterable[bytes], job: Sweep, mapped: Mapped) -> CopyReport:
    """Do the same for a snapshot that comes from a server."""
    job.store.backend.require_writable()
    snapshot = from_lines(lines)
    if report := clone(snapshot, job.store, job.progress):
        return report
    # A merge joins tables, which a stream cannot do.
    with (
        temporary_folder() as folder,
        closing(open_backend(os.path.join(folder, "copy.db"), True, False)) as backend,
    ):
        staged = Store(backend, job.store.scheme, create=True)
        clone(snapshot, staged, job.progress)
        return receive(staged, job, mapped, relayed=True)
