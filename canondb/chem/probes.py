"""One text for each thing that the keys take from RDKit, by which a database notices a change."""

_SMILES = (
    "Cn1cnc2c1c(=O)n(C)c(=O)n2C",  # hydrogens of aromatic atoms
    "CS(=O)(=O)c1ccc(N(=O)=O)cc1I(Cl)Cl",  # valences, and the cleanup of nitro groups
    "[C@@]1(F)(Cl)CC[C@H]1/C=C/[S@](C)=O",  # chiral tags and bond directions
    "Cl[Pt@SP1](Cl)([NH3])[NH3]",  # bonds to metals
    "F[Co@OH7](Cl)(Br)(I)(C)O",  # numbered arrangements
    "C[C@H](N)[C@@H](O)CF |&1:1,o1:3|",  # stereo groups
    "CC1=CC2=CC=CC3=CC=CC(=C1)N23",  # aromaticity of a cycle of 4n atoms
    "*CC(*)[13CH2][CH2] |$_R1;;;;;$,Sg:n:1,2,4,5::ht|",  # R-groups, S-groups and radicals
)

# A wedge, a drawn double bond, and lines of charges and masses.
_DRAWING = """probe
                    2D

  6  5  0  0  0  0  0  0  0  0999 V2000
    0.0000    0.0000    0.0000 C   0  0
    0.0000    0.9000    0.0000 N   0  0
   -0.7794   -0.4500    0.0000 C   0  0
    0.7794   -0.4500    0.0000 C   0  0
    1.5588    0.0000    0.0000 C   0  0
    2.3382   -0.4500    0.0000 F   0  0
  1  2  1  1
  1  3  1  0
  1  4  1  0
  4  5  2  0
  5  6  1  0
M  CHG  1   2   1
M  ISO  1   3  13
M  END
"""

# A square and a tetrahedral centre in space, and a stereo group.
_MODEL = """probe
                    3D

  0  0  0  0  0  0  0  0  0  0999 V3000
M  V30 BEGIN CTAB
M  V30 COUNTS 7 6 0 0 0
M  V30 BEGIN ATOM
M  V30 1 Pt 0.0 0.0 0.0 0
M  V30 2 Cl 0.0 2.3 0.0 0
M  V30 3 Br -2.4 0.0 0.0 0
M  V30 4 I 0.0 -2.6 0.0 0
M  V30 5 C 1.95 0.0 0.0 0
M  V30 6 F 2.45 0.65 0.95 0
M  V30 7 O 2.45 0.65 -0.95 0
M  V30 END ATOM
M  V30 BEGIN BOND
M  V30 1 1 1 2
M  V30 2 1 1 3
M  V30 3 1 1 4
M  V30 4 1 1 5
M  V30 5 1 5 6
M  V30 6 1 5 7
M  V30 END BOND
M  V30 BEGIN COLLECTION
M  V30 MDLV30/STEREL1 ATOMS=(1 5)
M  V30 END COLLECTION
M  V30 END CTAB
M  END
"""

PROBES = (*_SMILES, _DRAWING, _MODEL)
