"""What the molecule tests share: forms, and classes of equal forms."""

from canondb.chem import molecule_forms, syntax_of
from canondb.chem.identity import PlainPath
from canondb.chem.parsing import parse
from canondb.identify.graphs import graph_form
from canondb.limits import Limits

LEVELS = ("exact", "no-stereo", "parent", "tautomer", "topology", "parent,tautomer,no-stereo")
LIMITS = Limits()


def form(text, level="exact"):
    return molecule_forms(text, syntax_of(text), [level], LIMITS)[0][0]


def warnings_of(text):
    return molecule_forms(text, syntax_of(text), ["exact"], LIMITS)[1]


def plain(text, levels=("exact",)):
    """The forms and warnings without the native fast path."""
    path = PlainPath(parse(text, syntax_of(text)), LIMITS)
    return [graph_form(path.graph(level)[0], "exact", LIMITS) for level in levels], path.warnings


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
