"""The text in which a `Graph` from the library is stored: JSON that keeps every label exactly.

    {"n": 3, "ends": [0, 1, 1, 2], "vertex_labels": ["C", [1, 2], {"bytes": "00ff"}]}

Databases hold this text for good, so it may gain keys but never change.
"""

import json
import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from canondb.errors import CanonDBError, ItemError
from canondb.formats import jsontext
from canondb.formats.values import printable
from canondb.limits import MAX_EDGES, MAX_VERTICES

if TYPE_CHECKING:
    from canondb.graph import Graph

SYNTAX = "graph-json"
_MOST_VALUES = 3 * MAX_EDGES + MAX_VERTICES + 10


def to_record(graph: "Graph") -> dict[str, Any]:
    record: dict[str, Any] = {"n": graph.n, "ends": graph.edges.ravel().tolist()}
    for key, labels in ("vertex_labels", graph.vertex_labels), ("edge_labels", graph.edge_labels):
        if labels is not None:
            record[key] = list(map(_encode, labels))
    if graph.directed:
        record["directed"] = True
    if graph.is_molecule:
        record["molecule"] = True
    return record


def dumps(graph: "Graph") -> str:
    return json.dumps(to_record(graph), separators=(",", ":"))


def parse(text: str) -> "Graph":
    import numpy as np

    from canondb.graph import Graph, molecule_graph

    record = jsontext.loads(text, _MOST_VALUES)
    try:
        make = molecule_graph if record.get("molecule") else Graph
        vertex_labels, edge_labels = (
            list(map(_decode, record[key])) if key in record else None
            for key in ("vertex_labels", "edge_labels")
        )
        edges: Any = np.array(record["ends"]).reshape(-1, 2) if record["ends"] else []
        return make(record["n"], edges, vertex_labels, edge_labels, bool(record.get("directed")))
    except CanonDBError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, ArithmeticError) as error:
        raise ItemError(f"The text is not a graph as canondb writes one ({error!r}).") from None


def _encode(label: Any) -> Any:
    if label is None:
        return None
    if isinstance(label, str):
        if printable(label) == label:
            return label
        return {"text": label.encode("utf-8", "surrogatepass").hex()}
    if isinstance(label, int):
        return label if label.bit_length() < 64 else {"int": hex(label)}
    if isinstance(label, float):
        return label if math.isfinite(label) else {"float": str(label)}
    if isinstance(label, tuple):
        return list(map(_encode, label))
    if isinstance(label, bytes):
        return {"bytes": label.hex()}
    if isinstance(label, complex):
        return {"complex": _encode((label.real, label.imag))}
    return {"ratio": _encode(label.as_integer_ratio())}


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decode, value))
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    match kind:
        case "text":
            return bytes.fromhex(content).decode("utf-8", "surrogatepass")
        case "bytes":
            return bytes.fromhex(content)
        case "int":
            return int(content, 16)
        case "float":
            return float(content)
        case "complex":
            real, imaginary = _decode(content)
            return complex(real, imaginary)
        case "ratio":
            numerator, denominator = _decode(content)
            return Fraction(numerator, denominator)
    raise ValueError(f"unknown kind of label {kind[:20]}")
