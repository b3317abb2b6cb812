"""All that the store knows about how keys are computed."""

from collections.abc import Iterable
from typing import Protocol


class Scheme(Protocol):
    """What a database records of its keys, and checks each time. `identify.keyer` provides it."""

    @property
    def name(self) -> str: ...
    @property
    def predecessors(self) -> frozenset[str]: ...
    def rdkit_version(self) -> str: ...
    def probe(self, molecules: Iterable[str] | None = None) -> dict[str, str]: ...
