"""The searches that one molecule needs, all under one deadline."""

import time

from canondb.chem.encoding import Cells, encode
from canondb.chem.structure import Structure
from canondb.errors import TimeLimitError
from canondb.graph import Graph
from canondb.identify.graphs import canonize_graph, equitable_cells, graph_form
from canondb.levels import EXACT
from canondb.limits import Limits


class Searcher:
    """Always uses the default search, so a caller's options cannot change what a molecule is."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._deadline = time.monotonic() + limits.timeout

    def check_time(self) -> Limits:
        """Return the limits for the next search, or raise if the time is up."""
        if time.monotonic() > self._deadline:
            raise TimeLimitError(
                f"Deciding the molecule's identity took more than {self._limits.timeout:g} s. "
                "Raise the timeout."
            )
        return self._limits

    def form(self, graph: Graph) -> bytes:
        return graph_form(graph, EXACT, self.check_time())

    def cells(self, structure: Structure) -> Cells:
        """Return each atom's cell in the equitable partition, leaving stereo aside."""
        cells = equitable_cells(encode(structure.with_marks(()), {}), self.check_time())
        return dict(zip(structure.atoms, cells, strict=False))

    def positions(self, structure: Structure, cells: Cells) -> dict[int, int]:
        """Return each atom's canonical position."""
        atoms = list(structure.atoms)
        order = canonize_graph(encode(structure, cells), EXACT, self.check_time()).order
        return {atoms[vertex]: place for place, vertex in enumerate(order) if vertex < len(atoms)}
