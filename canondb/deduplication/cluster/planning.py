"""From the names of the inputs to pieces whose records are counted, and so have their numbers."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from canondb.database import Database
from canondb.deduplication.cluster.pieces import Chunk, Piece, checksum_of, read
from canondb.deduplication.files import Shape, shape_of
from canondb.errors import CanonDBError, CanonDBWarning, FormatError, UsageError
from canondb.formats import ReadOptions, expand, spans, storage
from canondb.formats.registry import by_extension
from canondb.formats.spans import OpenSpan, Span
from canondb.workers.dask import Cluster

#: A piece has about so many bytes: fewer, to give each thread several, and never very few.
MOST_BYTES, LEAST_BYTES = 2**24, 2**20
CHUNK_RECORDS = 400_000
_CHUNK_CHARACTERS = 2**25
_MOST_FILES = 1000


@dataclass
class Survey:
    """What a first reading of a piece has found."""

    chunks: list[Chunk] = field(default_factory=list)
    shapes: list[Shape] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: That of the first record which its reader did not refuse.
    syntax: str | None = None
    #: Those of its last span.
    extent: int = 0
    is_whole: bool = True
    error: CanonDBError | None = None


class Plan(NamedTuple):
    """The pieces of a job in input order, each with its chunks."""

    pieces: list[tuple[Piece, list[Chunk]]]
    shapes: list[Shape]
    syntax: str | None
    #: The number of records in each group of inputs.
    sizes: list[int]

    @property
    def chunks(self) -> list[Chunk]:
        return [chunk for _, chunks in self.pieces for chunk in chunks]


def files_of(sources: Any, options: ReadOptions) -> list[Span]:
    """Return the files that paths and URLs name, in the order of a local run."""
    given = [sources] if isinstance(sources, str | os.PathLike) else sources
    given = list(given) if isinstance(given, Iterable) and not hasattr(given, "columns") else [None]
    if not all(isinstance(each, str | os.PathLike) and each != "-" for each in given):
        raise UsageError("A cluster reads files, folders and URLs. Write this input to a file.")
    files: list[Span] = []
    paths: list[str] = []
    for name in chain(map(os.fsdecode, given), [None]):
        if name is not None and not storage.is_url(name.removeprefix("file://")):
            paths.append(name.removeprefix("file://"))
            continue
        for path in expand(paths, options):
            if not (os.path.isfile(path) or os.path.isdir(path)):
                raise UsageError(f"A cluster reads its input more than once, but {path} is a pipe.")
            files.append(Span(os.path.abspath(path), str(path), os.path.getsize(path)))
        files, paths = files + ([] if name is None else _at_url(name)), []
    return files


def _at_url(url: str) -> list[Span]:
    """Return a file, or those files of a folder whose extensions tell their formats."""
    with storage.system_of(url, "open") as (system, path):
        if (facts := system.info(path))["type"] != "directory":
            return [Span(url, url, facts.get("size") or 0)]
        inside = system.find(path, detail=True)
    found = [
        Span(f"{url.rstrip('/')}/{name}", f"{url.rstrip('/')}/{name}", inside[each]["size"] or 0)
        for each in sorted(inside, key=lambda each: each.split("/"))
        if by_extension(name := each.removeprefix(path).lstrip("/")) and "/." not in f"/{name}"
    ]
    if not found:
        raise FormatError(f"The folder {url} has no file whose extension tells its format.")
    return found


def address_of(given: Any, db: Database) -> str:
    """Return what a worker connects to, to reach the database that the caller was `given`."""
    return os.path.abspath(db.path) if db.path else given if isinstance(given, str) else db.location


def plan(cluster: Cluster, groups: Sequence[list[Span] | str], options: ReadOptions) -> Plan:
    """Have the workers cut and count each group of files, or the database at an address."""
    files = [span for group in groups if not isinstance(group, str) for span in group]
    share = sum(span.size for span in files) // (4 * cluster.threads())
    size = min(MOST_BYTES, max(LEAST_BYTES, share))
    large = list(dict.fromkeys(span for span in files if span.size > 1.25 * size))
    calls = [partial(spans.cut, span, options, size) for span in large]
    cuts = dict(zip(large, cluster.each("cut", calls), strict=True))
    grouped = [
        [Piece((), group)]
        if isinstance(group, str)
        else _bundled(chain.from_iterable(cuts.get(span, [span]) for span in group), size)
        for group in groups
    ]
    surveys: dict[Piece, Survey] = {}
    while fresh := list(dict.fromkeys(p for p in chain(*grouped) if p not in surveys)):
        found = cluster.each(
            "count", [partial(_survey, piece, options, CHUNK_RECORDS) for piece in fresh]
        )
        surveys.update(zip(fresh, found, strict=True))
        grouped = [_mended(pieces, surveys) for pieces in grouped]
    used = [surveys[piece] for piece in chain(*grouped)]
    for message in dict.fromkeys(message for survey in used for message in survey.warnings):
        warnings.warn(message, CanonDBWarning, stacklevel=1)
    shapes: list[Shape] = []
    for shape in (shape for survey in used for shape in survey.shapes):
        shapes += [] if shape in shapes else [shape]
    return Plan(
        _numbered(chain(*grouped), surveys),
        shapes,
        next((survey.syntax for survey in used if survey.syntax), None),
        [sum(chunk.size for p in pieces for chunk in surveys[p].chunks) for pieces in grouped],
    )


def _bundled(all_spans: Iterable[Span], size: int) -> list[Piece]:
    """Give each span of a large file a piece of its own, and gather small files."""
    bundles: list[list[Span]] = []
    room = 0
    for span in all_spans:
        if span.stop is not None or span.size >= room or len(bundles[-1]) == _MOST_FILES:
            bundles.append([])
            room = size if span.stop is None else 0
        bundles[-1].append(span)
        room -= span.size
    return [Piece(tuple(bundle)) for bundle in bundles]


def _survey(piece: Piece, options: ReadOptions, most: int) -> Survey:
    survey = Survey()
    chunk = empty = Chunk(0, 0, 0, 0, 0, 0, False)

    def ended(opened: OpenSpan) -> None:
        if (shape := shape_of(opened.source)) and shape not in survey.shapes:
            survey.shapes.append(shape)
        survey.extent, survey.is_whole = opened.extent, opened.is_whole

    try:
        for _, _, run in read(piece, options, survey.warnings.append, ended):
            batch = run.batch
            if chunk.size >= most or chunk.characters >= _CHUNK_CHARACTERS:
                survey.chunks.append(chunk)
                chunk = empty._replace(skip=chunk.skip + chunk.size)
            chunk = chunk._replace(
                size=chunk.size + len(batch),
                characters=chunk.characters + sum(map(len, batch.texts)),
                checksum=checksum_of(run, chunk.checksum),
            )
            if survey.syntax is None and len(batch.errors) < len(batch):
                survey.syntax = batch.syntax
    except CanonDBError as error:
        survey.error = error.with_traceback(None)
    if chunk.size:
        survey.chunks.append(chunk._replace(is_last=True))
    return survey


def _mended(pieces: list[Piece], surveys: dict[Piece, Survey]) -> list[Piece]:
    """Undo each cut that fell inside a record. Raise the first error that is not due to a cut."""
    mended: list[Piece] = []
    is_open, abandoned = False, None
    for piece in pieces:
        survey = surveys[piece]
        span = piece.spans[0] if piece.spans and piece.spans[0].stop is not None else None
        if span is None:
            if survey.error:
                raise survey.error
            mended.append(piece)
        elif span.start and span.path == abandoned:
            continue
        elif is_open:
            mended[-1] = Piece((spans.joined([mended[-1].spans[0], span]),))
        elif survey.error:
            # Read in one go, the file gives the error with the right line, as in a local run.
            if span.start:
                while mended.pop().spans[0].start:
                    pass
            mended.append(Piece((Span(span.path, span.name, span.file_size),)))
            is_open, abandoned = False, span.path
            continue
        else:
            mended.append(piece)
        is_open, abandoned = not survey.is_whole, None
    return mended


def _numbered(
    pieces: Iterable[Piece], surveys: dict[Piece, Survey]
) -> list[tuple[Piece, list[Chunk]]]:
    numbered = []
    place = start = before = 0
    for piece in pieces:
        survey, chunks = surveys[piece], []
        before = before if piece.spans and piece.spans[0].start else 0
        if before:
            piece = Piece((piece.spans[0]._replace(before=before),))
        before += survey.extent
        for chunk in survey.chunks:
            chunks.append(chunk._replace(place=place, start=start))
            place, start = place + 1, start + chunk.size
        if chunks:
            numbered.append((piece, chunks))
    return numbered
