"""Shuffling atoms and bonds with all stereo kept, which RDKit's own functions do not promise."""

import re

from rdkit import Chem

_Tag = Chem.ChiralType
_TETRAHEDRAL = (_Tag.CHI_TETRAHEDRAL_CW, _Tag.CHI_TETRAHEDRAL_CCW)
_POLYHEDRAL = (_Tag.CHI_SQUAREPLANAR, _Tag.CHI_TRIGONALBIPYRAMIDAL, _Tag.CHI_OCTAHEDRAL)


def raw_mol(smiles):
    """A Mol that has lost nothing, or None."""
    parameters = Chem.SmilesParserParams()
    parameters.sanitize = parameters.removeHs = False
    return Chem.MolFromSmiles(smiles, parameters)


def is_odd(before, after):
    places = [before.index(item) for item in after]
    return sum(a > b for i, a in enumerate(places) for b in places[i + 1 :]) % 2 == 1


def shuffled_mol(mol, rng):
    """Shuffle a Mol from `raw_mol`. Also returns each old atom's new index."""
    atoms, bonds = list(mol.GetAtoms()), list(mol.GetBonds())
    order = rng.sample(range(len(atoms)), len(atoms))
    new = {old: index for index, old in enumerate(order)}
    # The bonds of a metal centre keep their order among themselves, and so its number holds.
    centres = {atom.GetIdx() for atom in atoms if atom.GetChiralTag() in _POLYHEDRAL}
    held = [b for b in bonds if centres & {b.GetBeginAtomIdx(), b.GetEndAtomIdx()}]
    places, in_order = {bond.GetIdx() for bond in held}, iter(held)
    rng.shuffle(bonds)
    bonds = [next(in_order) if bond.GetIdx() in places else bond for bond in bonds]

    copy = Chem.RWMol()
    for old in order:
        copy.AddAtom(atoms[old])
    for bond in bonds:
        ends = new[bond.GetBeginAtomIdx()], new[bond.GetEndAtomIdx()]
        copy.AddBond(*ends, bond.GetBondType())
        copy.GetBondBetweenAtoms(*ends).SetBondDir(bond.GetBondDir())
    for atom in atoms:
        if atom.GetChiralTag() in _TETRAHEDRAL:
            moved = copy.GetAtomWithIdx(new[atom.GetIdx()])
            before = [new[other.GetIdx()] for other in atom.GetNeighbors()]
            if is_odd(before, [other.GetIdx() for other in moved.GetNeighbors()]):
                moved.InvertChirality()
    copy.SetStereoGroups(
        [
            Chem.CreateStereoGroup(g.GetGroupType(), copy, [new[a.GetIdx()] for a in g.GetAtoms()])
            for g in mol.GetStereoGroups()
        ]
    )
    return copy.GetMol(), new


def shuffled_molblock(text, rng):
    """Reorder the atom and bond lines. Returns None if other lines name atoms in unusual ways."""
    lines = text.partition("\nM  END")[0].replace("\r", "").split("\n")
    shuffle = _shuffled_v3000 if "V3000" in lines[3] else _shuffled_v2000
    table = shuffle(lines[3:], rng)
    return table and "\n".join([*lines[:3], *table, "M  END\n"])


def _shuffled_v2000(lines, rng):
    atoms, bonds = int(lines[0][:3]), int(lines[0][3:6])
    order = rng.sample(range(1, atoms + 1), atoms)
    new = {old: index for index, old in enumerate(order, 1)}

    def renumber(field):
        return f"{new[int(field)]:{len(field)}}"

    bond_lines = lines[1 + atoms : 1 + atoms + bonds]
    ends = [{int(line[:3]), int(line[3:6])} for line in bond_lines]

    def with_parity(old):
        """A parity goes by the numbers of the neighbours, with hydrogen last."""
        line = lines[old]
        if line[39:42] not in ("  1", "  2"):
            return line
        others = [other for pair in ends if old in pair for other in pair - {old}]
        last = {other: lines[other][31:34].strip() in ("H", "D", "T") for other in others}
        before = sorted(others, key=lambda other: (last[other], other))
        after = sorted(others, key=lambda other: (last[other], new[other]))
        return f"{line[:41]}{3 - int(line[41])}{line[42:]}" if is_odd(before, after) else line

    table = [lines[0], *map(with_parity, order)]
    for line in rng.sample(bond_lines, bonds):
        table.append(renumber(line[:3]) + renumber(line[3:6]) + line[6:])
    for line in lines[1 + atoms + bonds :]:
        if line[:6] not in ("M  CHG", "M  ISO", "M  RAD", "M  RGP"):
            return None
        pairs = [line[start : start + 8] for start in range(9, 9 + 8 * int(line[6:9]), 8)]
        table.append(line[:9] + "".join(renumber(pair[:4]) + pair[4:] for pair in pairs))
    return table


def _shuffled_v3000(lines, rng):
    text = "\n".join(lines[1:]).replace("-\nM  V30 ", "")
    if "SGROUP" in text or "BONDS=" in text or "BEGIN BOND" not in text:
        return None
    rows = [line.removeprefix("M  V30 ").strip() for line in text.split("\n")]
    new = {}
    for block, references in (("ATOM", ()), ("BOND", (2, 3))):
        span = slice(rows.index(f"BEGIN {block}") + 1, rows.index(f"END {block}"))
        entries = [row.split() for row in rng.sample(rows[span], len(rows[span]))]
        for number, fields in enumerate(entries, 1):
            if block == "ATOM":
                new[fields[0]] = str(number)
            fields[0] = str(number)
            for place in references:
                fields[place] = new[fields[place]]
        rows[span] = [" ".join(fields) for fields in entries]

    def renumber(match):
        return match[1] + " ".join(new[atom] for atom in match[2].split())

    rows = [re.sub(r"((?:ATOMS|ENDPTS)=\(\d+ )([\d ]+)", renumber, row) for row in rows]
    return [lines[0], *(f"M  V30 {row}" for row in rows)]
