"""What a writer is given."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from canondb.batch import DEFAULT_LABELS
from canondb.errors import FormatError
from canondb.formats.limits import shown

if TYPE_CHECKING:
    from canondb.graph import Graph


class Unwritable(FormatError):
    """A record that a format cannot hold."""

    #: Which record it is and why, without the advice.
    reason = ""


@dataclass(slots=True)
class Entry:
    """One record on its way into a file."""

    syntax: str
    text: str
    name: str | None
    data: dict[str, Any] | None
    #: Where it comes from, for a message: "record 7".
    origin: str
    labels: tuple[str, str] = DEFAULT_LABELS
    parsed: "Graph | None" = None
    #: For a record of a file, that file's name and the position in it.
    place: tuple[str, int] = ("", 0)

    @property
    def graph(self) -> "Graph":
        """The graph, for an entry that is no molecule."""
        if self.parsed is None:
            from canondb.formats.graphs import parse_graph

            self.parsed = parse_graph(self.text, self.syntax, self.labels)
        return self.parsed

    def refusal(
        self,
        format: str,
        why: str,
        skippable: bool = True,
        advice: str = "JSON Lines (.jsonl) holds any record.",
    ) -> Unwritable:
        """Return the error for a format that cannot hold this record."""
        named = f" ({shown(self.name)})" if self.name else ""
        reason = f"Cannot write {self.origin}{named} as {format}: {why.rstrip('.')}."
        if skippable:
            advice += " To go on without such records, give --skip-unwritable."
        error = Unwritable(f"{reason} Nothing was written. {advice}")
        error.reason = reason
        return error

    def natural_labels(self, format: str, labels: Iterable[Any] | None) -> list[int] | None:
        """Return labels as the whole numbers from 0 that `format` has, or refuse the record."""
        if labels is None:
            return None
        numbers = []
        for label in labels:
            try:
                number = int(label)
            except (TypeError, ValueError, OverflowError):
                number = -1
            if number != label or not 0 <= number < 2**62:
                raise self.refusal(format, f"its label {shown(label)} is no whole number from 0")
            numbers.append(number)
        return numbers
