"""The little that comes back from the workers to the client."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from canondb.batch import FOR_WARNING, Batch, Identified
from canondb.deduplication.report import FirstRejects, Rejected
from canondb.workers.logs import log_here

_MOST_LOGGED = 1000


@dataclass
class Outcome:
    """What some steps of a job have counted and written. Outcomes add up, in input order."""

    #: The records of each source, and those of them that have no key.
    read: Counter[Any] = field(default_factory=Counter)
    rejected: Counter[Any] = field(default_factory=Counter)
    counts: Counter[Any] = field(default_factory=Counter)
    #: The files that were written, by the output that they are part of.
    paths: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    rejects: list[Rejected] = field(default_factory=list)
    log_records: list[dict[str, Any]] = field(default_factory=list)

    def count(
        self, source: object, batch: Batch, found: Identified, warned: Any = "warnings"
    ) -> None:
        self.read[source] += len(batch)
        self.rejected[source] += sum(
            not str(e).startswith(FOR_WARNING) for e in found.errors.values()
        )
        self.counts[warned] += len(found.warnings)

    @staticmethod
    def sum(most_rejects: int | None, *outcomes: "Outcome") -> "Outcome":
        total = Outcome()
        for each in outcomes:
            total.read.update(each.read)
            total.rejected.update(each.rejected)
            total.counts.update(each.counts)
            for output, paths in each.paths.items():
                total.paths[output] += paths
            total.rejects += each.rejects
            total.log_records += each.log_records[: _MOST_LOGGED - len(total.log_records)]
        total.rejects = total.rejects[:most_rejects]
        return total

    def tell(self, on_reject: Callable[[Rejected], None] | None) -> None:
        for fields in self.log_records:
            log_here(fields)
        if on_reject is not None:
            for reject in self.rejects:
                on_reject(reject)


def most_rejects(on_reject: Callable[[Rejected], None] | None) -> int | None:
    """Return how many rejects have to reach the client. None is all."""
    return (
        0 if on_reject is None else on_reject.most if isinstance(on_reject, FirstRejects) else None
    )
