"""The requests that store many files of one record each on a server."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from canondb.batch import Batch
from canondb.client import wire
from canondb.client.remote_writer import columns_of
from canondb.limits import Limits
from canondb.results import IngestReport

if TYPE_CHECKING:
    from canondb.client.transport import Transport


def _post(
    transport: "Transport", path: str, body_of: Callable[[int, int], object], start: int, stop: int
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Send a range of files in requests that the server takes. Yield each start and answer."""
    body, count = wire.dumps(body_of(start, stop)), stop - start
    if count <= 1 or (len(body) <= transport.max_body and count <= wire.LARGEST_BATCH):
        yield start, transport.call("POST", path, body)
    else:
        yield from _post(transport, path, body_of, start, start + count // 2)
        yield from _post(transport, path, body_of, start + count // 2, stop)


def find(transport: "Transport", contents: Sequence[bytes]) -> list[dict[str, Any]]:
    def body(start: int, stop: int) -> object:
        return {"fingerprints": [each.hex() for each in contents[start:stop]]}

    answers = _post(transport, "/files/find", body, 0, len(contents))
    return [source for _, answer in answers for source in answer["sources"]]


def open_all(transport: "Transport", files: Sequence[tuple[str, str, bytes]]) -> list[int]:
    fields = [{"name": n, "format": f, "fingerprint": mark.hex()} for n, f, mark in files]
    answers = _post(transport, "/files", lambda i, j: {"files": fields[i:j]}, 0, len(files))
    return [id for _, answer in answers for id in answer["ids"]]


def fill(
    transport: "Transport", sources: Sequence[int], batch: Batch, limits: Limits
) -> dict[str, Any]:
    def body(start: int, stop: int) -> object:
        columns = columns_of(batch.slice(start, stop))
        return {"sources": sources[start:stop], **columns, **wire.limits_to_json(limits)}

    report = IngestReport()
    positions: dict[str, list[int]] = {"skipped": [], "rejected": []}
    for start, answer in _post(transport, "/files/records", body, 0, len(batch)):
        report += IngestReport.from_json(answer["report"])
        for kind, found in positions.items():
            found += [start + index for index in answer[kind]]
    return {"report": report.to_json(), **positions}
