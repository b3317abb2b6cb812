"""Labels as bytes: equal labels get equal bytes, and a table lists them by rising value."""

import math
import numbers
import struct
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from canondb._kernel import decoders
from canondb.errors import ItemError
from canondb.limits import MAX_LABEL_DEPTH

Label: TypeAlias = Hashable
RankedLabels: TypeAlias = tuple[int, bytes, Sequence[int]]
"""The number of distinct labels, their table, and each label's rank in it."""

# A label starts with a varint. An even one is twice a small natural number; an odd one holds one
# of these tags and the length of what follows.
_NONE, _INTEGER, _FLOAT, _RATIO, _COMPLEX, _TEXT, _BYTES, _TUPLE = range(8)
_SMALL = 2**62
_LARGEST_EXPONENT = 10_000
_CACHED_TABLE = 64
_MANY = 1024
_BUILT_IN = frozenset({int, str, float, bytes, bool, type(None)})


def rank_labels(labels: Sequence[Label], what: str) -> RankedLabels | None:
    """Rank the labels of the vertices or edges (`what`). Return None if all are None."""
    try:
        if not _BUILT_IN.issuperset(map(type, labels)):
            # Others can equal a label without being one, or fail when they are compared.
            labels = [*map(_plain, labels)]
        distinct = frozenset(labels)
        make_table = _cached_table if len(distinct) <= _CACHED_TABLE else _table
        count, table, rank = make_table(distinct)
        return (count, table, [*map(rank.__getitem__, labels)]) if table else None
    except (TypeError, ValueError) as failure:
        for index, label in enumerate(labels):
            try:
                _plain(label)
            except ValueError as error:
                raise ItemError(f"The label of {what} {index} {error}") from None
        raise ItemError(f"The {what} labels cannot be compared: {failure}.") from None


def rank_numbers(labels: Any) -> RankedLabels | None:
    """Do `rank_labels` in bulk for an array of numbers, or a list of many different ones.

    Return None for any other labels. The ranks are packed, for the kernel only.
    """
    if type(labels) is list:
        spread = labels[:: len(labels) // _MANY] if len(labels) >= _MANY else ()
        if not {float, int}.issuperset(map(type, spread)) or 8 * len(set(spread)) < _MANY:
            return None
        if not {float, int}.issuperset(map(type, labels)):
            return None
    elif type(labels).__name__ != "ndarray" or labels.ndim != 1 or len(labels) < _MANY:
        return None
    import numpy as np

    given = np.asarray(labels)
    if given.dtype.kind not in "iuf" or given.itemsize > 8:
        return None
    values = np.ascontiguousarray(given, np.float64)
    # Beyond 53 bits, different whole numbers would become one float.
    if (given is not labels or given.dtype.kind != "f") and not np.abs(values).max() < 2**53:
        return None
    return decoders.rank_numbers(values, values.argsort())


def read_labels(ranked: RankedLabels | None) -> tuple[Label, ...] | None:
    """Undo `rank_labels`. A whole number comes back as an int, however it was given."""
    if ranked is None:
        return None
    count, table, ranks = ranked
    try:
        distinct, _ = _decode_many(table, 0, count)
        intact = _table(frozenset(distinct))[:2] == (count, table)
    except (IndexError, ValueError, TypeError, ArithmeticError, struct.error, RecursionError):
        intact = False
    if not intact:
        raise ItemError("The label table of this form is damaged.")
    return tuple(distinct[rank] for rank in ranks)


def _table(distinct: frozenset[Label]) -> tuple[int, bytes, dict[Label, int]]:
    plain = {label: _plain(label) for label in distinct}
    ordered = sorted(set(plain.values()), key=_sort_key)
    rank = {value: index for index, value in enumerate(ordered)}
    table = b"" if ordered == [None] else b"".join(map(_encode, ordered))
    return len(ordered), table, {label: rank[value] for label, value in plain.items()}


_cached_table = lru_cache(maxsize=1024)(_table)


def _plain(label: Any, depth: int = 0) -> Any:
    """Return the one built-in value that stands for all labels equal to `label`."""
    if label is None or type(label) in (int, str, bytes):
        return label
    _check_equality(label)
    if isinstance(label, str):
        return str.__str__(label)
    if isinstance(label, bytes):
        return bytes(memoryview(label))
    if isinstance(label, tuple):
        if depth >= MAX_LABEL_DEPTH:
            raise ValueError(f"is nested more than {MAX_LABEL_DEPTH} deep. Flatten it.")
        return tuple(_plain(part, depth + 1) for part in label)
    kind = getattr(getattr(label, "dtype", None), "kind", None)
    if isinstance(label, numbers.Number) and kind != "m":  # numpy calls a timedelta an integer
        return _plain_number(label)
    if kind == "b" and isinstance(label, Hashable):
        return int(bool(label))
    advice = " Use a tuple instead." if isinstance(label, list) else ""
    raise ValueError(
        f"has the type {type(label).__name__}, but a label is None, a number, a string, bytes "
        f"or a tuple of these.{advice}"
    )


def _check_equality(label: Any) -> None:
    """Refuse a subclass that has its own idea of `==`: its built-in value would merge too much."""
    kind: Any = type(label)
    if kind in _BUILT_IN or kind is tuple or kind.__module__ == "numpy":
        return
    for base in (str, bytes, tuple, int, float):
        if isinstance(label, base) and kind.__eq__ is not base.__eq__:
            raise ValueError(
                f"has the type {kind.__name__}, a {base.__name__} with an == of its own, which "
                f"a key cannot follow. Convert it to a plain value that says it all, such as "
                f"(type(x).__name__, {base.__name__}(x)), or x.n3() for a term of rdflib."
            )


def _plain_number(number: Any) -> Any:
    if isinstance(number, numbers.Integral):
        return int(number)
    if isinstance(number, numbers.Complex) and not isinstance(number, numbers.Real):
        real, imaginary = _plain_number(number.real), _plain_number(number.imag)
        return complex(real, imaginary) if imaginary else real
    if hasattr(number, "adjusted") and number and abs(number.adjusted()) > _LARGEST_EXPONENT:
        raise ValueError(f"has an exponent beyond {_LARGEST_EXPONENT}. Use a string instead.")
    try:
        numerator, denominator = number.as_integer_ratio()
    except OverflowError:
        return math.inf if number > 0 else -math.inf
    except ValueError:
        raise ValueError("is NaN, which equals nothing. Use None for a missing value.") from None
    except AttributeError:
        raise ValueError("is a number with no exact value. Convert it to a float.") from None
    if denominator == 1:
        return int(numerator)
    if isinstance(number, float):
        return float(number)
    from fractions import Fraction

    ratio = Fraction(numerator, denominator)
    return float(ratio) if abs(ratio) < _SMALL and float(ratio) == ratio else ratio


def _sort_key(value: Any) -> tuple[Any, ...]:
    if value is None:
        return (0,)
    if isinstance(value, str):
        return (2, value)
    if isinstance(value, bytes):
        return (3, value)
    if isinstance(value, tuple):
        return (4, [_sort_key(part) for part in value])
    return (1, value.real, value.imag)


def _varint(value: int) -> bytes:
    out = bytearray()
    while value >= 0x80:
        out.append(value & 0x7F | 0x80)
        value >>= 7
    out.append(value)
    return bytes(out)


def _encode(value: Any) -> bytes:
    if isinstance(value, int) and 0 <= value < _SMALL:
        return _varint(value << 1)
    if value is None:
        tag, body = _NONE, b""
    elif isinstance(value, int):
        tag, body = _INTEGER, value.to_bytes(value.bit_length() // 8 + 1, "little", signed=True)
    elif isinstance(value, float):
        tag, body = _FLOAT, struct.pack("<d", value)
    elif isinstance(value, str):
        tag, body = _TEXT, value.encode("utf-8", "surrogatepass")
    elif isinstance(value, bytes):
        tag, body = _BYTES, value
    else:
        if isinstance(value, tuple):
            tag, parts = _TUPLE, value
        elif isinstance(value, complex):
            tag, parts = _COMPLEX, (_plain_number(value.real), _plain_number(value.imag))
        else:
            tag, parts = _RATIO, value.as_integer_ratio()
        return _varint(len(parts) << 4 | tag << 1 | 1) + b"".join(map(_encode, parts))
    return _varint(len(body) << 4 | tag << 1 | 1) + body


def _decode_many(table: bytes, at: int, count: int) -> tuple[list[Any], int]:
    values = []
    for _ in range(count):
        value, at = _decode(table, at)
        values.append(value)
    return values, at


def _decode(table: bytes, at: int) -> tuple[Any, int]:
    head = shift = 0
    while shift == 0 or table[at - 1] >= 0x80:
        head |= (table[at] & 0x7F) << shift
        at, shift = at + 1, shift + 7
    if head % 2 == 0:
        return head >> 1, at
    tag, length = head >> 1 & 7, head >> 4
    if tag in (_TUPLE, _COMPLEX, _RATIO):
        from fractions import Fraction

        parts, at = _decode_many(table, at, length)
        if tag == _TUPLE:
            return tuple(parts), at
        return (complex(*parts) if tag == _COMPLEX else Fraction(*parts)), at
    body, at = table[at : at + length], at + length
    if tag == _INTEGER:
        return int.from_bytes(body, "little", signed=True), at
    if tag == _FLOAT:
        return struct.unpack("<d", body)[0], at
    if tag == _TEXT:
        return body.decode("utf-8", "surrogatepass"), at
    return (body if tag == _BYTES else None), at
