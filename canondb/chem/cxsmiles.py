"""What the extension of a CXSMILES says, and RDKit would pass over in silence."""

import re
from typing import Any

from canondb.errors import ItemError

SPIN = "The radical's spin state (singlet or triplet) is not part of the identity."

_FREE_TEXT = re.compile(r"\$[^$]*\$|\([^)]*\)")
# A field starts with its name. The other pieces between commas continue a list of numbers.
_FIELD_NAME = re.compile(r"(?:^|,) *([^\d,:.\s][^,:]*):")
# Those that RDKit reads, and those that only say how to draw or repeat what the SMILES states.
_KNOWN_FIELD = re.compile(
    r"[&o]\d*|\^[1-7]|a|r|c|t|ctu|w|wU|wD|C|H|Z|m|u|s|rb|LN|Sg|SgD|SgH|atomProp"
    r"|f|lp|LP|LO|@|@@|TLB|THB|TEB"
)
_LIST_FIELD = re.compile(r"(?:^|(?<=,)) *([&o]\d*|\^\d|[actmCHZ]|ctu|w[UD]?):([\d,.:]*)")
_BOND_LISTS = {"c", "t", "ctu", "Z"}
_ATOM_DOT_BOND_LISTS = {"w", "wU", "wD", "C", "H"}
_SGROUP_ATOMS = re.compile(r"Sg:\w+:([\d,]*)")
_SGROUP = re.compile(r"Sg[DH]?:.*?(?=,[^\d,:]+\d*:|$)")


def check_extension(extension: str, mol: Any, has_centres: bool) -> list[str]:
    """Return warnings of what `extension` says in vain, or raise if it names what `mol` lacks."""
    fields = _FREE_TEXT.sub("", extension.strip())[1:-1]
    for numbers in _SGROUP_ATOMS.findall(fields):
        _check_range("atom", numbers, mol.GetNumAtoms())
    fields = _SGROUP.sub("", fields)
    if "|" in fields:
        raise ItemError("Not a valid SMILES: it has two extensions. Join them with a comma.")
    for name, numbers in _LIST_FIELD.findall(fields):
        if name in _BOND_LISTS:
            _check_range("bond", numbers, mol.GetNumBonds())
        elif name in _ATOM_DOT_BOND_LISTS:
            _check_range("atom", re.sub(r"\.\d+", "", numbers), mol.GetNumAtoms())
            _check_range("bond", re.sub(r"\d+\.", "", numbers), mol.GetNumBonds())
        else:
            _check_range("atom", numbers, mol.GetNumAtoms())
    warnings = []
    if not all(map(_KNOWN_FIELD.fullmatch, _FIELD_NAME.findall(fields))):
        warnings.append("A CXSMILES field that RDKit does not know is ignored.")
    if re.search(r"\^[3467]:", fields):
        warnings.append(SPIN)
    if re.search(r"(?:^|,)r(?:$|[,:])", fields) and has_centres and not mol.GetStereoGroups():
        warnings.append("The flag 'r' (relative stereo) is ignored. Use an AND or OR stereo group.")
    return warnings


def _check_range(kind: str, numbers: str, count: int) -> None:
    for number in re.findall(r"\d{1,18}", numbers):
        if int(number) >= count:
            raise ItemError(
                f"Not a valid SMILES: its extension names {kind} {number}, but it has only "
                f"{count}, numbered from 0."
            )
