"""Molecule identity. This is the only package that imports RDKit.

A text is parsed (`parsing`), read into a Structure (`reading`, `perception`), freed of what depends
on its spelling (`resonance`, `stereo`), coarsened to a level (`parent`, `tautomer`) and encoded as
a graph (`encoding`). `identity` runs these steps, or the kernel's fast copy of them.
"""

from rdkit import rdBase

from canondb.chem.canonical import canonize_molecule
from canondb.chem.identity import molecule_forms
from canondb.chem.parsing import is_smiles, route_logs
from canondb.chem.writing import convert, draw_svg, mol_to_text
from canondb.syntaxes import syntax_of

__all__ = [
    "PROBES",
    "canonize_molecule",
    "convert",
    "draw_svg",
    "is_smiles",
    "mol_to_text",
    "molecule_forms",
    "rdkit_version",
    "route_logs",
    "syntax_of",
]

# One SMILES for each thing that the keys take from RDKit.
PROBES = (
    "Cn1cnc2c1c(=O)n(C)c(=O)n2C",  # hydrogens of aromatic atoms
    "CS(=O)(=O)c1ccc(N(=O)=O)cc1I(Cl)Cl",  # valences, and the cleanup of nitro groups
    "[C@@]1(F)(Cl)CC[C@H]1/C=C/[S@](C)=O",  # chiral tags and bond directions
    "Cl[Pt@SP1](Cl)([NH3])[NH3]",  # bonds to metals
    "F[Co@OH7](Cl)(Br)(I)(C)O",  # numbered arrangements
    "C[C@H](N)[C@@H](O)CF |&1:1,o1:3|",  # stereo groups
    "CC1=CC2=CC=CC3=CC=CC(=C1)N23",  # aromaticity of a cycle of 4n atoms
    "*CC(*)[13CH2][CH2] |$_R1;;;;;$,Sg:n:1,2,4,5::ht|",  # R-groups, S-groups and radicals
)


def rdkit_version() -> str:
    """Return the version of the RDKit that reads molecules."""
    return str(rdBase.rdkitVersion)
