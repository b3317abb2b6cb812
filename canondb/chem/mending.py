"""What real mol blocks say, and RDKit would refuse or misread, rewritten before it sees them."""

import re
from collections.abc import Callable
from contextlib import suppress
from math import dist
from statistics import median
from typing import NamedTuple

from canondb.errors import ItemError

#: A bond that rises by less than this share of its length lies in the plane of the paper.
#: `may_be_flat` in kernel/molecule/read/molblock.cpp declines all that `_is_flat` could accept.
_LEVEL = 0.05
_V2000_CODE = "A V3000 bond has the CFG code of V2000 (4 or 6), and is read as wavy or hashed."
_LIST = re.compile(r"\b([A-Z]+)=\(([^)]*)\)")
_ATOM_LISTS = ("ATOMS", "PATOMS", "ENDPTS")
_BOND_LISTS = ("BONDS", "XBONDS", "CBONDS", "XBHEAD", "XBCORR")


class Mended(NamedTuple):
    text: str
    warnings: list[str]
    #: By atom, the least number of hydrogens that its query column asked for.
    hydrogens: dict[int, int]


def mend(text: str, is_v3000: bool) -> Mended:
    """Rewrite a mol block. One that is too damaged for this is left for RDKit to refuse."""
    lines, mended = text.split("\n"), Mended(text, [], {})
    try:
        end = next(n for n, line in enumerate(lines) if n > 3 and line.startswith("M  END"))
        table = [line.removesuffix("\r") for line in lines[3:end]]
        program = lines[1].removesuffix("\r")
        if (_mend_v3000 if is_v3000 else _mend_v2000)(table, program[20:22].upper(), mended):
            program = f"{program[:20]:20}2D"
    except ItemError:
        raise
    except (ValueError, LookupError, StopIteration):
        return Mended(text, [], {})
    return mended._replace(text="\n".join([lines[0], program, lines[2], *table, *lines[end:]]))


def _is_flat(
    points: list[list[float]], bonds: list[tuple[int, int]], has_wedges: bool, dimension: str
) -> bool:
    """Whether a drawing is flat although it has z values: tiny ones, equal ones or a few strays."""
    if not (has_wedges or dimension == "2D") or not any(abs(z) > 1e-3 for _, _, z in points):
        return False
    ends = [(points[a], points[b]) for a, b in bonds]
    steep = sum(abs(a[2] - b[2]) > _LEVEL * dist(a, b) for a, b in ends)
    most, usual = max(1, len(points) // 10), median(z for _, _, z in points)
    strays = sum(abs(z - usual) > 1e-3 for _, _, z in points)
    return not steep or (has_wedges and dimension != "3D" and strays <= most and steep <= 4 * most)


def _mend_v2000(table: list[str], dimension: str, mended: Mended) -> bool:
    """Mend the lines from the counts on, and say whether they were flattened."""
    atoms = range(1, 1 + int(table[0][:3]))
    bonds = range(atoms.stop, atoms.stop + int(table[0][3:6]))
    has_masses = any(line.startswith("M  ISO") for line in table[bonds.stop :])

    def clear(row: int, start: int, zero: str) -> None:
        line = table[row]
        if len(line) > start:
            table[row] = line[:start] + zero + line[start + len(zero) :]

    for row in atoms:
        if has_masses:
            clear(row, 34, " 0")
        if (count := table[row][42:45].strip()).isdecimal() and int(count):
            mended.hydrogens[row - 1] = int(count) - 1
            clear(row, 42, "  0")
    for row in bonds:
        if table[row][15:18].strip() in ("1", "2"):
            clear(row, 15, "  0")
    with suppress(ValueError, IndexError):
        points = [[float(table[row][at : at + 10]) for at in (0, 10, 20)] for row in atoms]
        ends = [(int(table[row][:3]) - 1, int(table[row][3:6]) - 1) for row in bonds]
        has_wedges = any(table[row][9:12].strip() in ("1", "6") for row in bonds)
        if _is_flat(points, ends, has_wedges, dimension):
            for row in atoms:
                clear(row, 20, "    0.0000")
            return True
    return False


def _mend_v3000(table: list[str], dimension: str, mended: Mended) -> bool:
    """The same. The numbers of atoms and bonds are names, which RDKit takes for places in part."""
    table[:] = "\n".join(table).replace("-\nM  V30 ", "").split("\n")
    rows = _rows_by_block(table)
    atom_words, bond_words = (
        [table[row][7:].split() for row in rows.get(block, [])] for block in ("ATOM", "BOND")
    )
    atom, bond = _places(atom_words, "atom"), _places(bond_words, "bond")
    for place, (row, words) in enumerate(zip(rows["ATOM"], atom_words, strict=True)):
        if count := re.search(r" HCOUNT=(-?\d+)", table[row]):
            mended.hydrogens[place] = int(count[1])
        words[:] = [atom(words[0]), *(w for w in words[1:] if not w.startswith("HCOUNT="))]
    for words in bond_words:
        if "CFG=4" in words or "CFG=6" in words:
            mended.warnings.append(_V2000_CODE)
        codes = {"CFG=4": "CFG=2", "CFG=6": "CFG=3"}
        rest = [codes.get(word, word) for word in words[4:] if word not in ("TOPO=1", "TOPO=2")]
        words[:] = [bond(words[0]), words[1], atom(words[2]), atom(words[3]), *rest]
    is_flat = False
    with suppress(ValueError):  # an atom list has blanks in its symbol
        points = [[float(words[axis]) for axis in (2, 3, 4)] for words in atom_words]
        ends = [(int(words[2]) - 1, int(words[3]) - 1) for words in bond_words]
        has_wedges = any("CFG=1" in words or "CFG=3" in words for words in bond_words)
        is_flat = _is_flat(points, ends, has_wedges, dimension)
    for words in atom_words if is_flat else ():
        words[4] = "0"
    for row, words in zip(
        rows["ATOM"] + rows.get("BOND", []), atom_words + bond_words, strict=True
    ):
        table[row] = "M  V30 " + " ".join(words)

    def renumber(match: re.Match[str]) -> str:
        key, (count, *items) = match[1], match[2].split() or [""]
        if key in _ATOM_LISTS or key in _BOND_LISTS:
            items = list(map(atom if key in _ATOM_LISTS else bond, items))
        elif key == "CSTATE":
            items[0] = bond(items[0])
        elif key == "SAP":
            items[:2] = [item if item == "0" else atom(item) for item in items[:2]]
        else:
            return match[0]
        return f"{key}=({' '.join([count, *items])})"

    for block in "BOND", "SGROUP", "COLLECTION":
        for row in rows.get(block, []):
            table[row] = _LIST.sub(renumber, table[row])
    return is_flat


def _rows_by_block(table: list[str]) -> dict[str, list[int]]:
    """Return the rows inside each block of the first connection table."""
    rows: dict[str, list[int]] = {}
    block = ""
    for row, line in enumerate(table):
        match line.upper().split()[:4]:
            case ["M", "V30", "END", "CTAB"]:
                break
            case ["M", "V30", "BEGIN" | "END" as word, name]:
                block = name if word == "BEGIN" else ""
            case ["M", "V30", *_]:
                rows.setdefault(block, []).append(row)
    return rows


def _places(lines: list[list[str]], kind: str) -> Callable[[str], str]:
    """Return the function from an atom's or a bond's number to its place, counted from 1."""
    places = {int(words[0]): str(place) for place, words in enumerate(lines, 1)}
    if len(places) < len(lines):
        if kind == "bond":
            return str  # some programs number every bond 0, and then nothing refers to one
        raise ItemError("Not a valid mol block: two atoms have the same number.")

    def place_of(number: str) -> str:
        if int(number) not in places:
            raise ItemError(f"Not a valid mol block: it names {kind} {number}, which it lacks.")
        return places[int(number)]

    return place_of
