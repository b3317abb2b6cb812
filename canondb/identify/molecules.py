"""Forms of molecules, and their order and symmetry in the caller's atom indices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from canondb import chem
from canondb._kernel import molecule as native
from canondb.batch import Batch, Identified
from canondb.digests import digest
from canondb.errors import CanonDBError, ItemError, TimeLimitError
from canondb.graph import Graph
from canondb.identify.canonical import Canonical, Generators, orbits_of
from canondb.identify.graphs import canonize_graph
from canondb.identify.reasons import as_reason
from canondb.identify.standard import standard_smiles
from canondb.levels import EXACT, level_bits
from canondb.limits import Limits, default_options
from canondb.rules import NEWEST, Rules
from canondb.syntaxes import syntax_of

if TYPE_CHECKING:
    from canondb.search.options import Search


def identify_molecules(
    batch: Batch, levels: Sequence[str], limits: Limits, rules: Rules, native_only: bool
) -> Identified:
    """Compute a batch in one call of the kernel, and through RDKit what its readers decline."""
    texts = batch.texts
    if batch.errors:
        texts = ["" if index in batch.errors else text for index, text in enumerate(texts)]
    forms, digests, warned, late, declined = native.identify(
        texts,
        batch.syntax,
        [*map(level_bits, levels)],
        default_options(limits),
        chem.native_rules(rules),
    )
    found = Identified(forms, digests, rules=rules)
    for index, warnings in warned:
        found.warnings[index] = tuple(warnings)
    for index, message in late:
        found.errors[index] = TimeLimitError(message)
    for index in declined:
        try:
            if index in batch.errors:
                raise ItemError(batch.errors[index])
            if native_only:
                raise ItemError("Only RDKit reads this molecule.")
            molecule = chem.read_declined(texts[index], batch.syntax, limits)
            row, notes = chem.forms_of(molecule, levels, limits, rules)
        except Exception as error:
            found.errors[index] = as_reason(error)
            continue
        found.used_rdkit = True
        for level, form in enumerate(row):
            forms[level][index], digests[level][index] = form, digest(form)
        if notes:
            found.warnings[index] = notes
    return found


def canonize_molecule(
    item: Any, level: str, limits: Limits, search: Search | None = None
) -> Canonical:
    """Return the canonical form of a SMILES, InChI, mol block or RDKit Mol."""
    if isinstance(item, str):
        molecule = chem.read_text(item, syntax_of(item), limits)
    else:
        molecule = chem.read_mol(item, limits)
    graph, atoms = molecule.graph(
        level_bits(level), default_options(limits), chem.native_rules(NEWEST)
    )
    whole = canonize_graph(Graph.from_native(graph), EXACT, limits, search)
    write = partial(standard_smiles, molecule, level, limits, NEWEST)
    return MoleculeCanonical(whole, atoms, molecule, write)


class MoleculeCanonical(Canonical):
    """Hides the graph's vertices that are not atoms. They come last, and the atoms fix them."""

    def __init__(
        self,
        whole: Canonical,
        atoms: Sequence[int],
        molecule: native.Molecule,
        write: Callable[[], str],
    ) -> None:
        vars(self).update(vars(whole))
        self._whole, self._atoms, self._size = whole, atoms, molecule.size
        self._hydrogen_bonds = molecule.hydrogens
        self.warnings = tuple(molecule.warnings)
        self._smiles: Callable[[], str] | str | CanonDBError = write

    @property
    def smiles(self) -> str:
        """The molecule at this level, as SMILES or CXSMILES. Raise ItemError if none states it."""
        if isinstance(smiles := self._write(), CanonDBError):
            raise smiles.with_traceback(None)
        return smiles

    def _write(self) -> str | CanonDBError:
        if callable(smiles := self._smiles):
            try:
                smiles = smiles()
            except CanonDBError as error:
                smiles = error
        self._smiles = smiles
        return smiles

    def __getstate__(self) -> dict[str, Any]:
        self._write()  # the kernel's molecule cannot be pickled
        return super().__getstate__()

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
        return Generators(self._size, permutations)

    @cached_property
    def orbits(self) -> list[list[int]]:
        """The classes of atoms that automorphisms map onto each other."""
        kept = set(self._atoms)
        return [o for o in orbits_of(self._size, self._moves) if o[0] in kept]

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
        for atom, host in self._hydrogen_bonds:
            if atom not in hydrogens:
                hydrogens.get(host, []).append(atom)
        return hydrogens

    @cached_property
    def _moves(self) -> list[dict[int, int]]:
        atoms = self._atoms
        return [
            {atoms[vertex]: atoms[image] for vertex, image in moves.items() if vertex < len(atoms)}
            for moves in self._group[0]
        ]
