"""Limits on what the readers take. Those on a graph's size are in `canondb.limits`."""

MIB = 2**20

#: One line, or one record of several lines, as it lies in memory. Past this the file is refused,
#: since looking for the end of the record could take for ever.
MAX_RECORD_BYTES = 256 * MIB
#: One SMILES line, table row or SDF record. A longer one becomes a reject.
MAX_MOLECULE_CHARS = 16 * MIB
#: Arrays, objects or elements inside one another, in JSON and XML.
MAX_NESTING = 100
#: Values in one JSON record. Python needs up to 150 bytes for each.
MAX_JSON_VALUES = 10_000_000
#: Vertices and edges, together, of one graph in GraphML, GEXF, GML, DOT or an edge list.
MAX_GRAPH_ITEMS = 4_000_000
#: Elements inside the nodes and edges of one graph in GraphML or GEXF.
MAX_XML_MARKUP = 8_000_000
#: Words and signs of one graph in GML or DOT, and cells of an edge list.
MAX_TOKENS = 20_000_000
#: One XML tag or comment, and all that stands before a GraphML file's first graph.
MAX_XML_TOKEN_BYTES = 16 * MIB
#: Lines in one file of a TU data set, which is read into memory.
MAX_TU_LINES = 60_000_000
MAX_COLUMNS = 16_384
#: Memory for an xz dictionary, a zstd window or a Parquet row group.
MAX_UNPACK_BYTES = 1024 * MIB
#: Memory for reading one workbook.
MAX_WORKBOOK_BYTES = 1792 * MIB

#: A batch is closed once its records have this many characters.
MAX_BATCH_CHARS = 4 * MIB

_KEPT_CHARS = 1000


def stump(text: str) -> str:
    """Return what a reject keeps of a record that the reader refuses.

    The mark goes in front, so that no retry can read a part of it as a structure.
    """
    return f"(not read) {text[:_KEPT_CHARS]}"


def too_long(text: str) -> str:
    """Return the reason for rejecting an oversized molecule record."""
    return f"The record has {len(text):,} characters, but the limit is {MAX_MOLECULE_CHARS:,}."


def shown(value: object, width: int = 60) -> str:
    """Quote a piece of the input for a message."""
    text = repr(value[:width] if isinstance(value, str) else value)
    return text if len(text) <= width else text[: width - 3] + "..."
