"""The standardized structure: a molecule at a level, as one SMILES for all its spellings."""

from contextlib import suppress

from canondb import chem
from canondb._kernel import molecule as native
from canondb.batch import Batch
from canondb.errors import CanonDBError, ItemError
from canondb.identify.reasons import as_reason
from canondb.levels import level_bits
from canondb.limits import Limits, default_options
from canondb.rules import Rules
from canondb.syntaxes import MOLECULE_SYNTAXES


def standard_smiles(molecule: native.Molecule, level: str, limits: Limits, rules: Rules) -> str:
    """Return the first of the kernel's drafts that reads back, or raise ItemError if none does."""
    terms = level_bits(level), default_options(limits), chem.native_rules(rules)
    form, drafts = molecule.form(*terms), molecule.identity.drafts(*terms)
    for draft in drafts:
        with suppress(ItemError):
            if chem.read_text(draft, "smiles", limits).form(*terms) == form:
                return draft
    raise ItemError(
        f"This structure has no standardized SMILES at the level {level!r}: the nearest, "
        f"{drafts[0]!r:.200}, does not read back to its key. CXSMILES cannot state some "
        "features of mol blocks, such as haptic bonds. Use the original text."
    )


def standardize(
    batch: Batch, level: str, limits: Limits, rules: Rules, reasons: dict[int, CanonDBError]
) -> list[str | None]:
    """Write a batch in one call of the kernel, and one by one what needs RDKit or a later draft."""
    if batch.syntax not in MOLECULE_SYNTAXES:
        return [None] * len(batch)
    texts = ["" if index in batch.errors else text for index, text in enumerate(batch.texts)]
    written, left = native.standardize(
        texts, batch.syntax, level_bits(level), default_options(limits), chem.native_rules(rules)
    )
    for index in left:
        if index in batch.errors:
            continue
        try:
            molecule = chem.read_text(texts[index], batch.syntax, limits)
            written[index] = standard_smiles(molecule, level, limits, rules)
        except Exception as error:
            reasons[index] = as_reason(error)
    return written
