"""Having the workers of a cluster read a large plain file, where they can see it too.

The client still makes the fingerprint, and takes a span only if the worker has read the very
bytes that gave it. From the first span that fails, for whatever reason, the client reads on alone.
"""

import logging
import os
import pickle
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from canondb.batch import Batch
from canondb.errors import FormatError, LimitError
from canondb.formats import ReadOptions, Source, spans
from canondb.formats.spans import OpenSpan, Span
from canondb.ingest.inputs import Reader
from canondb.workers import dask_worker
from canondb.workers.dask import DaskPool, Keyed
from canondb.workers.logs import log_here

log = logging.getLogger(__name__)

SPAN_BYTES = 2**20


class _Read(NamedTuple):
    """A span as a worker has found it. Positions count from the span's start."""

    digest: bytes
    records: int
    extent: int
    batches: list[Keyed]
    warnings: list[str]
    log_records: list[dict[str, Any]]


def batches(
    pool: DaskPool, levels: Sequence[str], reader: Reader, size: int, skip: int
) -> Iterator[Batch]:
    """Yield what `reader.batches` would, with the forms wherever a worker did the reading."""
    if not isinstance(reader, Source) or not (left := deque(_spans_of(reader))):
        yield from reader.batches(size, skip)
        return
    done = before = 0
    # What an earlier run has stored is only counted.
    for found in _reading(pool, reader, list(left), (), size) if skip else ():
        if done + found.records > skip:
            break
        done, before = done + found.records, before + found.extent
        left.popleft()
    for found in _reading(pool, reader, list(left), levels, size):
        span = left.popleft()
        reader.input.advance((span.start + span.size) / span.file_size)
        for batch in found.batches:
            batch.positions = [position + before for position in batch.positions]
            stored, done = skip - done, done + len(batch)
            if stored < len(batch):
                yield batch.slice(stored, len(batch)) if stored > 0 else batch
        before += found.extent
    if left:
        log.info("%s: reading on here, since a worker could not read its share.", reader.name)
        reader.input.advance(0)
        yield from reader.batches(size, max(skip, done))


def _spans_of(source: Source) -> list[Span]:
    input = source.input
    if input.path is None or input.size is None or input.size < 2 * SPAN_BYTES:
        return []
    path = os.path.realpath(input.path)
    return [
        s
        for s in spans.cut(Span(path, input.name, input.size), input.options, SPAN_BYTES)
        if s.stop
    ]


def _reading(
    pool: DaskPool, source: Source, its: list[Span], levels: Sequence[str], size: int
) -> Iterator[_Read]:
    """Yield what the workers make of each span, up to the first that is of no use."""
    ours, options = source.input.seekable(), source.input.options
    calls = (partial(_read, pool.run, span, options, levels, size) for span in its)
    for span, answer in zip(its, pool.in_order(calls), strict=True):
        found: _Read | None = pickle.loads(answer)
        if found is None or found.digest != spans.digest_of(ours, span):
            return
        for message in found.warnings:
            source.input.warn(message)
        for fields in found.log_records:
            log_here(fields)
        yield found


def _read(
    run: dask_worker.Run, span: Span, options: ReadOptions, levels: Sequence[str], size: int
) -> bytes:
    """On a worker, read a span and compute its forms. Without `levels`, only count it."""
    warnings: list[str] = []
    try:
        with closing(OpenSpan(span, options, warnings.append)) as opened:
            read = [each.batch for each in opened.runs(size)]
    except (FormatError, LimitError):
        return pickle.dumps(None)
    if not opened.is_whole:
        return pickle.dumps(None)
    with dask_worker.hosted(run) as host:
        keyed = [Keyed.of(*pair) for pair in host.pool.map(read if levels else (), levels)]
    facts = opened.digest, sum(map(len, read)), opened.extent
    return pickle.dumps(_Read(*facts, keyed, warnings, host.drain_logs()))
