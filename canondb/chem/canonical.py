"""A molecule's canonical form, with its order and symmetry in the caller's atom indices."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from rdkit import Chem

from canondb.chem.identity import PlainPath, fast_graph
from canondb.chem.parsing import Mol, adopt, parse
from canondb.identify.canonical import Canonical, Generators, orbits_of
from canondb.identify.graphs import canonize_graph
from canondb.levels import EXACT
from canondb.limits import Limits
from canondb.syntaxes import syntax_of

if TYPE_CHECKING:
    from canondb.search.options import Search

# The fast path does not say which hydrogen atoms it turned into counts.
_HYDROGEN = Chem.MolFromSmarts("[#1]")


class MoleculeCanonical(Canonical):
    """Hides the graph's vertices that are not atoms. They come last, and the atoms fix them."""

    def __init__(
        self, whole: Canonical, atoms: Sequence[int], mol: Mol, warnings: tuple[str, ...]
    ) -> None:
        vars(self).update(vars(whole))
        self._whole, self._atoms, self._mol, self.warnings = whole, atoms, mol, warnings

    @cached_property
    def order(self) -> list[int]:
        """`order[i]` is the index of the atom at canonical position i."""
        return [self._atoms[vertex] for vertex in self._whole.order[: len(self._atoms)]]

    @cached_property
    def generators(self) -> Generators:
        """Automorphisms that generate all others; `g[a]` is the image of atom a."""
        permutations = []
        for moves in self._moves:
            # Hydrogen atoms follow their hosts, unless the caller wrote only some of them out.
            pairs = [(self._hydrogens[a], self._hydrogens[image]) for a, image in moves.items()]
            follow = all(len(here) == len(there) for here, there in pairs)
            extra = {a: b for pair in pairs if follow for a, b in zip(*pair, strict=True)}
            permutations.append(moves | extra)
        return Generators(self._mol.GetNumAtoms(), permutations)

    @cached_property
    def orbits(self) -> list[list[int]]:
        """The classes of atoms that automorphisms map onto each other."""
        kept = set(self._atoms)
        return [o for o in orbits_of(self._mol.GetNumAtoms(), self._moves) if o[0] in kept]

    def _mapping_to(self, other: Canonical) -> dict[int, int]:
        """Also map the hydrogen atoms that both molecules write out."""
        mapping = super()._mapping_to(other)
        if isinstance(other, MoleculeCanonical):
            for atom, image in list(mapping.items()):
                mapping.update(zip(self._hydrogens[atom], other._hydrogens[image], strict=False))
        return dict(sorted(mapping.items()))

    @cached_property
    def _hydrogens(self) -> dict[int, list[int]]:
        """For each atom of the graph, the caller's hydrogen atoms that became its count."""
        hydrogens: dict[int, list[int]] = {atom: [] for atom in self._atoms}
        for atom in self._mol.GetAtoms():
            if atom.GetIdx() not in hydrogens and atom.GetAtomicNum() == 1:
                for host in atom.GetNeighbors():
                    hydrogens.get(host.GetIdx(), []).append(atom.GetIdx())
        return hydrogens

    @cached_property
    def _moves(self) -> list[dict[int, int]]:
        atoms = self._atoms
        return [
            {atoms[vertex]: atoms[image] for vertex, image in moves.items() if vertex < len(atoms)}
            for moves in self._group[0]
        ]


def canonize_molecule(
    item: str | Mol, level: str, limits: Limits, search: Search | None = None
) -> Canonical:
    """Return the canonical form of a SMILES, InChI, mol block or RDKit Mol."""
    parsed = parse(item, syntax_of(item)) if isinstance(item, str) else adopt(item)
    graph, warnings = fast_graph(parsed, level, limits), parsed.warnings
    atoms: Sequence[int] = range(parsed.mol.GetNumAtoms())
    if graph is None or parsed.mol.HasSubstructMatch(_HYDROGEN):
        plain = PlainPath(parsed, limits)
        graph, atoms = plain.graph(level)
        warnings = plain.warnings
    whole = canonize_graph(graph, EXACT, limits, search)
    return MoleculeCanonical(whole, atoms, parsed.mol, warnings)
