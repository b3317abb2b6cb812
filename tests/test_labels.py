import enum
import itertools
import math
import os
import random
import subprocess
import sys
from collections import namedtuple
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from canondb import Graph, canonize
from canondb.errors import ItemError
from canondb.labels import rank_labels, rank_numbers
from canondb.limits import MAX_LABEL_DEPTH

Number = enum.IntEnum("Number", "ONE")
Word = enum.StrEnum("Word", "A")
Pair = namedtuple("Pair", "left right")

# Each row is one label in several spellings, and the rows rise.
ROWS = [
    [None],
    [-math.inf, Decimal("-Infinity"), np.float32("-inf")],
    [-(2**70), -(2.0**70)],
    [-129],
    [-128],
    [-1, -1.0],
    [0, 0.0, -0.0, False, 0j, Decimal("-0"), np.False_],
    [1j, complex(-0.0, 1), np.complex64(1j)],
    [5e-324],
    [Fraction(1, 10), Decimal("0.1")],
    [0.1, Decimal.from_float(0.1)],
    [0.5, Fraction(1, 2), Decimal("0.50"), np.float16(0.5), np.longdouble(0.5)],
    [1, 1.0, True, 1 + 0j, Fraction(1), np.uint8(1), np.True_, Number.ONE],
    [2**53, 2.0**53],
    [2**53 + 1],
    [2**62 - 1],
    [2**62],
    [10**400, Decimal("1e400")],
    [math.inf],
    [""],
    ["1"],
    ["None"],
    ["a", np.str_("a"), Word.A],
    ["a\0"],
    ["e\u0301"],
    ["\u00e9"],
    ["\ud800"],
    [b""],
    [b"a", np.bytes_(b"a")],
    [()],
    [(None,)],
    [(1,), (1.0,)],
    [(1, 2), Pair(True, 2.0)],
    [(1, (2,))],
    [("a", "bc")],
    [("ab", "c")],
    [((1, 2),)],
]


def key(*labels):
    return canonize(Graph(len(labels), [], labels)).key


def test_labels_are_the_same_exactly_when_python_says_so():
    assert all(label == row[0] for row in ROWS for label in row)
    assert all(a[0] != b[0] for a, b in itertools.combinations(ROWS, 2))
    keys = [{key(label) for label in row} for row in ROWS]
    assert all(len(found) == 1 for found in keys)
    assert len(set().union(*keys)) == len(ROWS)


def test_labels_are_ordered_by_value_in_every_spelling():
    rng, forms = random.Random(0), set()
    padding = [((((i,),),),) for i in range(40)]  # too many labels for the table to be cached
    for index in range(8):
        labels = [row[index % len(row)] for row in ROWS] + padding
        result = canonize(Graph(len(labels), [], rng.sample(labels, len(labels))))
        assert list(result.graph.vertex_labels) == [row[0] for row in ROWS] + padding
        forms.add(result.form)
    assert len(forms) == 1


def test_edge_labels_follow_the_same_rules():
    edges = [(0, 1), (1, 2), (2, 2)]
    spellings = [1, 0.0, "a"], np.array([1.0, -0.0, "a"], dtype=object), iter([True, 0, Word.A])
    assert len({canonize(Graph(3, edges, None, labels)).key for labels in spellings}) == 1


def test_keys_do_not_depend_on_the_hash_seed():
    code = "import canondb as c; print(c.canonize(c.Graph(6, [], [*'abcd', b'e', ('f',)])).key)"
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed}
        printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
        assert printed.strip() == key(*"abcd", b"e", ("f",))


@pytest.mark.parametrize(
    ("label", "message"),
    [
        *((nan, "NaN") for nan in (math.nan, np.float32("nan"), Decimal("sNaN"), (1, math.nan))),
        (complex(1, math.nan), "NaN"),
        ([1], "list.*Use a tuple"),
        (frozenset(), "frozenset"),
        (("a", {}), "dict"),
        (object(), "object"),
        (np.timedelta64(3, "s"), "timedelta64"),
        (Decimal("1e999999999"), "exponent"),
    ],
)
def test_what_is_no_label_is_refused_with_its_place(label, message):
    with pytest.raises(ItemError, match=f"label of vertex 1 .*{message}"):
        Graph(2, [], ["a", label])
    with pytest.raises(ItemError, match=f"label of edge 0 .*{message}"):
        Graph(2, [(0, 1)], None, [label])


def test_nesting_has_a_limit():
    label = 1
    for _ in range(MAX_LABEL_DEPTH):
        label = (label,)
    assert Graph(1, [], [label]).vertex_labels == (label,)
    with pytest.raises(ItemError, match="nested"):
        Graph(1, [], [(label,)])


def test_earlier_labels_do_not_matter():
    for label in Decimal(77), np.int64(77), np.int64(78), Decimal(78), b"q":
        assert Graph(1, [], [label]).vertex_labels[0] in (77, 78, b"q")
    with pytest.raises(ItemError, match="memoryview"):
        Graph(1, [], [memoryview(b"q")])


@pytest.mark.parametrize("kind", ["float64", "float32", "int64", "uint8"])
def test_numbers_in_bulk_get_the_table_that_they_get_one_by_one(kind):
    rng = np.random.default_rng(5)
    values = rng.normal(size=1500) * 2.0 ** rng.integers(-4, 50, size=1500)
    odd = [0.0, -0.0, -127, -128, -129, -32768, 2**52, *[np.inf, -np.inf] * ("float" in kind)]
    array = np.concatenate([values, values[:99].round(), odd]).astype(
        kind.replace("uint8", "int64")
    )
    array = array.astype(kind)
    assert rank_numbers(array) is not None
    for labels in array, array[::-1], array.tolist():
        count, table, ranks = rank_labels(list(labels), "vertex")
        assert Graph(len(labels), [], labels).native.vertex_labels() == (count, table, ranks)


@pytest.mark.parametrize("extra", [[2**53, 2**53 + 1], [1e300], [2**70], [-(2.0**63)], [True]])
def test_numbers_that_a_float_cannot_rank_stay_exact(extra):
    labels = [*range(2000), *extra]
    for given in labels, np.array(labels):
        assert Graph(len(labels), [], given).vertex_labels == tuple(labels)
    with pytest.raises(ItemError, match="vertex 2000 is NaN"):
        Graph(2001, [], np.array([*range(2000), np.nan]))
