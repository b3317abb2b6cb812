"""The inputs of `key` and `lookup`: arguments first, then the records of files."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from canondb.batch import Batch
from canondb.cli import options
from canondb.cli.output import count, note, route_rdkit_logs, safe
from canondb.cli.progress import ProgressBar
from canondb.cli.summaries import clip, one_line
from canondb.errors import CanonDBError, FormatError
from canondb.syntaxes import Flagged, without_flag

if TYPE_CHECKING:
    from canondb.ingest.inputs import Input

_BATCH_RECORDS = 1000
#: The formats whose records fit in an argument and cannot be told from SMILES, with their syntax.
_SYNTAX_OF_FORMAT = {"graph6": "graph6", "sparse6": "graph6", "digraph6": "graph6"}
_ONE_WORD_SYNTAXES = ("smiles", "inchi", "graph6")


def query_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Pass `texts`, `files` and `reading`, for `Queries`."""
    command = options.read_options(command)
    command = click.option(
        "--file",
        "files",
        metavar="FILE",
        multiple=True,
        help="Take each record of this file or folder; - for stdin. May be repeated.",
    )(command)
    return click.argument("texts", metavar="[QUERY]...", nargs=-1)(command)


class Queries:
    """A command's inputs, and the count of those that were answered or failed."""

    def __init__(self, texts: Sequence[str], files: Sequence[str], reading: dict[str, Any]) -> None:
        if not texts and not files:
            raise click.UsageError("Give a QUERY, or --file FILE (- for stdin).")
        self._texts = [*map(Flagged, texts)] if reading.get("chiral_flag") else texts
        self._syntax = _SYNTAX_OF_FORMAT.get(reading.get("format", ""))
        self._files = files
        self._inputs: list[Input] = []
        self.read_with(reading)
        self.total = self.failed = 0

    def read_with(self, reading: dict[str, Any]) -> None:
        """Set how the files are read."""
        if self._files:
            from canondb.ingest.inputs import file_inputs

            self._inputs = file_inputs(self._files, reading)

    def workers(self, asked: int | None) -> int | None:
        """Return how many workers to use: starting any costs more than a few arguments do."""
        return 0 if asked is None and not self._inputs else asked

    @property
    def remain(self) -> bool:
        """Whether `batches` has anything to read."""
        return bool(self._texts or self._inputs)

    def take_texts(self) -> Batch:
        """Remove the arguments that the library reads as they are, and return them unparsed."""
        texts = [] if self._syntax else list(self._texts)
        self._texts = self._texts[len(texts) :]
        return Batch("", texts, [*texts], [None] * len(texts), [0] * len(texts))

    def batches(self, bar: ProgressBar) -> Iterator[Batch]:
        """Yield all inputs. An argument is named by its own text, and has no position."""
        for text in self._texts:
            yield self._argument(text)
        if not self._inputs:
            return
        from canondb.ingest.inputs import Estimate

        estimate, read = Estimate(self._inputs), max(self.total, len(self._texts))
        for source in self._inputs:
            before = read
            with source.open() as reader:
                for batch in reader.batches(_BATCH_RECORDS):
                    read += len(batch)
                    estimate.reading(source, read - before, *reader.progress())
                    unread = estimate.unread()
                    bar.counted(self.total, None if unread is None else read + unread)
                    yield batch
            estimate.passed(source)
        if not read:
            raise FormatError(f"{self._inputs[0].name} holds no records.")

    def _argument(self, text: str) -> Batch:
        from canondb.formats import batches_of

        if self._syntax:
            return Batch(self._syntax, [text], [text], [None], [0])
        route_rdkit_logs()
        [batch] = batches_of([(text, text)], 1)
        batch.positions = [0]
        return batch

    def fields(self, batch: Batch, index: int) -> dict[str, Any]:
        """Count an input, and return the fields that begin its line of JSON."""
        self.total += 1
        return {"name": batch.names[index], "position": batch.positions[index] or None}

    def failure(self, batch: Batch, index: int, error: CanonDBError, quiet: bool) -> str:
        """Count an input that has no key, say so on stderr unless `quiet`, and return why."""
        self.failed += 1
        reason = str(error)
        if not batch.positions[index] and os.path.exists(batch.texts[index]):
            reason += " To read the file of that name, use --file."
        if not quiet:
            note(f"Error: {describe(batch, index, reason)}")
        return reason

    def conclude(self) -> None:
        """Count the failures on stderr, and exit with status 2 if nothing else came out."""
        if self.failed and self.total > 1:
            note(f"{self.failed:,} of {count(self.total, 'input')} had no key.")
        if self.failed == self.total:
            raise click.exceptions.Exit(2)


def warning_fields(batch: Batch, index: int, found: Sequence[str], quiet: bool) -> dict[str, Any]:
    """Return an input's warnings as fields of JSON, and say them on stderr unless `quiet`."""
    if not found:
        return {}
    if not quiet:
        note(f"Warning: {describe(batch, index, ' '.join(found))}")
    return {"warnings": list(found)}


def label_of(batch: Batch, index: int) -> str:
    """Return what stands for an input in plain output: its name, or else its text or position."""
    text = batch.texts[index]
    is_short = text and "\n" not in text and without_flag(batch.syntax) in _ONE_WORD_SYNTAXES
    position = batch.positions[index]
    return batch.names[index] or (text if is_short or not position else f"#{position}")


def describe(batch: Batch, index: int, remark: str) -> str:
    """Return a remark on an input, with enough to find it in its file."""
    label, position = safe(clip(label_of(batch, index))), batch.positions[index]
    place = f"#{position} ({label})" if position and label != f"#{position}" else label
    return f"{place}: {one_line(remark)}"
