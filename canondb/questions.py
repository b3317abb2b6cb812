"""The items of a lookup, sorted into batches that are each answered at once."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from canondb.arguments import is_key
from canondb.batch import DEFAULT_LABELS, Batch
from canondb.errors import CanonDBError
from canondb.results import Matches
from canondb.syntaxes import Flagged

#: The matches for one query, or why it has no key.
Answer = Matches | CanonDBError

#: Stands for the syntax of a batch whose texts are keys.
KEYS = "keys"
#: Far below the limit on one record.
_PLAIN_CHARACTERS = 1 << 20


class Written(NamedTuple):
    """A structure's text, and how to read it."""

    text: str
    syntax: str
    labels: tuple[str, str] = DEFAULT_LABELS
    converted: bool = False

    def batch(self, name: str | None = None, data: dict[str, Any] | None = None) -> Batch:
        return Batch(
            self.syntax,
            [self.text],
            [name],
            [data],
            [1],
            labels=self.labels,
            converted=self.converted,
        )


def are_smiles(items: Sequence[Any]) -> bool:
    """Tell, with no Python for each item, that all are SMILES which need no check. Most are."""
    try:
        text = " ".join(items)
    except TypeError:
        return False
    return (
        len(text) <= _PLAIN_CHARACTERS
        and not (items and isinstance(items[0], Flagged))
        and text.isascii()
        and "\n" not in text
        and "InChI=" not in text
        and "cdb" not in text.lower()
    )


class Questions:
    """Items, by their place: text goes into `batches`, whose positions are such places."""

    def __init__(self, items: Sequence[Any]) -> None:
        from canondb.formats import original_of

        self._count = len(items)
        self.refused: dict[int, Answer] = {}
        #: Graphs and Mols, which need not become text to get a key.
        self.objects: dict[int, Any] = {}
        batches: dict[tuple[str, tuple[str, str]], Batch] = {}
        for place, item in enumerate(items):
            if isinstance(item, Written):
                text, syntax, labels, _ = item
            elif not isinstance(item, str):
                self.objects[place] = item
                continue
            else:
                try:
                    syntax, text = (KEYS, item) if is_key(item) else original_of(item)
                except CanonDBError as error:
                    self.refused[place] = error
                    continue
                labels = DEFAULT_LABELS
            if (syntax, labels) not in batches:
                batches[syntax, labels] = Batch(syntax, labels=labels)
            batches[syntax, labels].append(text, None, None, place)
        self.batches = list(batches.values())

    def in_order(
        self, of_batches: Iterable[list[Answer]], of_objects: Iterable[Answer] = ()
    ) -> list[Answer]:
        """Put the answers to `batches` and `objects` in the order of the items."""
        answers = self.refused | dict(zip(self.objects, of_objects, strict=True))
        for batch, found in zip(self.batches, of_batches, strict=True):
            answers.update(zip(batch.positions, found, strict=True))
        return [answers[place] for place in range(self._count)]
