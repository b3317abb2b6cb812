"""Bringing records into the syntax of the file that is being written, within a time limit.

RDKit cannot be interrupted, and takes minutes to lay out a large molecule. So all but small ones
are converted in worker processes, which can be killed.
"""

import io
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from canondb.batch import Batch, Identified
from canondb.errors import CanonDBError, ItemError, LimitError, TimeLimitError
from canondb.formats import sdf
from canondb.formats.entries import Entry, Unwritable
from canondb.formats.limits import MAX_BATCH_CHARS
from canondb.formats.registry import Format
from canondb.formats.spelling import split_structure
from canondb.identify.keyer import Keyer
from canondb.levels import EXACT
from canondb.limits import Limits
from canondb.syntaxes import MOLECULE_SYNTAXES, without_flag
from canondb.workers.pool import WorkerPool

#: A molecule of at most so many characters, or lines of a mol block, takes milliseconds.
_SMALL = 120
#: One of more than so many goes to a worker alone, so that its timeout runs only once.
_LARGE = 1000
#: From here on, workers save more time than they take to start.
_MOST_CONVERTED_HERE = 1000
_ENTRIES_AT_ONCE = 250

#: Takes each entry that is left out, with the refusal that it would have caused.
Skip = Callable[[Entry, Unwritable], None]


@dataclass(frozen=True)
class KeyerWork:
    """What a pool asks of any work that is done with a keyer."""

    keyer: Keyer

    @property
    def name(self) -> str:
        return self.keyer.name

    @property
    def limits(self) -> Limits:
        return self.keyer.limits

    def prepare(self) -> None:
        self.keyer.prepare()

    def environment(self) -> str:
        return self.keyer.environment()


class _Conversion(KeyerWork):
    """A pool's work. Its one "level" is the syntax to write, if any, and a "form" the text."""

    def __call__(self, batch: Batch, levels: Sequence[str]) -> Identified:
        result, to = Identified.blank(1, len(batch)), levels[0] or batch.syntax
        for index, text in enumerate(batch.texts):
            try:
                result.forms[0][index] = self._convert(text, batch.syntax, to).encode()
            except (ItemError, LimitError) as error:
                result.errors[index] = error.with_traceback(None)
        return result

    def _convert(self, text: str, syntax: str, to: str) -> str:
        from canondb.chem.writing import convert

        text = convert(text, syntax, to) if syntax != to else text
        bare = _bare(text, to)
        if bare.rstrip() != text.rstrip():
            found = self.keyer(Batch(to, [text, bare]), [EXACT])
            if found.errors:
                raise found.errors[min(found.errors)]
            if found.forms[0][0] != found.forms[0][1]:
                raise ItemError("its text would be read back as another molecule")
        return bare


def _bare(text: str, syntax: str) -> str:
    """Return a molecule's text without the name or fields that may follow it."""
    if without_flag(syntax) == "molblock":
        return sdf.bare_block(text)
    return text if syntax == "mol-json" else split_structure(text)[0]


def _size(text: str, syntax: str) -> int:
    return text.count("\n") if without_flag(syntax) == "molblock" else len(text)


@dataclass(slots=True)
class _Group:
    """Consecutive entries. `batch` has the texts of those, at `indices`, that need chemistry."""

    entries: list[Entry]
    indices: list[int]
    batch: Batch


def _groups(entries: Iterable[Entry], format: Format) -> Iterator[_Group]:
    group, weight = _Group([], [], Batch("")), 0
    for entry in entries:
        text, syntax = entry.text, entry.syntax
        needy = syntax in MOLECULE_SYNTAXES and format.holds != "graphs"
        if needy and format.syntax in (None, syntax):
            bare = _bare(text, syntax)
            if not (needy := bare.rstrip() != text.rstrip()):
                entry.text = bare
        alone = needy and _size(text, syntax) > _LARGE
        if needy and group.batch and (alone or syntax != group.batch.syntax):
            yield group
            group, weight = _Group([], [], Batch("")), 0
        if needy:
            group.indices.append(len(group.entries))
            group.batch.syntax = syntax
            group.batch.texts.append(text)
        group.entries.append(entry)
        weight += len(text)
        if alone or len(group.entries) == _ENTRIES_AT_ONCE or weight > MAX_BATCH_CHARS // 8:
            yield group
            group, weight = _Group([], [], Batch("")), 0
    yield group


def _outcomes(
    groups: Iterator[_Group], format: Format, work: _Conversion, workers: int | None
) -> Iterator[tuple[_Group, Identified]]:
    """Convert in this process while that is safe and no slower, and from there on in workers."""
    target, done = [format.syntax or ""], 0
    for group in groups:
        batch = group.batch
        large = any(_size(text, batch.syntax) > _SMALL for text in batch.texts)
        if large or (done > _MOST_CONVERTED_HERE and workers != 0):
            break
        done += len(batch)
        yield group, work(batch, target)
    else:
        return
    waiting: deque[_Group] = deque()

    def batches() -> Iterator[Batch]:
        for each in chain([group], groups):
            waiting.append(each)
            yield each.batch

    with WorkerPool(1 if workers == 0 else workers, work, hangs=1) as pool:
        for _, outcome in pool.map(batches(), target):
            yield waiting.popleft(), outcome


def writable(
    entries: Iterable[Entry],
    format: Format,
    keyer: Keyer,
    workers: int | None = None,
    skip: Skip | None = None,
) -> Generator[Entry, None, None]:
    """Yield each molecule in the format's syntax, and each graph as it is.

    One that the format cannot hold raises `Unwritable`, unless there is a `skip` to take it.
    """
    for group, outcome in _outcomes(_groups(entries, format), format, _Conversion(keyer), workers):
        errors = {group.indices[at]: error for at, error in outcome.errors.items()}
        texts = dict(zip(group.indices, outcome.forms[0], strict=True))
        for index, entry in enumerate(group.entries):
            try:
                _check(entry, format, errors.get(index), keyer.limits, thorough=skip is not None)
            except Unwritable as refusal:
                if skip is None:
                    raise
                skip(entry, refusal)
                continue
            if (text := texts.get(index)) is not None:
                entry = replace(entry, syntax=format.syntax or entry.syntax, text=text.decode())
            yield entry


def _check(
    entry: Entry, format: Format, error: CanonDBError | None, limits: Limits, thorough: bool
) -> None:
    is_molecule = entry.syntax in MOLECULE_SYNTAXES
    if format.holds == ("graphs" if is_molecule else "molecules"):
        raise entry.refusal(format.name, f"it is a {'molecule' if is_molecule else 'graph'}")
    if isinstance(error, TimeLimitError):
        why = f"converting it takes longer than the timeout of {limits.timeout:g} s"
        raise entry.refusal(format.name, why) from error
    if error is not None:
        raise entry.refusal(format.name, str(error)) from error
    if thorough and not is_molecule and format.write is not None:
        # A writer refuses a graph only when it gets there, and cannot go on after that.
        format.write([entry], io.BytesIO(), entry.labels)
