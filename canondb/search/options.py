"""Search: the choice of traversal, target cell, invariants and other heuristics."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any

from canondb import _kernel
from canondb.digests import SCHEME
from canondb.errors import UsageError
from canondb.limits import Limits
from canondb.search.visitors import Visitor, shapes_form

# The first two are in the order of the kernel's enumerations.
TRAVERSALS = ("DFS", "BFSExp", "BFSExpM")
TARGET_CELLS = ("auto", "F", "FL", "FLM")
INVARIANTS = ("T", "Q", "PL")
IMPLICIT = ("size-2", "degree-1")
REDUCTIONS = ("components", "trees", "twins", "modules")
PRUNING = ("none", "basic", "schreier")


@dataclass(frozen=True, init=False)
class Search:
    """How to search for a form. `Search()` is what canondb uses, and needs no tuning.

    A set of names is a sequence or comma-separated text, and "none" is the empty one. Letter case
    does not matter. Choices that change the form give keys with another tag, `scheme`. With
    `sweep=False` the traversals are those of the paper.

    >>> Search(traversal="DFS").scheme
    'cdb1'
    >>> Search(target_cell="FLM", invariants="T,Q").scheme
    'cdb1x...'
    """

    traversal: str
    target_cell: str
    invariants: tuple[str, ...]
    pruning: str
    implicit: tuple[str, ...]
    reductions: tuple[str, ...]
    pair_refinement: bool
    visitors: tuple[Visitor, ...]
    sweep: bool

    def __init__(
        self,
        *,
        traversal: str = "BFSExpM",
        target_cell: str = "auto",
        invariants: str | Iterable[str] = INVARIANTS,
        pruning: str = "schreier",
        implicit: str | Iterable[str] = IMPLICIT,
        reductions: str | Iterable[str] = REDUCTIONS,
        pair_refinement: bool = True,
        visitors: Iterable[Visitor] = (),
        sweep: bool = True,
    ) -> None:
        vars(self).update(
            traversal=_one_of(traversal, TRAVERSALS, "traversal"),
            target_cell=_one_of(target_cell, TARGET_CELLS, "target cell"),
            invariants=_some_of(invariants, INVARIANTS, "invariant"),
            pruning=_one_of(pruning, PRUNING, "pruning"),
            implicit=_some_of(implicit, IMPLICIT, "implicit automorphism"),
            reductions=_some_of(reductions, REDUCTIONS, "reduction"),
            pair_refinement=_on_or_off(pair_refinement, "pair_refinement"),
            visitors=tuple(visitors) if isinstance(visitors, Iterable) else (visitors,),
            sweep=_on_or_off(sweep, "sweep"),
        )
        for visitor in self.visitors:
            if not isinstance(visitor, Visitor):
                raise UsageError(f"{visitor!r} is not an instance of a subclass of Visitor.")

    @property
    def scheme(self) -> str:
        """The tag of the keys that this search gives."""
        shape = self._shape()
        if shape == Search()._shape():
            return SCHEME
        return f"{SCHEME}x{blake2b(repr(shape).encode(), digest_size=4).hexdigest()}"

    def _shape(self) -> tuple[Any, ...]:
        return (
            self.target_cell,
            self.invariants,
            "degree-1" in self.implicit,
            self.reductions,
            self.pair_refinement,
            [visitor.name for visitor in self.visitors if shapes_form(visitor)],
        )


def kernel_options(search: Search, limits: Limits) -> _kernel.Options:
    """Translate a search for the kernel."""
    options = _kernel.Options(*limits)
    options.choose(TRAVERSALS.index(search.traversal), TARGET_CELLS.index(search.target_cell))
    options.cell_splits = "T" in search.invariants
    options.quotient = "Q" in search.invariants
    options.partial_leaf = "PL" in search.invariants
    options.pruning = search.pruning != "none"
    options.schreier = search.pruning == "schreier"
    options.size_two = "size-2" in search.implicit
    options.degree_one = "degree-1" in search.implicit
    options.components = "components" in search.reductions
    options.trees = "trees" in search.reductions
    options.twins = "twins" in search.reductions
    options.modules = "modules" in search.reductions
    options.pair_refinement = search.pair_refinement
    options.sweep = search.sweep
    return options


def _on_or_off(value: object, what: str) -> bool:
    if value not in (False, True):
        raise UsageError(f"{what} must be True or False, not {value!r}.")
    return bool(value)


def _one_of(name: object, choices: Sequence[str], what: str) -> str:
    for choice in choices:
        if str(name).strip().lower().replace("-", "") == choice.lower().replace("-", ""):
            return choice
    raise UsageError(f"Unknown {what} {name!r}. Choose from {', '.join(choices)}.")


def _some_of(names: str | Iterable[str], choices: Sequence[str], what: str) -> tuple[str, ...]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        names = [name for name in str(names).split(",") if name.strip()]
    chosen = {_one_of(name, [*choices, "none"], what) for name in names}
    return tuple(choice for choice in choices if choice in chosen)
