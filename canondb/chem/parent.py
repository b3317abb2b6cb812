"""The parent of a salt or solvate. The lists here shape the keys of the level "parent"."""

from dataclasses import replace
from enum import IntEnum
from functools import cache

from canondb.chem.charges import neutralize
from canondb.chem.encoding import Cells, encode
from canondb.chem.parsing import parse
from canondb.chem.reading import read_structure
from canondb.chem.searcher import Searcher
from canondb.chem.structure import SINGLE, Atom, Structure
from canondb.chem.tautomer import merge_tautomers
from canondb.limits import Limits


class _Role(IntEnum):
    """What a fragment is. Only the fragments with the highest role in a record stay."""

    SOLVENT = 0
    ION = 1
    PARTNER = 2
    COMPOUND = 3


_SOLVENTS = {
    "water": "O",
    "methanol": "CO",
    "ethanol": "CCO",
    "1-propanol": "CCCO",
    "2-propanol": "CC(C)O",
    "1-butanol": "CCCCO",
    "tert-butanol": "CC(C)(C)O",
    "ethylene glycol": "OCCO",
    "propylene glycol": "CC(O)CO",
    "acetone": "CC(C)=O",
    "acetonitrile": "CC#N",
    "ethyl acetate": "CCOC(C)=O",
    "diethyl ether": "CCOCC",
    "tetrahydrofuran": "C1CCOC1",
    "dioxane": "C1COCCO1",
    "dimethyl sulfoxide": "CS(C)=O",
    "dimethylformamide": "CN(C)C=O",
    "dimethylacetamide": "CN(C)C(C)=O",
    "dichloromethane": "ClCCl",
    "chloroform": "ClC(Cl)Cl",
    "hexane": "CCCCCC",
    "benzene": "c1ccccc1",
    "toluene": "Cc1ccccc1",
}
_IONS = {
    "ammonium": "N",
    "nitrate": "O[N+](=O)[O-]",
    "nitrite": "ON=O",
    "sulfate": "OS(=O)(=O)O",
    "sulfite": "OS(=O)O",
    "sulfamate": "NS(=O)(=O)O",
    "phosphate": "OP(=O)(O)O",
    "diphosphate": "OP(=O)(O)OP(=O)(O)O",
    "perchlorate": "OCl(=O)(=O)=O",
    "carbonate": "OC(=O)O",
    "borate": "OB(O)O",
    "thiocyanate": "SC#N",
    "isothiocyanate": "S=C=N",
    "tetrafluoroborate": "F[B-](F)(F)F",
    "hexafluorophosphate": "F[P-](F)(F)(F)(F)F",
    "hexafluoroantimonate": "F[Sb-](F)(F)(F)(F)F",
    "tetraphenylborate": "c1ccccc1[B-](c1ccccc1)(c1ccccc1)c1ccccc1",
    "bistriflimide": "FC(F)(F)S(=O)(=O)NS(=O)(=O)C(F)(F)F",
    "formate": "OC=O",
    "acetate": "CC(=O)O",
    "trifluoroacetate": "OC(=O)C(F)(F)F",
    "dichloroacetate": "OC(=O)C(Cl)Cl",
    "propionate": "CCC(=O)O",
    "laurate": "CCCCCCCCCCCC(=O)O",
    "palmitate": "CCCCCCCCCCCCCCCC(=O)O",
    "stearate": "CCCCCCCCCCCCCCCCCC(=O)O",
    "oleate": "CCCCCCCCC=CCCCCCCCC(=O)O",
    "glycolate": "OCC(=O)O",
    "lactate": "CC(O)C(=O)O",
    "oxalate": "OC(=O)C(=O)O",
    "malonate": "OC(=O)CC(=O)O",
    "succinate": "OC(=O)CCC(=O)O",
    "glutarate": "OC(=O)CCCC(=O)O",
    "adipate": "OC(=O)CCCCC(=O)O",
    "maleate and fumarate": "OC(=O)C=CC(=O)O",
    "malate": "OC(=O)CC(O)C(=O)O",
    "tartrate": "OC(=O)C(O)C(O)C(=O)O",
    "citrate": "OC(=O)CC(O)(CC(=O)O)C(=O)O",
    "gluconate": "OCC(O)C(O)C(O)C(O)C(=O)O",
    "gluceptate": "OCC(O)C(O)C(O)C(O)C(O)C(=O)O",
    "mucate": "OC(=O)C(O)C(O)C(O)C(O)C(=O)O",
    "lactobionate": "OCC(O)C(OC1OC(CO)C(O)C(O)C1O)C(O)C(O)C(=O)O",
    "xinafoate": "OC(=O)c1ccc2ccccc2c1O",
    "pamoate": "OC(=O)c1cc2ccccc2c(Cc2c(O)c(C(=O)O)cc3ccccc23)c1O",
    "picrate": "Oc1c(N(=O)=O)cc(N(=O)=O)cc1N(=O)=O",
    "mesylate": "CS(=O)(=O)O",
    "triflate": "OS(=O)(=O)C(F)(F)F",
    "esylate": "CCS(=O)(=O)O",
    "isethionate": "OCCS(=O)(=O)O",
    "edisylate": "OS(=O)(=O)CCS(=O)(=O)O",
    "besylate": "OS(=O)(=O)c1ccccc1",
    "tosylate": "Cc1ccc(cc1)S(=O)(=O)O",
    "closylate": "Clc1ccc(cc1)S(=O)(=O)O",
    "napsylate": "OS(=O)(=O)c1ccc2ccccc2c1",
    "napadisylate": "OS(=O)(=O)c1cccc2c1cccc2S(=O)(=O)O",
    "camsylate": "CC1(C)C2CCC1(CS(=O)(=O)O)C(=O)C2",
    "methyl sulfate": "COS(=O)(=O)O",
    "ethyl sulfate": "CCOS(=O)(=O)O",
    "lauryl sulfate": "CCCCCCCCCCCCOS(=O)(=O)O",
}
# These acids and bases leave with an unlisted compound, and are the parent of their simple salts.
_PARTNERS = {
    "ascorbate": "OCC(O)C1OC(=O)C(O)=C1O",
    "aspartate": "NC(CC(=O)O)C(=O)O",
    "glutamate": "NC(CCC(=O)O)C(=O)O",
    "benzoate": "OC(=O)c1ccccc1",
    "salicylate": "OC(=O)c1ccccc1O",
    "mandelate": "OC(=O)C(O)c1ccccc1",
    "hippurate": "OC(=O)CNC(=O)c1ccccc1",
    "saccharinate": "O=C1NS(=O)(=O)c2ccccc12",
    "hydrazine": "NN",
    "hydroxylamine": "NO",
    "diethylamine": "CCNCC",
    "triethylamine": "CCN(CC)CC",
    "tert-butylamine": "CC(C)(C)N",
    "dicyclohexylamine": "C1CCCCC1NC1CCCCC1",
    "ethylenediamine": "NCCN",
    "ethanolamine": "NCCO",
    "diethanolamine": "OCCNCCO",
    "triethanolamine": "OCCN(CCO)CCO",
    "tromethamine": "NC(CO)(CO)CO",
    "meglumine": "CNCC(O)C(O)C(O)C(O)CO",
    "epolamine": "OCCN1CCCC1",
    "piperazine": "C1CNCCN1",
    "pyridine": "c1ccncc1",
    "benzathine": "c1ccccc1CNCCNCc1ccccc1",
    "lysine": "NCCCCC(N)C(=O)O",
    "arginine": "NC(=N)NCCCC(N)C(=O)O",
    "choline": "C[N+](C)(C)CCO",
    "tetramethylammonium": "C[N+](C)(C)C",
    "tetraethylammonium": "CC[N+](CC)(CC)CC",
    "tetrabutylammonium": "CCCC[N+](CCCC)(CCCC)CCCC",
}
# The alkali and alkaline earth metals, with the charges of their ions.
_METAL_CHARGES = dict.fromkeys((3, 11, 19, 37, 55), 1) | dict.fromkeys((12, 20, 38, 56), 2)
# Files write these ions with any charge and hydrogens, such as [Na], [NaH] and [CaH2].
_CATIONS = {*_METAL_CHARGES, 13, 30, 47}
_HALOGENS = {9, 17, 35, 53}
_SALT_FORMERS = {7, 8, 9, 16, 17, 35, 53}
_ORGANIC = {0, 6}  # R-groups and carbon


def strip_salts(structure: Structure, searcher: Searcher) -> tuple[Structure, bool]:
    """Remove the listed solvents and counter-ions, and neutralize what is left.

    Also says whether that is a compound, whose count does not matter, or a salt that stays whole.
    """
    structure = _ionize(structure)
    fragments = structure.fragments()
    is_compound = True
    if len(fragments) > 1:
        roles = [_role(structure.part(atoms), searcher) for atoms in fragments]
        least = max(roles)
        kept = [
            atom for atoms, r in zip(fragments, roles, strict=True) if r == least for atom in atoms
        ]
        # Iron(II) sulfate is not a form of "iron": an inorganic compound keeps its counter-ions.
        if least is _Role.COMPOUND and _ORGANIC.isdisjoint(
            structure.atoms[a].element for a in kept
        ):
            least = _Role.ION
        kept = [
            atom for atoms, r in zip(fragments, roles, strict=True) if r >= least for atom in atoms
        ]
        structure, is_compound = structure.part(kept), least != _Role.ION
    return neutralize(structure, searcher)[0], is_compound


def drop_repeats(structure: Structure, cells: Cells, searcher: Searcher) -> Structure:
    """Keep one of each kind of fragment, as in the calcium salt of two equal anions."""
    fragments = structure.fragments()
    if len(fragments) == 1:
        return structure
    parts = [structure.part(atoms) for atoms in fragments]
    groups = [{mark.group for mark in part.marks} - {None} for part in parts]
    if sum(map(len, groups)) > len(set().union(*groups)):
        return structure  # a stereo group ties two fragments together
    kinds = {searcher.form(encode(part, cells)): part for part in reversed(parts)}
    return structure.part([atom for part in kinds.values() for atom in part.atoms])


def _ionize(structure: Structure) -> Structure:
    """Break the bond in a salt that was drawn as covalent, such as CC(=O)O[Na]."""
    atoms, broken = dict(structure.atoms), set()
    for index, atom in structure.atoms.items():
        links = structure.neighbours[index]
        if atom.charge or len(links) != _METAL_CHARGES.get(atom.element):
            continue
        if any(index in mark.sites for mark in structure.marks) or not all(
            bond.order == SINGLE and atoms[other].element in _SALT_FORMERS
            for other, bond in links.items()
        ):
            continue
        atoms[index] = atom._replace(charge=len(links))
        for other, bond in links.items():
            atoms[other] = atoms[other]._replace(charge=atoms[other].charge - 1)
            broken.add(bond)
    if not broken:
        return structure
    return replace(structure, atoms=atoms, bonds=[b for b in structure.bonds if b not in broken])


def _role(fragment: Structure, searcher: Searcher) -> _Role:
    atoms = list(fragment.atoms.values())
    if len(atoms) == 1 and _is_simple_ion(atoms[0]):
        return _Role.ION
    roles = _listed().get(_formula(fragment))
    role = roles.get(_neutral_form(fragment, searcher), _Role.COMPOUND) if roles else _Role.COMPOUND
    # Hydroxide and ethoxide are ions, although water and ethanol are solvents.
    charge = sum(atom.charge for atom in atoms)
    return _Role.ION if role is _Role.SOLVENT and charge else role


def _is_simple_ion(atom: Atom) -> bool:
    if atom.isotope:
        return False
    if atom.element == 1:
        return not atom.hydrogens
    return atom.element in _HALOGENS or (atom.element in _CATIONS and atom.charge >= 0)


@cache
def _listed() -> dict[tuple[int, ...], dict[bytes, _Role]]:
    searcher = Searcher(Limits())
    listed: dict[tuple[int, ...], dict[bytes, _Role]] = {}
    for role, table in ((_Role.SOLVENT, _SOLVENTS), (_Role.ION, _IONS), (_Role.PARTNER, _PARTNERS)):
        for smiles in table.values():
            fragment = read_structure(parse(smiles, "smiles")).structure
            listed.setdefault(_formula(fragment), {})[_neutral_form(fragment, searcher)] = role
    return listed


def _formula(fragment: Structure) -> tuple[int, ...]:
    return tuple(sorted(atom.element for atom in fragment.atoms.values()))


def _neutral_form(fragment: Structure, searcher: Searcher) -> bytes:
    """A listed fragment is known in any state of protonation, as any tautomer or stereoisomer."""
    neutral, _ = neutralize(fragment.with_marks(()), searcher)
    return searcher.form(encode(merge_tautomers(neutral, searcher), {}))
