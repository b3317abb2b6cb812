"""Reading and writing files. `registry.py` lists the formats, and `export.py` writes them."""

from canondb.formats.folders import expand
from canondb.formats.graphs import graph_batch_forms, parse_graph
from canondb.formats.items import batches_of, original_of
from canondb.formats.options import ReadOptions
from canondb.formats.source import Source, open_source
from canondb.formats.syntaxes import GRAPH_SYNTAXES, MOLECULE_SYNTAXES

__all__ = [
    "GRAPH_SYNTAXES",
    "MOLECULE_SYNTAXES",
    "ReadOptions",
    "Source",
    "batches_of",
    "expand",
    "graph_batch_forms",
    "open_source",
    "original_of",
    "parse_graph",
]
