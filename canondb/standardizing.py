"""Standardized structures for the jobs that write them: `key`, `dedup` and `export`."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

from canondb.batch import Batch, Identified
from canondb.conversion import KeyerWork, Skip
from canondb.digests import format_key
from canondb.errors import CanonDBError, ItemError, UsageError
from canondb.formats.entries import Entry
from canondb.formats.limits import MAX_BATCH_CHARS
from canondb.identify.keyer import Keyer
from canondb.syntaxes import MOLECULE_SYNTAXES
from canondb.workers.pool import WorkerPool
from canondb.workers.work import Work

T = TypeVar("T")

#: From here on, workers save more time than they take to start.
_MOST_WRITTEN_HERE = 2000
_ENTRIES_AT_ONCE = 1000


class _KeysAndSmiles(KeyerWork):
    """A pool's work, to be given its levels twice. The second half of its forms are SMILES."""

    def __call__(self, batch: Batch, levels: Sequence[str]) -> Identified:
        levels = levels[: len(levels) // 2]
        found = self.keyer(batch, levels)
        keyed = replace(batch, errors={index: str(why) for index, why in found.errors.items()})
        for level in levels:
            found.forms.append(_encoded(self.keyer.smiles(keyed, level)))
            found.digests.append([None] * len(batch))
        return found


class _Smiles(KeyerWork):
    """A pool's work, whose forms are SMILES. A record that gets none has an error."""

    def __call__(self, batch: Batch, levels: Sequence[str]) -> Identified:
        found = Identified.blank(1, len(batch))
        found.forms[0] = _encoded(self.keyer.smiles(batch, levels[0], found.errors))
        if batch.syntax not in MOLECULE_SYNTAXES:
            why = ItemError("It is a graph, and only a molecule has one.")
            found.errors = dict.fromkeys(range(len(batch)), why)
        return found


def _encoded(texts: Iterable[str | None]) -> list[bytes | None]:
    return [None if text is None else text.encode() for text in texts]


def _decoded(column: Iterable[bytes | None]) -> list[str | None]:
    return [None if text is None else text.decode() for text in column]


def work_for(keyer: Keyer, levels: Sequence[str], smiles: bool) -> tuple[Work, list[str]]:
    """Return what a pool runs, and at which levels, for keys alone or with their `smiles`."""
    return (_KeysAndSmiles(keyer), [*levels, *levels]) if smiles else (keyer, [*levels])


def columns_of(found: Identified, smiles: bool) -> list[list[str | None]]:
    """Return the outcome of that work: for each level the keys, and then any SMILES."""
    levels = len(found.forms) // (2 if smiles else 1)
    columns = []
    for place in range(levels):
        columns.append([format_key(digest) if digest else None for digest in found.digests[place]])
        if smiles:
            columns.append(_decoded(found.forms[levels + place]))
    return columns


def standard_level(standardize: bool, level: str) -> str | None:
    """Return the level at which a caller wants structures written, or None for the originals."""
    if isinstance(standardize, str):
        raise UsageError(f"standardize is True or False. Give the level as level={standardize!r}.")
    return level if standardize else None


def standardized(
    batches: Iterable[tuple[T, Batch]], level: str, keyer: Keyer, workers: int | None
) -> Generator[tuple[T, list[str | None], dict[int, CanonDBError]], None, None]:
    """Yield what comes with each batch, its SMILES, and why any of these is None.

    The records have had a key before, so reading them again in this process is safe.
    """
    work, remaining, done = _Smiles(keyer), iter(batches), 0
    for tag, batch in remaining:
        found = work(batch, [level])
        yield tag, _decoded(found.forms[0]), found.errors
        if (done := done + len(batch)) > _MOST_WRITTEN_HERE:
            break
    else:
        return
    tags: deque[T] = deque()

    def noted() -> Iterator[Batch]:
        for tag, batch in remaining:
            tags.append(tag)
            yield batch

    with WorkerPool(workers, work) as pool:
        for _, found in pool.map(noted(), [level]):
            yield tags.popleft(), _decoded(found.forms[0]), found.errors


def refuse(entry: Entry, error: CanonDBError, skip: Skip | None) -> None:
    """Raise `Unwritable` for a record without a standardized structure, or pass it to `skip`."""
    advice = "Without --standardize, it keeps its original text."
    why = str(error).removesuffix(" Use the original text.")
    refusal = entry.refusal("a standardized structure", why[:1].lower() + why[1:], advice=advice)
    if skip is None:
        raise refusal from error
    skip(entry, refusal)


def standardized_entries(
    entries: Iterable[Entry], level: str, keyer: Keyer, skip: Skip | None
) -> Generator[Entry, None, None]:
    """Yield each entry with its standardized SMILES in place of its text."""
    with closing(standardized(_batched(entries), level, keyer, None)) as outcomes:
        for group, texts, errors in outcomes:
            for index, (entry, text) in enumerate(zip(group, texts, strict=True)):
                if text is None:
                    refuse(entry, errors[index], skip)
                else:
                    yield replace(entry, syntax="smiles", text=text)


def _batched(entries: Iterable[Entry]) -> Iterator[tuple[list[Entry], Batch]]:
    for syntax, alike in groupby(entries, lambda entry: entry.syntax):
        group, weight = [], 0
        for entry in alike:
            group.append(entry)
            weight += len(entry.text)
            if len(group) == _ENTRIES_AT_ONCE or weight > MAX_BATCH_CHARS:
                yield group, Batch(syntax, [each.text for each in group])
                group, weight = [], 0
        if group:
            yield group, Batch(syntax, [each.text for each in group])
