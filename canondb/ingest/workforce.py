"""Who computes the keys of an ingest: worker processes, or a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from canondb.batch import Batch
from canondb.identify.keyer import Keyer
from canondb.ingest.inputs import Reader
from canondb.workers.pool import WorkerPool, check_alone

if TYPE_CHECKING:
    from canondb.workers.dask import DaskPool


#: Gives a reader's batches of some size, after some records.
Reading = Callable[[Reader, int, int], Iterator[Batch]]


def read_here(reader: Reader, size: int, skip: int) -> Iterator[Batch]:
    return reader.batches(size, skip)


class Workforce:
    """The user's choice of `workers` or `dask`. Leaving its `with` block ends what it started."""

    def __init__(self, workers: int | None = None, dask: Any = None) -> None:
        check_alone(workers, dask)
        self.workers, self.dask = workers, dask
        self._local: WorkerPool | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._local is not None:
            self._local.close()

    def start(self) -> None:
        """Start any processes now, so that they import while the caller opens its database."""
        if self.dask is None:
            self.pool(Keyer())

    def pool(self, keyer: Keyer) -> "WorkerPool | DaskPool":
        """Return the pool, which runs `keyer` from now on."""
        if self.dask is not None:
            from canondb.workers.dask import DaskPool

            return DaskPool(self.dask, keyer)
        self._local = self._local or WorkerPool(self.workers, keyer)
        self._local.work = keyer
        return self._local

    def reading(self, pool: "WorkerPool | DaskPool", levels: Sequence[str]) -> Reading:
        """Return how the inputs are read for `pool`: a cluster reads what it can itself."""
        if isinstance(pool, WorkerPool):
            return read_here
        from canondb.ingest import shared_files

        return partial(shared_files.batches, pool, levels)
