"""What the title of a column, an SD field or a JSON key says about its content."""

import re
from collections.abc import Sequence
from functools import lru_cache

_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
# Best first. PubChem's "canonical" and "connectivity" SMILES have no stereo, so they come late.
_STRUCTURE_TITLES = tuple(
    re.compile(pattern)
    for pattern in (
        r"smiles",
        r"cxsmiles",
        r".*iso(meric)?smiles.*|smilesiso(meric)?",
        r"smiles?|smi|canonicalsmiles",
        r"(?!connectivity).*smiles.*",
        r"(std|standard|iupac)?inchi(string|code)?",
        r"connectivitysmiles",
        r"structures?|mol|molecules?|molblock|molfile|ctab",
    )
)
#: Titles from this rank on may as well stand above names or pictures.
VAGUE = len(_STRUCTURE_TITLES) - 1
# What a failed export has in place of a molecule, as in "not_a_smiles".
_DISCLAIMER = re.compile(
    r"(?i)(?:not?|bad|invalid|broken|wrong|missing|this|has|is)[\W_]|nota|invalid|bad"
)
_PART = re.compile(
    r"(?i)murcko|scaffold|framework|frag|skeleton|substructure|substituent|synthon|linker|warhead"
    r"|solvent|counter.?ion|r.?group|ring.?system|(?<![a-z])(?:core|generic|mcs|bm|r\d+)(?![a-z])"
)
_THING = r"(compound|cmpd|cpd|molecule|mol|drug|chemical|substance|ligand|sample|product|pref)"
_NAME_TITLES = tuple(
    re.compile(pattern)
    for pattern in (
        r"names?",
        rf"{_THING}name|title",
        rf"{_THING}?(id|identifier)|idnumber",
        rf"{_THING}|.*({_THING}|iupac|common|generic|trade|trivial|preferred|systematic)name",
        rf"[cs]id|.*(chembl|zinc|pubchem|drugbank|catalog|reg|{_THING})c?id|regno",
        r".*(?<!file)name",
    )
)
#: Titles from this rank on, such as "tranche_name" and "plate_id", may name something else.
DOUBTFUL = len(_NAME_TITLES) - 1
_ID_TITLE = re.compile(r"(?i:.*[\W_]id)|.*[a-z]I[Dd]")
_OTHER_THING = re.compile(r"(?i)target|assay|doc|protein|gene(?!ric)|cell|vendor|supplier|tranche")


def structure_rank(title: str) -> int | None:
    """Return how surely a title announces structures, 0 being surest."""
    return None if _DISCLAIMER.match(title) else _rank(title, _STRUCTURE_TITLES)


def is_part(title: str) -> bool:
    """Return whether a title speaks of less than the whole molecule.

    >>> is_part("murcko_smiles"), is_part("scored_smiles")
    (True, False)
    """
    return _PART.search(title[:80]) is not None


def name_rank(title: str) -> int | None:
    """Return how surely a title announces names, 0 being surest."""
    rank = _rank(title, _NAME_TITLES)
    if rank is None and len(title) < 80 and _ID_TITLE.fullmatch(title):
        rank = DOUBTFUL
    return DOUBTFUL + 1 if rank is not None and _OTHER_THING.match(title) else rank


def name_columns(titles: Sequence[str], but: int | None = None) -> list[int]:
    """Return the indices of the titles that announce names, the surest first.

    Doubtful ones count only where there is no other.

    >>> name_columns(["Molecule ChEMBL ID", "Molecule Name", "Target Name"])
    [1, 0]
    """
    ranks = {i: r for i, r in enumerate(map(name_rank, titles)) if r is not None and i != but}
    ordered = sorted(ranks, key=ranks.__getitem__)
    return [i for i in ordered if ranks[i] < DOUBTFUL] or ordered


@lru_cache(maxsize=64)
def name_fields(titles: tuple[str, ...], wanted: str | int | None) -> list[str]:
    """Return the fields that name a record, in the order in which they are tried."""
    indices = name_columns(titles) if wanted is None else [index_of(str(wanted), titles)]
    return [titles[index] for index in indices if index is not None]


def index_of(title: str, titles: Sequence[str]) -> int | None:
    """Return where a title that the user gave stands, in that letter case if possible."""
    if title in titles:
        return titles.index(title)
    return next((i for i, other in enumerate(titles) if other.casefold() == title.casefold()), None)


def _rank(title: str, patterns: Sequence[re.Pattern[str]]) -> int | None:
    if len(title) > 80:
        return None
    plain = _NOT_ALPHANUMERIC.sub("", title).lower()
    return next((rank for rank, pattern in enumerate(patterns) if pattern.fullmatch(plain)), None)
