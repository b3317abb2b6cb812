"""Near matches: a query's answers at all indexed levels, with each structure only once."""

from collections.abc import Iterable, Sequence

from canondb.errors import CanonDBError
from canondb.levels import COARSER, EXACT, level_parts
from canondb.questions import Answer
from canondb.results import Matches, Near

#: A level with one of these parts joins at least as much as so many other parts do.
_WEIGHTS = {"wide-tautomer": 1.5, "topology": 100}


def finest_first(levels: Iterable[str]) -> list[str]:
    """Sort levels so that each comes before all those that join more.

    >>> finest_first(["topology", "parent,no-stereo", "exact", "no-stereo", "parent"])
    ['exact', 'parent', 'no-stereo', 'parent,no-stereo', 'topology']
    """

    def coarseness(level: str) -> tuple[float, list[int]]:
        parts = level_parts(level)
        return sum(_WEIGHTS.get(part, 1) for part in parts), sorted(map(COARSER.index, parts))

    return sorted(levels, key=coarseness)


def combined(levels: Sequence[str], answers: Sequence[Answer]) -> Near | CanonDBError:
    """Join one query's answers at `levels`, which are in the order of `finest_first`."""
    near, seen = Near(), set[int]()
    for level, answer in zip(levels, answers, strict=True):
        if isinstance(answer, CanonDBError):
            return answer if level == EXACT else type(answer)(f"At the level {level}: {answer}")
        near.warnings = near.warnings or answer.warnings
        if unseen := Matches(match for match in answer if match.id not in seen):
            near[level] = unseen
            seen.update(match.id for match in unseen)
    return near
