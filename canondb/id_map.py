"""The map from old ids to new ones that a merge gives."""

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import IO, Self

from canondb.formats.output import Output


class IdMap(ExitStack):
    """Writes a CSV file with the columns kind, old and new; or else keeps the structures' ids.

    The file appears, whole, when the `with` block ends well, and only if `begin` was called.
    """

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        super().__init__()
        self._output = None if path is None else Output(path, "csv")
        self._file: IO[bytes] | None = None
        self.structures: dict[int, int] = {}

    def __enter__(self) -> Self:
        return self

    def begin(self) -> None:
        """Open the file, before anything is merged: a path that will not do must fail first."""
        if self._output is not None and self._file is None:
            scratch = self.enter_context(self._output.file())
            self._file = self.enter_context(self._output.compressed(scratch))
            self._file.write(b"kind,old,new\n")

    def __call__(self, kind: str, pairs: Iterable[Sequence[int | None]]) -> None:
        if self._file is not None:
            self._file.write("".join(f"{kind},{old},{new or ''}\n" for old, new in pairs).encode())
        elif kind == "structure":
            for old, new in pairs:
                if old and new:
                    self.structures.setdefault(old, new)
