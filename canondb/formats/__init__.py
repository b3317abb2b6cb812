"""Reading and writing files. `registry.py` lists the formats, and `export.py` writes them."""

from canondb.formats.folders import expand
from canondb.formats.graphs import parse_graph
from canondb.formats.objects import batch_of, batches_of, original_of
from canondb.formats.options import ReadOptions
from canondb.formats.source import Source, open_source
from canondb.syntaxes import GRAPH_SYNTAXES, MOLECULE_SYNTAXES

__all__ = [
    "GRAPH_SYNTAXES",
    "MOLECULE_SYNTAXES",
    "ReadOptions",
    "Source",
    "batch_of",
    "batches_of",
    "expand",
    "open_source",
    "original_of",
    "parse_graph",
]
