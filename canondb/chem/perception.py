"""The stereo that a record states, as marks. Whether a mark counts is decided later."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from math import dist
from typing import Any

from rdkit import Chem

from canondb.chem.geometry import TOLERANCE, Points, pyramid_volume, twist, wedge_volume
from canondb.chem.marks import (
    ALLENE,
    ATROPIC,
    BIPYRAMIDAL,
    HYDROGEN,
    LARGEST_CIS_ONLY_RING,
    LONE_PAIR,
    OCTAHEDRAL,
    PLANAR,
    SQUARE_PLANAR,
    TETRAHEDRAL,
    Group,
    Mark,
    Shape,
    Sites,
)
from canondb.chem.parsing import Parsed
from canondb.chem.polyhedra import ORDERS, fit
from canondb.chem.spelling import WrittenAtom, written_atoms
from canondb.chem.structure import DATIVE, DOUBLE, Structure
from canondb.errors import ItemError

_Tag, _Dir, _Stereo = Chem.ChiralType, Chem.BondDir, Chem.BondStereo
_POLYHEDRA = {
    _Tag.CHI_SQUAREPLANAR: SQUARE_PLANAR,
    _Tag.CHI_TRIGONALBIPYRAMIDAL: BIPYRAMIDAL,
    _Tag.CHI_OCTAHEDRAL: OCTAHEDRAL,
}
_TETRAHEDRAL_TAGS = (_Tag.CHI_TETRAHEDRAL_CW, _Tag.CHI_TETRAHEDRAL_CCW)
_SAME_SIDE = {
    _Stereo.STEREOZ: True,
    _Stereo.STEREOCIS: True,
    _Stereo.STEREOE: False,
    _Stereo.STEREOTRANS: False,
}
_AXES = (_Stereo.STEREOATROPCW, _Stereo.STEREOATROPCCW)
_SLOPES = {_Dir.ENDUPRIGHT: 1, _Dir.ENDDOWNRIGHT: -1}
_WEDGES = {_Dir.BEGINWEDGE: 1, _Dir.BEGINDASH: -1}
_GROUP_KINDS = {Chem.StereoGroupType.STEREO_AND: "and", Chem.StereoGroupType.STEREO_OR: "or"}
_CARBON, _NITROGEN, _PHOSPHORUS, _SULFUR, _ARSENIC = 6, 7, 15, 16, 33
# A regular tetrahedron has 0.77, and an amide's nitrogen nearly 0.
_LEAST_PYRAMID = 0.3


def read_marks(
    parsed: Parsed,
    written: Structure,
    rd_atoms: Sequence[Any],
    rd_bonds: Sequence[Any],
    warnings: list[str],
) -> list[Mark]:
    """Return every mark of `parsed`, whose atoms and bonds as written are `written`."""
    reader = _Reader(parsed, written, rd_atoms, rd_bonds, warnings)
    marks = [*reader.centres(), *reader.chains(), *reader.axes()]
    if parsed.drawn or parsed.smiles is not None:
        reader.check_wedges(marks)
    return reader.grouped(marks)


class _Reader:
    def __init__(
        self,
        parsed: Parsed,
        written: Structure,
        rd_atoms: Sequence[Any],
        rd_bonds: Sequence[Any],
        warnings: list[str],
    ) -> None:
        self.parsed, self.written, self.warn = parsed, written, warnings.append
        self.rd_atoms, self.rd_bonds = rd_atoms, rd_bonds
        self.links = written.neighbours
        # By (begin, end): a wedge or a wavy bond speaks of the atom at which it begins.
        self.directions = {
            bond[:2]: direction
            for bond, rd_bond in zip(written.bonds, rd_bonds, strict=True)
            if (direction := rd_bond.GetBondDir())
        }
        has_points = parsed.drawn and parsed.mol.GetNumConformers()
        self.points: Points | None = (
            parsed.mol.GetConformer().GetPositions().tolist() if has_points else None
        )
        self.is_3d = bool(has_points and parsed.mol.GetConformer().Is3D())
        # The atom that stands for an allene in a stereo group.
        self.middles: dict[Sites, int] = {}

    @cached_property
    def spelling(self) -> list[WrittenAtom]:
        return written_atoms(self.parsed.smiles or "")

    def ligands(self, atom: int, count: int, without: int | None = None) -> Sites | None:
        """Return `count` ligands in RDKit's order, or None if the atom has more."""
        ligands = [other for other in self.links[atom] if other != without]
        ligands += [HYDROGEN] * self.written.atoms[atom].hydrogens
        return None if len(ligands) > count else (*ligands, *[LONE_PAIR] * (count - len(ligands)))

    def centres(self) -> Iterator[Mark]:
        # With several wedges or a wavy bond at an atom, RDKit goes by whichever comes first.
        wedged = Counter(begin for (begin, _), kind in self.directions.items() if kind in _WEDGES)
        redrawn = {a for a, count in wedged.items() if count > 1 or self._is_wavy(a)}
        if self.points is None or self.is_3d:
            redrawn.clear()
        for index, atom in enumerate(self.rd_atoms):
            tag = atom.GetChiralTag()
            if index in redrawn:
                tag = self._wedged_tag(index)
            if tag in _POLYHEDRA:
                yield from self._polyhedron(index, _POLYHEDRA[tag])
            elif tag in _TETRAHEDRAL_TAGS:
                ligands = self.ligands(index, 4)
                if ligands is None:
                    yield from self._short_polyhedron(index)
                elif ligands.count(LONE_PAIR) < 2:
                    mark = Mark(TETRAHEDRAL, (index, *ligands))
                    yield mark.inverted() if tag == _Tag.CHI_TETRAHEDRAL_CW else mark
            elif tag:
                if not self._is_cumulated(index):
                    self.warn("A stereo mark that does not fit its atom is ignored.")
            elif self.is_3d:
                yield from self._pyramid(index)

    def _wedged_tag(self, index: int) -> Any:
        """Return the tag on which all wedges of a drawn atom agree, each read alone."""
        ligands = list(self.links[index])
        if self.points is None or len(ligands) not in (3, 4) or self._is_wavy(index):
            return _Tag.CHI_UNSPECIFIED
        volumes = [
            height * wedge_volume(self.points, index, ligands, ligand)
            for ligand in ligands
            if (height := _WEDGES.get(self.directions.get((index, ligand))))
        ]
        turns = {volume > 0 for volume in volumes if abs(volume) > TOLERANCE}
        return _TETRAHEDRAL_TAGS[turns.pop()] if len(turns) == 1 else _Tag.CHI_UNSPECIFIED

    def _polyhedron(self, index: int, shape: Shape) -> Iterator[Mark]:
        atom = self.rd_atoms[index]
        number = (
            atom.GetUnsignedProp("_chiralPermutation") if atom.HasProp("_chiralPermutation") else 0
        )
        order = ORDERS[shape].get(number)
        mark = None
        if order is not None and (ligands := self.ligands(index, len(order))) is not None:
            mark = Mark(shape, (index, *(ligands[place] for place in order)))
        if mark is not None and self.points is not None and self.is_3d:
            mark = fit(mark, self.points)
        if mark is None:
            self.warn(f"An @{shape.name} centre whose ligands have no clear places is unspecified.")
        else:
            yield mark

    def _short_polyhedron(self, index: int) -> Iterator[Mark]:
        """Read "@" and "@@" at five or six ligands, where SMILES means the numbers 1 and 2."""
        hydrogens = self.written.atoms[index].hydrogens
        shape = {5: BIPYRAMIDAL, 6: OCTAHEDRAL}.get(len(self.links[index]) + hydrogens)
        if shape is None or not self.spelling or "@TH" in self.spelling[index].text:
            self.warn("A tetrahedral mark on an atom with over four ligands is ignored.")
            return
        text, neighbours = self.spelling[index]
        ligands = [atom for atom in neighbours for _ in range(hydrogens if atom < 0 else 1)]
        yield Mark(shape, (index, *(ligands[place] for place in ORDERS[shape][text.count("@")])))

    def _pyramid(self, index: int) -> Iterator[Mark]:
        """Read phosphines, arsines and bridgehead amines, which RDKit leaves out in 3D."""
        atom, ligands = self.written.atoms[index], tuple(self.links[index])
        if self.points is None or len(ligands) != 3 or atom.hydrogens or self._is_wavy(index):
            return
        if atom.element in (_PHOSPHORUS, _ARSENIC) or (
            atom.element == _NITROGEN and self.written.skeleton.cages(index, rigid=True)
        ):
            volume = pyramid_volume(self.points, index, ligands)
            if abs(volume) > _LEAST_PYRAMID:
                mark = Mark(TETRAHEDRAL, (index, *ligands, LONE_PAIR))
                yield mark if volume > 0 else mark.inverted()

    def chains(self) -> Iterator[Mark]:
        """Read double bonds, alone or several in a row."""
        for begin, end, order, _ in self.written.bonds:
            for start, step in ((begin, end), (end, begin)):
                if order != DOUBLE or self._is_cumulated(start):
                    continue
                chain = [start, step]
                while self._is_cumulated(chain[-1]):
                    chain += self.links[chain[-1]].keys() - {chain[-2]}
                if start < chain[-1] and (mark := self._chain(chain)) is not None:
                    yield mark

    def _is_cumulated(self, index: int) -> bool:
        """Say whether the atom is the straight middle of two double bonds."""
        links = self.links[index]
        return (
            len(links) == 2
            and self.written.atoms[index].element in (_CARBON, _NITROGEN)
            and all(bond.order == DOUBLE for bond in links.values())
        )

    def _chain(self, chain: list[int]) -> Mark | None:
        ends = chain[0], chain[-1]
        sites: Sites = ends
        for end, inner in zip(ends, (chain[1], chain[-2]), strict=True):
            ligands = self.ligands(end, 2, without=inner)
            if ligands is None:
                self._check_bound_alkene(ends)
            if ligands is None or ligands[0] < 0 or self._is_wavy(end):
                return None
            if all(self.links[end][ligand].order == DOUBLE for ligand in ligands if ligand >= 0):
                return None  # as in N=S=O: no SMILES can state this
            sites += ligands
        rd_bonds = [self.parsed.mol.GetBondBetweenAtoms(a, b) for a, b in pairwise(chain)]
        if any(bond.GetStereo() == _Stereo.STEREOANY for bond in rd_bonds):
            return None
        mark = Mark(ALLENE if len(chain) % 2 else PLANAR, sites)
        is_right = self._allene(mark, chain) if len(chain) % 2 else self._planar(mark, rd_bonds)
        return None if is_right is None else mark if is_right else mark.inverted()

    def _check_bound_alkene(self, ends: Sites) -> None:
        sloped = {
            atom for pair, kind in self.directions.items() if kind in _SLOPES for atom in pair
        }
        is_bound = any(bond.order == DATIVE for end in ends for bond in self.links[end].values())
        if is_bound and self.parsed.smiles is not None and sloped.issuperset(ends):
            self.warn("The / and \\ marks of a double bond that is bound to a metal are ignored.")

    def _is_wavy(self, atom: int) -> bool:
        return any(self.directions.get((atom, other)) == _Dir.UNKNOWN for other in self.links[atom])

    def _planar(self, mark: Mark, rd_bonds: list[Any]) -> bool | None:
        """Say whether the first ligands of the two ends lie on one side."""
        if len(rd_bonds) == 1 and (stereo := rd_bonds[0].GetStereo()) in _SAME_SIDE:
            references = list(rd_bonds[0].GetStereoAtoms())
            if rd_bonds[0].GetBeginAtomIdx() != mark.core[0]:
                references.reverse()
            pairs = list(zip(references, mark.ligand_sets, strict=False))
            if len(pairs) == 2 and all(atom in ligands for atom, ligands in pairs):
                seconds = sum(atom != ligands[0] for atom, ligands in pairs)
                return _SAME_SIDE[stereo] == (seconds != 1)
            self.warn("A cis or trans mark that names no neighbours is ignored.")
            return None
        # In a mol block, directions are only RDKit's copy of what the coordinates say.
        if self.parsed.smiles is not None or not self.parsed.drawn:
            first, second = map(self._slopes, mark.core, mark.ligand_sets)
            if first and second:
                if len(first) == len(second) == 1:
                    return first == second
                self.warn("A double bond whose / and \\ marks conflict counts as unspecified.")
                return None
        # Most drawn double bonds are in small rings, where no mark would stay.
        if self.points is None or self.written.skeleton.in_small_ring(
            mark.core[0], mark.core[1], LARGEST_CIS_ONLY_RING
        ):
            return None
        cosine, _ = twist(self.points, mark.core, mark.ligand_sets)
        return cosine > 0 if abs(cosine) > TOLERANCE else None

    def _slopes(self, end: int, ligands: Sites) -> set[int]:
        """Return the sides, 1 or -1, on which the directions at `end` put its first ligand."""
        sides = set()
        for sign, ligand in zip((1, -1), ligands, strict=True):
            sides.add(sign * _SLOPES.get(self.directions.get((end, ligand)), 0))
            sides.add(-sign * _SLOPES.get(self.directions.get((ligand, end)), 0))
        return sides - {0}

    def _allene(self, mark: Mark, chain: list[int]) -> bool | None:
        """Say whether the ligands, in the order of `mark`, turn as after "@" in SMILES."""
        middle = self.middles[mark.core] = chain[len(chain) // 2]
        if self.rd_atoms[middle].GetChiralTag():
            if len(self.spelling) != len(self.rd_atoms):
                self.warn("An allene's mark can be read from SMILES only, and is ignored in a Mol.")
                return None
            text = self.spelling[middle].text
            exchanges = "@@" in text or "@AL2" in text or "@TH2" in text
            for end, ligands in zip(mark.core, mark.ligand_sets, strict=True):
                place = self.spelling[end].neighbours.index
                exchanges ^= place(ligands[0]) > place(max(ligands[1], HYDROGEN))
            return not exchanges
        if self.points is None or any(self.written.atoms[a].element != _CARBON for a in chain):
            return None
        points = list(self.points)
        for (begin, end), direction in self.directions.items():
            if not self.is_3d and begin in mark.core and direction in _WEDGES:
                points[end] = (
                    *points[end][:2],
                    _WEDGES[direction] * dist(points[begin], points[end]),
                )
        _, sine = twist(points, mark.core, mark.ligand_sets)
        return sine < 0 if abs(sine) > TOLERANCE else None

    def axes(self) -> Iterator[Mark]:
        """Read atropisomers, whose marks refer to the lowest-numbered neighbour at each end."""
        is_plain_smiles = self.parsed.bare and self.parsed.smiles is not None
        if is_plain_smiles or not any(bond.GetStereo() in _AXES for bond in self.rd_bonds):
            return
        checked, flags = Chem.Mol(self.parsed.mol), Chem.SanitizeFlags
        Chem.SanitizeMol(checked, flags.SANITIZE_ALL ^ flags.SANITIZE_CLEANUPCHIRALITY, True)
        for bond in checked.GetBonds():
            if bond.GetStereo() not in _AXES:
                continue
            sites: Sites = (bond.GetBeginAtomIdx(), bond.GetEndAtomIdx())
            for end, other in (sites, sites[::-1]):
                ligands = self.ligands(end, 2, without=other) or ()
                sites += tuple(sorted(ligands, key=lambda ligand: (ligand < 0, ligand)))
            if len(sites) < 6:
                self.warn("An atropisomer mark on an atom with over three ligands is ignored.")
                continue
            mark = Mark(ATROPIC, sites)
            yield mark if bond.GetStereo() == _Stereo.STEREOATROPCCW else mark.inverted()

    def check_wedges(self, marks: list[Mark]) -> None:
        """Warn of a wedge that may mean something, and that gave no mark."""
        marked = {atom for mark in marks for atom in mark.core}
        for (begin, end), direction in self.directions.items():
            if direction not in _WEDGES or begin in marked or self.is_3d or self._is_wavy(begin):
                continue
            if self._may_be_centre(begin):
                self.warn("A centre whose wedges cannot be interpreted counts as unspecified.")
            elif len(self.links[begin]) == 3 and not self.written.is_saturated(begin):
                self.warn("A wedge at a flat atom, as in a helicene or a cyclophane, is ignored.")
            elif len(self.links[begin]) == 1 and end not in marked and self._may_be_centre(end):
                self.warn("A wedge with its wide end at a centre leaves that centre unspecified.")

    def _may_be_centre(self, index: int) -> bool:
        atom = self.written.atoms[index]
        least = 3 if atom.element in (_PHOSPHORUS, _SULFUR) else 4
        return atom.hydrogens < 2 and len(self.links[index]) + atom.hydrogens >= least

    def grouped(self, marks: list[Mark]) -> list[Mark]:
        """Put marks into their AND and OR groups."""
        atoms: dict[int, Group] = {}
        bonds: dict[frozenset[int], Group] = {}
        absolute: set[int] = set()
        for number, rd_group in enumerate(self.parsed.mol.GetStereoGroups()):
            if (kind := _GROUP_KINDS.get(rd_group.GetGroupType())) is None:
                absolute.update(atom.GetIdx() for atom in rd_group.GetAtoms())
                continue
            group = Group(kind, number)
            for atom in rd_group.GetAtoms():
                if atoms.setdefault(atom.GetIdx(), group) != group:
                    raise ItemError(f"Atom {atom.GetIdx() + 1} is in two stereo groups.")
            for bond in rd_group.GetBonds():
                bonds[frozenset((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()))] = group
        if not (atoms or bonds):
            return marks
        if absolute & atoms.keys():
            self.warn("A centre that is both absolute and in a stereo group counts as grouped.")
        held = {*self.middles.values(), *(atom for mark in marks for atom in mark.core)}
        if any(map(self._may_be_centre, atoms.keys() - held)):
            self.warn("A centre in a stereo group has no mark or wedge, so it is unspecified.")

        def group_of(mark: Mark) -> Group | None:
            if mark.shape is PLANAR:
                return bonds.get(frozenset(mark.core))
            holders = (*mark.core, self.middles.get(mark.core, -1))
            named = (atoms[atom] for atom in holders if atom in atoms)
            return bonds.get(frozenset(mark.core)) or next(named, None)

        return [mark._replace(group=group_of(mark)) for mark in marks]
