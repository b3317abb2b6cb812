"""What the extension of a CXSMILES says, and RDKit would pass over in silence."""

import re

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
_ATOM_LIST = re.compile(r"(?:^|,) *(?:[&o]\d*|\^[1-7]|a|Sg:\w+|m):([\d,.:]*?\d)(?=$|,\D|::|:\D)")
_SGROUP_ATOMS = re.compile(r"Sg:\w+:([\d,]*)")
_SGROUP = re.compile(r"Sg[DH]?:.*?(?=,[^\d,:]+\d*:|$)")


def check_extension(extension: str, atoms: int, has_groups: bool, has_centres: bool) -> list[str]:
    """Return warnings of what `extension` says in vain, or raise if it names a missing atom.

    >>> check_extension("|&1:1,3,$;;R;$|", 4, True, True)
    []
    """
    fields = _FREE_TEXT.sub("", extension.strip())[1:-1]
    lists = _SGROUP_ATOMS.findall(fields)
    fields = _SGROUP.sub("", fields)
    if "|" in fields:
        raise ItemError("Not a valid SMILES: it has two extensions. Join them with a comma.")
    for number in re.findall(r"\d+", ",".join(lists + _ATOM_LIST.findall(fields))):
        if int(number[:18]) >= atoms:
            raise ItemError(
                f"Not a valid SMILES: its extension names atom {number[:18]}, but its atoms are "
                f"0 to {atoms - 1}."
            )
    warnings = []
    if not all(map(_KNOWN_FIELD.fullmatch, _FIELD_NAME.findall(fields))):
        warnings.append("A CXSMILES field that RDKit does not know is ignored.")
    if re.search(r"\^[3467]:", fields):
        warnings.append(SPIN)
    if re.search(r"(?:^|,)r(?:$|[,:])", fields) and has_centres and not has_groups:
        warnings.append("The flag 'r' (relative stereo) is ignored. Use an AND or OR stereo group.")
    return warnings
