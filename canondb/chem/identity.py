"""From a parsed molecule to its graph and form at each level."""

from collections.abc import Sequence
from functools import cached_property

from canondb._kernel.molecule import ordinary_graph
from canondb.chem.encoding import Cells, encode
from canondb.chem.parent import drop_repeats, strip_salts
from canondb.chem.parsing import Parsed, parse
from canondb.chem.reading import read_structure
from canondb.chem.resonance import aromatic_bonds, localize
from canondb.chem.searcher import Searcher
from canondb.chem.stereo import settle_stereo
from canondb.chem.structure import Structure
from canondb.chem.tautomer import merge_tautomers
from canondb.graph import Graph
from canondb.identify.graphs import default_options, graph_form
from canondb.levels import EXACT, level_parts
from canondb.limits import Limits

Forms = tuple[list[bytes], tuple[str, ...]]

_NO_PROPERTIES = 0


def molecule_forms(text: str, syntax: str, levels: Sequence[str], limits: Limits) -> Forms:
    """Return a molecule's form at each level, and warnings of what the identity leaves out.

    Raises ItemError for a text that is not one molecule, and LimitError past a limit.
    """
    return parsed_forms(parse(text, syntax), levels, limits)


def parsed_forms(parsed: Parsed, levels: Sequence[str], limits: Limits) -> Forms:
    """The same, for a molecule that has been parsed."""
    forms, plain = [], None
    for level in levels:
        if (graph := fast_graph(parsed, level, limits)) is None:
            plain = plain or PlainPath(parsed, limits)
            graph, _ = plain.graph(level)
        forms.append(graph_form(graph, EXACT, limits))
    return forms, plain.warnings if plain else parsed.warnings


def fast_graph(parsed: Parsed, level: str, limits: Limits) -> Graph | None:
    """Return the graph that PlainPath would, if the molecule is ordinary enough for the kernel."""
    parts = level_parts(level)
    if not parsed.bare or "tautomer" in parts or "topology" in parts:
        return None
    pickle = parsed.mol.ToBinary(_NO_PROPERTIES)
    native = ordinary_graph(
        pickle,
        parsed.drawn,
        "no-stereo" not in parts,
        "parent" in parts,
        lambda: aromatic_bonds(parsed.mol),
        default_options(limits),
    )
    return None if native is None else Graph.from_native(native)


class PlainPath:
    """The definition of the identity, for every molecule and level."""

    def __init__(self, parsed: Parsed, limits: Limits) -> None:
        self._searcher = Searcher(limits)
        self._written, self._undecided, self._warnings = read_structure(parsed)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(sorted(set(self._warnings)))

    @cached_property
    def _exact(self) -> tuple[Structure, Cells]:
        structure, cells = settle_stereo(self._written, self._searcher)
        if not self._undecided:
            return structure, cells
        structure, matters = localize(structure, self._undecided, cells, self._searcher)
        if matters:
            self._warnings.append(
                "A ring that is not aromatic is written as aromatic, and one of its two "
                "bond-shift isomers stands for it. Write its double bonds out."
            )
        return settle_stereo(structure, self._searcher)

    def graph(self, level: str) -> tuple[Graph, list[int]]:
        """Return the graph, and the caller's indices of the atoms that are its first vertices.

        Each level starts from the exact structure, so what is one molecule stays one.
        """
        parts, searcher = level_parts(level), self._searcher
        has_stereo = not parts & {"no-stereo", "topology"}
        structure, cells = self._exact if has_stereo or self._undecided else (self._written, {})
        if not has_stereo:
            structure = structure.with_marks(())
        is_compound = False
        if "parent" in parts:
            structure, is_compound = strip_salts(structure, searcher)
        if "tautomer" in parts:
            structure = merge_tautomers(structure, searcher)
        if parts:
            structure, cells = settle_stereo(structure, searcher)
        if is_compound and (single := drop_repeats(structure, cells, searcher)) is not structure:
            structure, cells = settle_stereo(single, searcher)
        if "topology" in parts:
            return _topology(structure)
        return encode(structure, cells), list(structure.atoms)


def _topology(structure: Structure) -> tuple[Graph, list[int]]:
    """Return a plain graph. Labels do not count, so terminal deuterium goes as hydrogen does."""
    atoms = dict(structure.atoms)
    for index, links in structure.neighbours.items():
        if atoms[index].element == 1 and len(links) == 1 and links.keys() <= atoms.keys():
            del atoms[index]
    vertex = {atom: number for number, atom in enumerate(atoms)}
    edges = [(vertex[a], vertex[b]) for a, b, _, _ in structure.bonds if a in atoms and b in atoms]
    return Graph(len(atoms), edges), list(atoms)
