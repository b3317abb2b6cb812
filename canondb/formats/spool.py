"""Values set aside on disk, for writers that need two passes."""

import pickle
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from canondb.files import temporary_file

_AT_ONCE = 256


class Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def __call__(self) -> Iterator[Any]:
        """Yield the values from the start."""
        self._file.seek(0)
        while chunk := pickle.load(self._file):
            yield from chunk


@contextmanager
def spooled(values: Iterable[Any]) -> Iterator[Spool]:
    """Use up `values`, and yield a function that gives them again each time it is called."""
    remaining = iter(values)
    with temporary_file() as file:
        while chunk := list(islice(remaining, _AT_ONCE)):
            pickle.dump(chunk, file)
        pickle.dump([], file)
        yield Spool(file)
