"""The options that choose a Search, for `explain`."""

import functools
from collections.abc import Callable
from typing import Any

import click

from canondb.batch import Batch
from canondb.errors import ItemError, UsageError
from canondb.syntaxes import Flagged, without_flag

_NAMED = {
    "traversal": ("NAME", "DFS, BFSExp or BFSExpM.  [default: BFSExpM]"),
    "target_cell": ("NAME", "auto, F, FL or FLM.  [default: auto]"),
    "invariants": ("NAMES", "Some of T,Q,PL, or none.  [default: all]"),
    "pruning": ("NAME", "By automorphisms: none, basic or schreier.  [default: schreier]"),
    "implicit": ("NAMES", "Some of size-2,degree-1, or none.  [default: both]"),
    "reductions": ("NAMES", "Some of components,trees,twins,modules, or none.  [default: all]"),
}
_SWITCHES = {
    "sweep": "Go depth-first while that pays; off, the traversals are the paper's.  [default: on]",
    "pair_refinement": "Count shared neighbours where refinement stalls.  [default: on]",
}


def search_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Pass `search`: None if the user chose nothing."""

    @functools.wraps(command)
    def gathered(*args: Any, visitors: tuple[str, ...], **kwargs: Any) -> Any:
        given = {name: kwargs.pop(name) for name in (*_NAMED, *_SWITCHES)}
        chosen = {name: value for name, value in given.items() if value is not None}
        search = None
        if chosen or visitors:
            from canondb.search.options import Search

            search = Search(**chosen, visitors=map(_load_visitor, visitors))
        return command(*args, search=search, **kwargs)

    decorated: Callable[..., Any] = click.option(
        "--visitor",
        "visitors",
        metavar="FILE.py:CLASS",
        multiple=True,
        help="Run this Python file and add its visitor to the search. May be repeated.",
    )(gathered)
    for name, text in reversed(_SWITCHES.items()):
        flag = name.replace("_", "-")
        decorated = click.option(f"--{flag}/--no-{flag}", default=None, help=text)(decorated)
    for name, (metavar, text) in reversed(_NAMED.items()):
        flag = "--" + name.replace("_", "-")
        decorated = click.option(flag, metavar=metavar, help=text)(decorated)
    return decorated


def _load_visitor(spec: str) -> Any:
    import runpy

    path, _, name = spec.rpartition(":")
    make = runpy.run_path(path).get(name) if path else None
    if not callable(make):
        raise UsageError(f"--visitor {spec} names no class. Write FILE.py:CLASS.")
    return make()


def item_of(batch: Batch, index: int) -> Any:
    """Return a record as an item for `canonize`, or raise the reason why it is none."""
    from canondb.formats import MOLECULE_SYNTAXES, parse_graph

    if index in batch.errors:
        raise ItemError(batch.errors[index])
    if batch.syntax in MOLECULE_SYNTAXES:
        is_flagged = batch.syntax != without_flag(batch.syntax)
        return Flagged(batch.texts[index]) if is_flagged else batch.texts[index]
    return parse_graph(batch.texts[index], batch.syntax, batch.labels)
