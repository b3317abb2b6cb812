import dataclasses
import re

import pytest

from canondb import DebugVisitor, Graph, Search, StatsVisitor, Visitor, canonize
from canondb.digests import SCHEME, split_key
from canondb.errors import UsageError
from tests.kernel.test_exactness import SHAPES, WAYS, make_search
from tests.kernel.test_visitors import CellSizes, SmallestCell, Triangles


def test_names_are_read_in_any_case_and_order():
    spelled = Search(traversal="bfs-exp", target_cell="flm", invariants=" pl, t", implicit="none")
    assert spelled == Search(
        traversal="BFSExp", target_cell="FLM", invariants=["T", "PL"], implicit=()
    )
    assert dataclasses.replace(spelled, pruning="BASIC").pruning == "basic"


@pytest.mark.parametrize(
    "option", ["traversal", "target_cell", "invariants", "pruning", "implicit", "reductions"]
)
def test_an_unknown_name_is_an_error_that_lists_the_choices(option):
    with pytest.raises(UsageError, match=r"'fastest'\. Choose from \w"):
        Search(**{option: "fastest"})


def test_only_instances_are_visitors_and_searches():
    with pytest.raises(UsageError, match="not an instance"):
        Search(visitors=[StatsVisitor])
    with pytest.raises(UsageError, match=r"must be a canondb\.Search"):
        canonize(Graph(1), search="DFS")


def test_each_shape_has_a_tag_of_its_own():
    tags = {make_search(shape, WAYS[0]).scheme for shape in SHAPES}
    assert len(tags) == len(SHAPES)
    assert all(re.fullmatch(SCHEME + "x[0-9a-f]{8}", tag) for tag in tags - {SCHEME})


def test_what_only_changes_the_speed_keeps_the_tag():
    observers = [Visitor(), StatsVisitor(), DebugVisitor()]
    assert {make_search({}, way, visitors=observers).scheme for way in WAYS} == {SCHEME}


def test_visitors_that_shape_the_form_change_the_tag():
    class Second(Triangles):
        name = "Triangles, second version"

    lists = [[], [Triangles()], [Second()], [SmallestCell()], [CellSizes()]]
    lists += [[CellSizes(), Triangles()], [Triangles(), CellSizes()]]
    assert len({Search(visitors=visitors).scheme for visitors in lists}) == len(lists)


def test_equal_forms_of_two_schemes_are_not_equal_results():
    search = Search(target_cell="F")
    default, other = canonize(Graph(1)), canonize(Graph(1), search=search)
    assert default.form == other.form
    assert default != other
    assert split_key(other.key) == (search.scheme, split_key(default.key)[1])
