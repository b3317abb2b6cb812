"""What the table of a mol block says, and RDKit would pass over in silence.

A test for a substring stands before each slower pattern.
"""

import re
from typing import Any

from canondb.chem.cxsmiles import SPIN
from canondb.errors import ItemError

# Lines and V3000 keywords whose content RDKit keeps in properties, which a pickle leaves out.
_V2000_EXTRA = re.compile(r"\n(?:[AGS]  |M  (?!END|CHG|ISO|RAD|V30))")
_V3000_EXTRA = re.compile(
    r"=(?<!CFG=)(?<!CHG=)(?<!MASS=)(?<!VAL=)(?<!RAD=)|LINKNODE|BEGIN [^ABC]|-\r?\n"
)
_SPIN_STATE = re.compile(r"RAD=[13]|M  RAD...(?:.{8})*?.{7}[13]")
_ANY_ATOM = re.compile(r'\n(?:.{31}|M  V30 +\d+ +"?)AH\b')
# RDKit keeps a charge in one byte and a mass in two, and would wrap a larger number around.
_V3000_HUGE = re.compile(r"=(?:(?<=CHG=)[-+]?0*[1-9]\d\d|(?<=MASS=)0*[1-9]\d{4})")
_V2000_HUGE = re.compile(r"M  CHG...(?:.{8})*?.{5}\d{3}")
_RADICAL_CODE = re.compile(r"\n.{36}  4")


def split_table(text: str) -> str:
    """Return the lines between the three of the header, which are free text, and `M  END`."""
    table, _, rest = text.split("\n", 3)[-1].partition("\nM  END")
    if "\nM  END" in rest:
        # A data field may quote a mol block.
        record, _, others = rest.partition("\n$$$$")
        if "\nM  END" in record.partition("\n>")[0] + others:
            raise ItemError("The text holds more than one mol block. Read it as an SD file.")
    return table


def is_bare(table: str, is_v3000: bool) -> bool:
    """Say whether nothing in `table` would end up in the properties of atoms or bonds."""
    return not (_V2000_EXTRA.search(table) or (is_v3000 and _V3000_EXTRA.search(table)))


def check_table(table: str, is_v3000: bool, bare: bool) -> tuple[str, ...]:
    """Return warnings of what `table` says in vain, or raise if it is not one molecule."""
    if "AH" in table and _ANY_ATOM.search(table):
        raise ItemError(
            "An atom is a query (AH), so the structure is not one molecule. "
            "Give it an element, or make it an R-group."
        )
    if ("CHG" in table and _V2000_HUGE.search(table)) or (is_v3000 and _V3000_HUGE.search(table)):
        raise ItemError("Not a valid mol block: a charge is over 99 or a mass over 9,999.")
    if not bare and _has_r_group_list(table):
        raise ItemError("An atom is any of several R-groups, so the structure is not one molecule.")
    warnings = []
    if "RAD" in table and _SPIN_STATE.search(table):
        warnings.append(SPIN)
    if not bare and "\nM  LOG" in table:
        warnings.append("The R-group logic is not part of the identity.")
    if not bare and re.search("MDLV30/STEB(?:RAC|REL)", table, re.IGNORECASE):
        warnings.append("A stereo group of bonds is ignored. Put the bond's atom in the group.")
    return tuple(warnings)


def coded_radicals(table: str) -> list[int]:
    """Return the atoms whose charge column in V2000 holds 4, the code of a doublet radical."""
    if not _RADICAL_CODE.search(table) or "\nM  CHG" in table or "\nM  RAD" in table:
        return []  # these lines supersede the column
    counts, *lines = table.split("\n")
    return [atom for atom, line in enumerate(lines[: int(counts[:3])]) if line[36:39] == "  4"]


def check_hydrogens(mol: Any, least: dict[int, int]) -> tuple[str, ...]:
    """Compare the atoms with the column of hydrogens, which only a query is meant to fill."""
    atoms = [(mol.GetAtomWithIdx(index), count) for index, count in least.items()]
    for atom, count in atoms:
        # Aromatic bonds alone do not tell a pyrrole's nitrogen from a pyridine's.
        is_open = [bond.GetBondTypeAsDouble() for bond in atom.GetBonds()] == [1.5, 1.5]
        if count == 1 and is_open and atom.GetAtomicNum() == 7 and not atom.GetNoImplicit():
            atom.SetNumExplicitHs(1)
    mol.UpdatePropertyCache(strict=False)
    if all(atom.GetTotalNumHs(True) >= count for atom, count in atoms):
        return ()
    return ("The hydrogen count of an atom is more than its valence leaves, and is ignored.",)


def _has_r_group_list(table: str) -> bool:
    atoms = [atom for pairs in re.findall(r"\nM  RGP...(.*)", table) for atom in pairs.split()[::2]]
    return len(set(atoms)) < len(atoms) or bool(re.search(r"RGROUPS=\( *[2-9]", table))
