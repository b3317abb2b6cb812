"""Telling a structure from other text by its spelling alone, without RDKit."""

import re

_ATOM = r"Cl|Br|[BCNOPSFIbcnops*]|\[[^\[\]\s]+\]"
_SMILES = re.compile(rf"(?:{_ATOM})(?:{_ATOM}|[-=#$:/\\.()%0-9<>~])*+")
_BRACKETS = re.compile(r"\[[^\]]*\]|Cl|Br")
# An id such as "C0011", or a list such as "[1]".
_LOOKALIKE = re.compile(r"[A-Z]++-?\d++\Z|\[(?!\d*+[A-Za-z*#])")
_MOL_BLOCK_END = "\nM  END"
_INCHI = re.compile(r"InChI=\S+")
# What a spreadsheet saves for a formula that failed, in any language: #N/A, #REF!, #WERT!.
_FAILED_FORMULA = re.compile(r"#(?:N/[A-Z]|NV|[A-Z][A-Z/0_]+[!?])(?:\t|\Z)")
_MORE_INCHI = re.compile(r"\d+|\d[^\s]*[H/+?)-][^\s]*|[/+-]\S*")


def syntax_of_cell(cell: str) -> str:
    """Return the syntax in which a cell states its molecule."""
    if cell.startswith("InChI="):
        return "inchi"
    return "molblock" if _MOL_BLOCK_END in cell else "smiles"


def looks_like_structure(cell: str) -> bool:
    """Return whether a cell is spelled like a molecule, be it a possible one or not.

    >>> [looks_like_structure(cell) for cell in ("CCO", "C(C)(C)(C)(C)C", "pIC50", "No.")]
    [True, True, False, False]
    """
    if _MOL_BLOCK_END in cell or _INCHI.fullmatch(cell):
        return True
    smiles = cell.partition(" |")[0]
    if not _SMILES.fullmatch(smiles) or smiles[-1] in "-=#$:/\\.(":
        return False
    bare = _BRACKETS.sub("C", smiles)
    digits = sum(map(bare.count, "0123456789"))
    return (
        bare.count("(") == bare.count(")")
        and ("%" in bare or not any(bare.count(digit) % 2 for digit in "0123456789"))
        and (digits > 0 or bare == bare.upper())  # Aromatic atoms need a ring.
    )


def is_unmistakable(cell: str) -> bool:
    """Return whether a cell is spelled like a molecule, and not like a flag or an id as well.

    >>> [is_unmistakable(cell) for cell in ("CCO", "N", "CO", "C0011", "C1CC1")]
    [True, False, False, False, True]
    """
    return len(cell) > 2 and looks_like_structure(cell) and not _LOOKALIKE.match(cell)


def is_attempt(cell: str) -> bool:
    """Return whether a cell could be a molecule gone wrong, rather than words."""
    if _SMILES.fullmatch(cell) or _FAILED_FORMULA.match(cell):
        return True
    return " " not in cell and any(mark in cell for mark in "()[]=@?")


def starts_comment(text: str) -> bool:
    """Return whether a line or its first cell starts as a comment does.

    >>> starts_comment("# from the vendor"), starts_comment("#N/A")
    (True, False)
    """
    return text.startswith(("#", "//")) and not _FAILED_FORMULA.match(text)


def is_cut_inchi(cell: str, following: str) -> bool:
    """Return whether two cells look like an InChI that was cut at one of its commas."""
    return cell.startswith("InChI=") and _MORE_INCHI.fullmatch(following[:200]) is not None


def split_structure(line: str) -> tuple[str, str]:
    """Return a line's structure, with any CXSMILES extension, and what follows it.

    >>> split_structure("C[C@H](N)O |&1:1| racemic one")
    ('C[C@H](N)O |&1:1|', 'racemic one')
    """
    text, rest = (*line.split(None, 1), "", "")[:2]
    if not rest.startswith("|"):
        return text, rest
    # Without its closing bar the extension stays whole, for RDKit to refuse.
    end = rest.find("|", 1) + 1 or len(rest)
    return f"{text} {rest[:end]}", rest[end:].lstrip()
