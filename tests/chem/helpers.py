"""What the molecule tests share: forms, and classes of equal forms."""

from canondb import chem
from canondb._kernel import molecule as native
from canondb.errors import ItemError
from canondb.limits import Limits, default_options
from canondb.syntaxes import syntax_of

LEVELS = ("exact", "no-stereo", "parent", "tautomer", "topology", "parent,tautomer,no-stereo")
LEVELS += ("wide-tautomer", "no-isotope")
LIMITS = Limits()


def forms(text, levels=("exact",), syntax=None):
    """The forms and the warnings."""
    return chem.forms_of(chem.read_text(text, syntax or syntax_of(text), LIMITS), levels, LIMITS)


def through_rdkit(text, levels=("exact",)):
    """The same, without the native readers."""
    return chem.forms_of(chem.read_declined(text, syntax_of(text), LIMITS), levels, LIMITS)


def of_mol(mol, levels=("exact",)):
    return chem.forms_of(chem.read_mol(mol, LIMITS), levels, LIMITS)


def form(text, level="exact"):
    return forms(text, [level])[0][0]


def warnings_of(text):
    return forms(text)[1]


def is_native(text):
    return native.read(text, syntax_of(text), default_options(LIMITS)) is not None


def or_none(function, *arguments):
    try:
        return function(*arguments)
    except ItemError:
        return None


def classes(items, key):
    """The partition of the indices of `items` by `key`."""
    groups = {}
    for index, item in enumerate(items):
        groups.setdefault(key(item), []).append(index)
    return sorted(groups.values())


def assert_groups(groups, level="exact"):
    """All texts of a group are one molecule, and different groups are different molecules."""
    seen = {}
    for group in groups:
        for text in group:
            assert form(text, level) == form(group[0], level), f"{text} differs from {group[0]}"
        assert seen.setdefault(form(group[0], level), group[0]) == group[0], f"{group[0]} merged"
