"""All that workers know of their work."""

from collections.abc import Sequence
from typing import Protocol

from canondb.batch import Batch, Identified
from canondb.limits import Limits


class Work(Protocol):
    """A function over batches that can be pickled, such as an `identify.keyer.Keyer`."""

    @property
    def name(self) -> str:
        """What this release calls the function. Workers that call it otherwise are refused."""

    @property
    def limits(self) -> Limits:
        """A worker that takes much longer than their timeout counts as hung."""

    def __call__(self, batch: Batch, levels: Sequence[str]) -> Identified: ...

    def prepare(self) -> None:
        """Load, before the workers are forked, what they all need."""

    def environment(self) -> str:
        """Describe the installation. The machines of a cluster must agree on this."""
