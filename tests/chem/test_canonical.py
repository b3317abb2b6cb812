"""Order, symmetry and mappings speak of the caller's atom indices."""

import random

import pytest
from rdkit import Chem

import canondb
from tests.chem.helpers import LEVELS
from tests.chem.shuffling import raw_mol, shuffled_mol

# Each with the order of its group, which counts proper symmetries of the heavy atoms.
MOLECULES = {
    "CCO": 1,
    "C1=CC=CC=C1C": 2,
    "OC(=O)[C@H](O)[C@@H](O)C(=O)O": 2,
    "OC(=O)[C@H](O)[C@H](O)C(=O)O": 1,
    "C[C@H]1CC[C@H](C)CC1": 2,
    "O[C@H]1[C@H](O)[C@@H](O)[C@H](O)[C@@H](O)[C@@H]1O": 6,
    "NC12CC3CC(CC(C3)C1)C2": 6,
    "Cl[Pt@SP2](Cl)(<-N)<-N": 4,
    "C[C@H](O)[C@@H](O)C |&1:1,3|": 2,
    "[H]OC([H])([H])O[H]": 2,
    "[1*]C([1*])=O.[Na+].[Na+]": 4,
}


def bonds_of(mol, image):
    ends = ((image[b.GetBeginAtomIdx()], image[b.GetEndAtomIdx()]) for b in mol.GetBonds())
    return set(map(frozenset, ends))


@pytest.mark.parametrize(("smiles", "size"), MOLECULES.items())
def test_generators_are_the_symmetries_of_the_callers_atoms(smiles, size):
    mol = raw_mol(smiles)
    identity = tuple(range(mol.GetNumAtoms()))
    heavy = [atom.GetIdx() for atom in mol.GetAtoms() if atom.GetAtomicNum() != 1]
    for result in (canondb.canonize(smiles), canondb.canonize(mol)):
        group = [identity]
        for member in group:
            products = {tuple(g[atom] for atom in member) for g in result.generators}
            group += products.difference(group)
        assert result.group_size == len(group) == size
        assert all(bonds_of(mol, member) == bonds_of(mol, identity) for member in group)
        assert sorted(result.order) == heavy
        orbits = {tuple(sorted({member[atom] for member in group})) for atom in heavy}
        assert result.orbits == sorted(map(list, orbits))


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("smiles", MOLECULES)
def test_an_isomorphism_maps_atoms_and_bonds(smiles, level):
    a = raw_mol(smiles)
    b, _ = shuffled_mol(a, random.Random(3))
    mapping = canondb.isomorphism(smiles, b, level)
    assert len(set(mapping.values())) == len(mapping) > 0
    for atom, image in mapping.items():
        same = a.GetAtomWithIdx(atom).GetSymbol() == b.GetAtomWithIdx(image).GetSymbol()
        assert same or level == "topology"
        for other in mapping:
            bonded = a.GetBondBetweenAtoms(atom, other) is not None
            assert bonded == (b.GetBondBetweenAtoms(image, mapping[other]) is not None)


def test_the_order_maps_the_atoms_onto_the_first_vertices_of_the_graph():
    text = "[H][C@]1([1*])CC[C@H](F)CC1"
    result, mol = canondb.canonize(text), raw_mol(text)
    among_atoms = [edge for edge in result.graph.edges.tolist() if max(edge) < len(result.order)]
    assert {frozenset(result.order[v] for v in edge) for edge in among_atoms} == {
        bond for bond in bonds_of(mol, range(mol.GetNumAtoms())) if 0 not in bond
    }


def test_removed_atoms_have_no_place():
    assert canondb.isomorphism("Cl.[H]OCCCN", "NCCCO", "parent") == {2: 4, 3: 3, 4: 2, 5: 1, 6: 0}
    assert canondb.isomorphism("C[C@H](N)O", "C[C@@H](N)O") is None


def test_the_callers_mol_is_not_changed():
    mol = Chem.MolFromSmiles("C/C=C/c1ccccc1[C@H](N)O")
    before = mol.ToBinary(Chem.PropertyPickleOptions.AllProps)
    canondb.canonize(mol, "parent,tautomer")
    assert mol.ToBinary(Chem.PropertyPickleOptions.AllProps) == before


def test_stereo_that_the_caller_removed_is_gone():
    mol = Chem.MolFromSmiles("C/C=C/C")
    mol.GetBondWithIdx(1).SetStereo(Chem.BondStereo.STEREONONE)
    assert canondb.canonize(mol) == canondb.canonize("CC=CC")


def test_an_isomorphism_maps_the_hydrogen_atoms_that_both_write_out():
    assert canondb.isomorphism("[H]OCC", "CCO[H]") == {0: 3, 1: 2, 2: 1, 3: 0}
    assert canondb.isomorphism("[H]OCC", "CCO") == {1: 2, 2: 1, 3: 0}
