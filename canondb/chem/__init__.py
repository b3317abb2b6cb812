"""RDKit, as the reader of what the kernel's readers decline, and as the writer of molecules.

This is the only package that imports RDKit, and this module does so only when it must.
`parsing` makes an RDKit molecule of a text, `records` hands that to the kernel, and `writing`
makes texts and pictures.
"""

import sys
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from canondb._kernel import molecule as native
from canondb.chem.logs import route_logs
from canondb.errors import ItemError, LimitError
from canondb.levels import level_bits
from canondb.limits import Limits, default_options
from canondb.rules import NEWEST, Rules
from canondb.syntaxes import Flagged, syntax_of

__all__ = [
    "flagged",
    "forms_of",
    "is_smiles",
    "native_rules",
    "rdkit_version",
    "read_mol",
    "read_text",
    "route_logs",
]


def read_text(text: str, syntax: str, limits: Limits) -> native.Molecule:
    """Read a molecule. Raise ItemError for a text that is none, and LimitError past a limit."""
    return native.read(text, syntax, default_options(limits)) or read_declined(text, syntax, limits)


def read_declined(text: str, syntax: str, limits: Limits) -> native.Molecule:
    """The same, through RDKit."""
    from canondb.chem import parsing, records

    return records.to_molecule(parsing.parse(text, syntax), limits)


def read_mol(mol: Any, limits: Limits) -> native.Molecule:
    """The same, for a caller's RDKit Mol."""
    from canondb.chem import parsing, records

    return records.to_molecule(parsing.adopt(mol), limits)


def flagged(item: Any) -> Any:
    """Return an item in such a way that, wherever it goes, its chiral flag counts."""
    if isinstance(item, str):
        return Flagged(item)
    if not isinstance(item, getattr(sys.modules.get("rdkit.Chem.rdchem"), "Mol", ())):
        return item
    from canondb.chem.writing import with_flag_as_group

    try:
        return with_flag_as_group(item)
    except (ItemError, LimitError):
        return item  # whoever asks for its key meets the error again


def forms_of(
    molecule: native.Molecule, levels: Sequence[str], limits: Limits, rules: Rules = NEWEST
) -> tuple[list[bytes], tuple[str, ...]]:
    """Return a molecule's form at each level, and warnings of what the identity leaves out."""
    terms = default_options(limits), native_rules(rules)
    forms = [molecule.form(level_bits(level), *terms) for level in levels]
    return forms, tuple(molecule.warnings)


@lru_cache(maxsize=16)
def native_rules(rules: Rules) -> native.Rules:
    """Return `rules` as the kernel takes them. Raise if a salt is not one fragment."""
    made, limits = native.Rules(rules.revision), Limits()
    for text, is_solvent in rules.salts:
        made.add_salt(read_text(text, syntax_of(text), limits), is_solvent, default_options(limits))
    return made


def is_smiles(text: str) -> bool:
    """Say whether `text` follows the grammar of SMILES or CXSMILES, whatever its valences.

    >>> is_smiles("c1ccccc1O"), is_smiles("structure")
    (True, False)
    """
    if native.reads_smiles(text):
        return True
    from canondb.chem import parsing

    return parsing.is_smiles(text)


@cache
def rdkit_version() -> str:
    """Return the version of the installed RDKit. A wheel's is known without importing it."""
    spec = None if "rdkit" in sys.modules else find_spec("rdkit")
    wheels = Path(spec.origin).parents[1].glob("rdkit-*.dist-info") if spec and spec.origin else ()
    match [wheel.stem.removeprefix("rdkit-").split(".") for wheel in wheels]:
        case [[year, month, patch]] if (year + month + patch).isdecimal():
            return f"{year}.{month:0>2}.{patch}"
    from rdkit import rdBase

    return str(rdBase.rdkitVersion)
