"""What `dedup` tells its caller."""

from dataclasses import dataclass, field
from typing import NamedTuple

from canondb.results import Result


@dataclass(slots=True)
class DedupReport(Result):
    """What `dedup` did. `read` is `kept` + `duplicates` + `known` + `rejected`.

    `known` counts the first records of structures that the database in `against` holds.
    `warnings` counts records that say something which the identity ignores.
    """

    read: int = 0
    kept: int = 0
    duplicates: int = 0
    known: int = 0
    rejected: int = 0
    warnings: int = 0
    seconds: float = field(default=0.0, compare=False)


class Rejected(NamedTuple):
    """An input record that has no key, or that the output cannot hold, and so is left out."""

    source: str
    position: int
    name: str | None
    text: str
    reason: str
