"""Forms of graphs: the calls into the kernel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from canondb import _kernel
from canondb._kernel import decoders
from canondb.batch import Batch
from canondb.errors import CanonDBError, ItemError, UsageError
from canondb.graph import Graph
from canondb.identify.canonical import Canonical
from canondb.levels import EXACT, level_parts
from canondb.limits import Limits, default_options

if TYPE_CHECKING:
    from canondb.search.options import Search


def _at_level(native: _kernel.Graph, level: str) -> _kernel.Graph:
    """The levels that speak of chemistry leave a graph as it is."""
    return native.topology() if level != EXACT and "topology" in level_parts(level) else native


def graph_form(graph: Graph, level: str, limits: Limits) -> bytes:
    """Return a graph's form."""
    return _kernel.canonize(_at_level(graph.native, level), default_options(limits), None)[0]


def graph_forms(
    natives: Sequence[_kernel.Graph], level: str, limits: Limits
) -> list[bytes | CanonDBError]:
    """Return each graph's form, or its error. Each graph has the whole of the limits."""
    return _kernel.forms([_at_level(native, level) for native in natives], default_options(limits))


def canonize_graph(
    graph: Graph, level: str, limits: Limits, search: Search | None = None
) -> Canonical:
    """Return a graph's form, order and symmetry."""
    native = _at_level(graph.native, level)
    if search is None:
        options = default_options(limits)
        return Canonical(native, options, _kernel.canonize(native, options, None))

    from canondb.search.options import Search, kernel_options
    from canondb.search.visitors import Dispatcher

    if not isinstance(search, Search):
        raise UsageError(f"search must be a canondb.Search, not {search!r}.")
    options = kernel_options(search, limits)
    dispatcher = Dispatcher(search.visitors) if search.visitors else None
    return Canonical(native, options, _kernel.canonize(native, options, dispatcher), search.scheme)


def graph_batch_forms(
    batch: Batch, levels: Sequence[str], limits: Limits
) -> list[list[bytes | CanonDBError]]:
    """Return each record's form, or why it has none: by level, and then by record."""
    from canondb.formats import parse_graph

    if batch.syntax == "graph6" and not batch.errors:
        # These graphs have no labels, so every level gives the same form.
        forms = decoders.graph6_forms(batch.texts, default_options(limits))
        return [list(forms) for _ in levels]
    columns: list[list[bytes | CanonDBError]] = [[] for _ in levels]
    # One graph at a time: a few characters can state millions of vertices.
    for index, text in enumerate(batch.texts):
        try:
            if index in batch.errors:
                raise ItemError(batch.errors[index])
            native = parse_graph(text, batch.syntax, batch.labels).native
        except CanonDBError as error:
            for column in columns:
                column.append(error)
            continue
        for level, column in zip(levels, columns, strict=True):
            column += graph_forms([native], level, limits)
    return columns
