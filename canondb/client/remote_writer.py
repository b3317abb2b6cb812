"""The writer of an ingest whose database is behind a server."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from canondb.background import in_background
from canondb.batch import Batch
from canondb.client import wire
from canondb.errors import UsageError
from canondb.limits import Limits
from canondb.results import IngestReport, StoredSource

if TYPE_CHECKING:
    from canondb.client.transport import Transport

#: Enough for the server to compute the keys of some batches while it writes another.
_IN_FLIGHT = 3
_REQUEST_BYTES = 4 << 20
#: How long Ctrl-C waits to learn what the server has stored.
_LAST_ANSWERS_SECONDS = 1.0


class _Sent(NamedTuple):
    send: Callable[[], dict[str, Any]]
    answer: Future[dict[str, Any]]


def labels_of(batch: Batch) -> dict[str, str]:
    """Return the fields that name a batch's label attributes, if it has a use for them."""
    vertex, edge = batch.labels
    return {"vertex_label": vertex, "edge_label": edge} if batch.uses_labels else {}


def columns_of(batch: Batch) -> dict[str, Any]:
    """Return the fields of a request that carry a batch."""
    return {
        "syntax": batch.syntax,
        "texts": batch.texts,
        "names": batch.names,
        "data": batch.data,
        "positions": batch.positions,
        "errors": batch.errors,
        **labels_of(batch),
        **({"reject_warnings": True, "notes": batch.notes} if batch.reject_warnings else {}),
    }


class RemoteWriter:
    """Sends a source's records in order. The server commits each batch with its checkpoint."""

    def __init__(
        self,
        transport: "Transport",
        name: str,
        format: str,
        fingerprint: bytes | None,
        limits: Limits,
        replaces: list[int] | None = None,
    ) -> None:
        self._transport = transport
        self._limits = wire.limits_to_json(limits)
        fields = {"name": name, "format": format, "fingerprint": fingerprint and fingerprint.hex()}
        if replaces is None:
            opened = transport.call("POST", "/sources", fields)
        else:
            opened = transport.call("POST", "/drafts", {**fields, "replaces": replaces})
        source = StoredSource.from_json(opened)
        self.source_id = source.id
        self.committed = source.committed
        self.finished = source.finished
        self.rejected: int = opened["rejected"]
        self.report = IngestReport(skipped=source.committed)
        self._next = source.committed
        self._sent: deque[_Sent] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if error is None:
            self.flush()
            return
        wait([sent.answer for sent in self._sent], _LAST_ANSWERS_SECONDS)
        for _, answer in self._sent:
            if answer.done() and not answer.exception():
                self._count(answer.result())
        self._sent.clear()

    def write(self, batch: Batch, identified: object = None) -> None:
        """Send the records that follow those sent so far."""
        for body in self._bodies(batch, self._next):
            while self._sent and (len(self._sent) >= _IN_FLIGHT or self._sent[0].answer.done()):
                self._collect()
            send = partial(self._transport.call, "POST", f"/sources/{self.source_id}/records", body)
            self._sent.append(_Sent(send, in_background(send)))
        self._next += len(batch)

    def flush(self) -> None:
        """Wait until all that was sent is committed."""
        while self._sent:
            self._collect()

    def finish(self) -> None:
        self.flush()
        fields = self._transport.call("POST", f"/sources/{self.source_id}/finish")
        self.rejected = fields["rejected"]
        self.finished = True

    def _bodies(self, batch: Batch, start: int) -> Iterator[bytes]:
        body = wire.dumps({"start": start, **columns_of(batch), **self._limits})
        fits = len(body) <= min(_REQUEST_BYTES, self._transport.max_body)
        if len(batch) == 1 or (fits and len(batch) <= wire.LARGEST_BATCH):
            yield body
            return
        half = len(batch) // 2
        yield from self._bodies(batch.slice(0, half), start)
        yield from self._bodies(batch.slice(half, len(batch)), start + half)

    def _collect(self) -> None:
        send, answer = self._sent[0]
        try:
            fields = answer.result()
        except UsageError:
            # It may have overtaken the batch before it, and been refused for leaving a gap.
            fields = send()
        self._sent.popleft()
        self._count(fields)

    def _count(self, fields: dict[str, Any]) -> None:
        report = IngestReport.from_json(fields)
        self.report += report
        self.committed += report.read + report.skipped
        self.rejected += report.rejected
