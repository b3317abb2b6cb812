"""All that the store knows about how keys are computed."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from canondb.batch import Batch, Identified
from canondb.rules import Rules


class Scheme(Protocol):
    """What a database records of its keys, and checks each time. `identify.keyer` provides it."""

    rules: Rules

    def __call__(self, batch: Batch, levels: Sequence[str]) -> Identified: ...
    @property
    def name(self) -> str: ...
    @property
    def predecessors(self) -> frozenset[str]: ...
    def rdkit_version(self) -> str: ...
    def probe(self, molecules: Iterable[str] | None = None) -> dict[str, str]: ...
