"""Drawing in a worker process: RDKit's layout has no time limit, and keeps the GIL."""

from collections.abc import Sequence
from functools import lru_cache

from canondb.batch import DEFAULT_LABELS, Batch, Identified
from canondb.display import drawing
from canondb.limits import Limits
from canondb.workers.pool import WorkerPool


class _Drawing:
    """A pool's work, whose "form" is a picture's URL."""

    name = "drawing"
    limits = Limits(timeout=1.0)

    def __call__(self, batch: Batch, levels: Sequence[str]) -> Identified:
        urls = (drawing.picture(text, batch.syntax, batch.labels) for text in batch.texts)
        return Identified([[url.encode() if url else None for url in urls]], [[None] * len(batch)])

    def prepare(self) -> None:
        drawing.picture("C", "smiles")  # Imports RDKit before any clock runs.

    def environment(self) -> str:
        return self.name


class Artist:
    """Gives what `drawing.picture` does, or None if that hangs or crashes. For one thread."""

    def __init__(self, workers: int) -> None:
        self._workers = min(workers, 1)
        self._pool: WorkerPool | None = None
        self._remembered = lru_cache(maxsize=256)(self._draw)

    def picture(
        self, text: str, syntax: str, labels: tuple[str, str] = DEFAULT_LABELS
    ) -> str | None:
        return self._remembered(text, syntax, labels) if drawing.is_small(text, syntax) else None

    def _draw(self, text: str, syntax: str, labels: tuple[str, str]) -> str | None:
        self._pool = self._pool or WorkerPool(self._workers, _Drawing(), hangs=1)
        url = self._pool.submit(Batch(syntax, [text], labels=labels), [""]).result().forms[0][0]
        return url.decode() if url else None

    def close(self) -> None:
        if self._pool:
            self._pool.close()
