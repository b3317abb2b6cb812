"""The table of formats, and finding a file's format in it."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO

from canondb.errors import FormatError, UsageError
from canondb.formats import (
    delimited,
    dimacs,
    dot,
    edgelist,
    gexf,
    gml,
    graph6,
    jsonfile,
    parquet,
    sdf,
    smiles,
    tu,
    xlsx,
)
from canondb.formats.compression import split_suffix
from canondb.formats.entries import Entry
from canondb.formats.graphml import read as graphml_read
from canondb.formats.graphml import write as graphml_write
from canondb.formats.input import Input, Run
from canondb.formats.limits import shown
from canondb.formats.table import TableWriter

#: Takes the entries, the file, and the attribute names under which labels are to be written.
Writer = Callable[[Iterable[Entry], IO[bytes], tuple[str, str]], None]


@dataclass(frozen=True, slots=True)
class Format:
    name: str
    extensions: tuple[str, ...]
    read: Callable[[Input], Iterator[Run]]
    #: "molecules", "graphs" or "any".
    holds: str
    #: The syntax into which molecules are converted for writing, if they need to be.
    syntax: str | None = None
    write: Writer | None = None
    #: For a table, in place of `write`.
    write_rows: TableWriter | None = None
    #: What a position in such a file counts.
    unit: str = "line"

    def __reduce__(self) -> tuple[Callable[[str], "Format"], tuple[str]]:
        return named, (self.name,)

    @property
    def writable(self) -> bool:
        return self.name == "tu" or self.write is not None or self.write_rows is not None

    @property
    def framed(self) -> bool:
        """Whether such a file may have a header that its records need."""
        return self.syntax in ("smiles", "inchi") or self.name == "graphml"


def _unlabelled(write: Callable[[Iterable[Entry], IO[bytes]], None]) -> Writer:
    return lambda entries, out, labels: write(entries, out)


def _molecule_lines(name: str, *extensions: str) -> Format:
    return Format(name, extensions, smiles.read, "molecules", name, _unlabelled(smiles.write))


def _mol_blocks(name: str, write: Writer, *extensions: str) -> Format:
    return Format(name, extensions, sdf.read, "molecules", "molblock", write, unit="record")


def _table(
    name: str, read: Callable[[Input], Iterator[Run]], write: TableWriter, unit: str, *more: str
) -> Format:
    return Format(name, (f".{name}", *more), read, "molecules", "smiles", None, write, unit)


def _graph_lines(name: str, write: Writer, extension: str) -> Format:
    return Format(name, (extension, f".{name}"), graph6.read, "graphs", write=write)


FORMATS = {
    format.name: format
    for format in (
        _molecule_lines("smiles", ".smi", ".smiles", ".cxsmi", ".cxsmiles", ".ism", ".can"),
        _molecule_lines("inchi", ".inchi"),
        _mol_blocks("sdf", _unlabelled(sdf.write), ".sdf", ".sd"),
        _mol_blocks("mol", _unlabelled(sdf.write_mol), ".mol", ".mdl"),
        _table("csv", partial(smiles.read, usual=","), delimited.write_csv, "line"),
        _table("tsv", partial(smiles.read, usual="\t"), delimited.write_tsv, "line", ".tab"),
        _table("xlsx", xlsx.read, xlsx.write_rows, "row", ".xlsm"),
        _table("parquet", parquet.read, parquet.write_rows, "row", ".pq"),
        _graph_lines("graph6", _unlabelled(graph6.write_graph6), ".g6"),
        _graph_lines("sparse6", _unlabelled(graph6.write_sparse6), ".s6"),
        _graph_lines("digraph6", _unlabelled(graph6.write_digraph6), ".d6"),
        Format(
            "dimacs",
            (".dimacs", ".dim", ".col", ".clq", ".bliss"),
            dimacs.read,
            "graphs",
            write=_unlabelled(dimacs.write),
        ),
        Format("json", (".json",), jsonfile.read_json, "any", write=jsonfile.write_json),
        Format(
            "jsonl", (".jsonl", ".ndjson"), jsonfile.read_jsonl, "any", write=jsonfile.write_jsonl
        ),
        Format("graphml", (".graphml",), graphml_read.read, "graphs", write=graphml_write.write),
        Format("gml", (".gml",), gml.read, "graphs"),
        Format("gexf", (".gexf",), gexf.read, "graphs"),
        Format("dot", (".dot", ".gv"), dot.read, "graphs"),
        Format("edgelist", (".edgelist", ".edges", ".el", ".ncol"), edgelist.read, "graphs"),
        Format("tu", (), tu.read, "graphs", unit="graph"),
    )
}
_BY_EXTENSION = {extension: f for f in FORMATS.values() for extension in f.extensions}

# Content with one of these signatures is that format, whatever its extension says.
_BINARY_SIGNATURES = (("parquet", parquet.sniff), ("xlsx", xlsx.sniff))
_TEXT_SIGNATURES = (
    ("graphml", graphml_read.sniff),
    ("gexf", gexf.sniff),
    ("gml", gml.sniff),
    ("dot", dot.sniff),
    ("jsonl", jsonfile.sniff_lines),
    ("json", jsonfile.sniff),
    ("sdf", sdf.sniff),
    ("dimacs", dimacs.sniff),
)
# These are tried, in order, only where the extension does not tell.
_LIKENESSES = (
    ("sparse6", lambda source: source.head.startswith((":", ">>sparse6")) and graph6.sniff(source)),
    (
        "digraph6",
        lambda source: source.head.startswith(("&", ">>digraph6")) and graph6.sniff(source),
    ),
    ("edgelist", edgelist.sniff),
    ("edgelist", edgelist.sniff_loosely),
    ("graph6", graph6.sniff),
    ("smiles", smiles.sniff),
    ("tsv", delimited.sniff_tsv),
    ("csv", delimited.sniff_csv),
    ("smiles", smiles.sniff_loosely),
)
_FOREIGN = (
    (re.compile(rb".{257}ustar", re.DOTALL), "a tar archive. Unpack it, and name the folder"),
    (re.compile(rb"SQLite format 3\0"), "a database, not a file of structures"),
    (
        re.compile(rb"\xd0\xcf\x11\xe0"),
        "an old or password-protected Office file. Save it as xlsx or CSV",
    ),
    (re.compile(rb"%PDF-|\x89PNG|\xff\xd8\xff"), "a document or picture, not a file of structures"),
    (
        re.compile(rb"version https://git-lfs"),
        "a Git LFS pointer. Fetch the file itself with git lfs pull",
    ),
    (
        re.compile(rb"(?i)\s*<(?:!doctype )?html"),
        "a web page. The download of the real file may have failed",
    ),
)
# Lines of these can pass for SMILES: an atom of an XYZ file would be read as methane.
_FOREIGN_EXTENSION = re.compile(
    r"\.(?:xyz|pdb|pdbqt|mol2|cif|mae|gjf|gro|fa|fasta|cml|cdxml|mrv|mtx|net|adjlist)"
)
# What bears these names is often plain text, so they are read; but nothing is written under them.
_UNWRITTEN_EXTENSIONS = (".xls", ".ods", ".zip", ".tar", ".db", ".sqlite")


def named(name: str) -> Format:
    """Return the format with this name, or with this usual extension."""
    plain = str(name).lower().lstrip(".")
    if format := FORMATS.get(plain) or _BY_EXTENSION.get(f".{plain}"):
        return format
    raise UsageError(f"Unknown format {name!r}. Use one of {', '.join(FORMATS)}.")


def by_extension(filename: str) -> Format | None:
    """Return the format that a file's name announces.

    >>> by_extension("Drugs.SDF.gz").name
    'sdf'
    """
    return _BY_EXTENSION.get(_extension(filename))


def is_misleading(filename: str) -> bool:
    """Return whether a file's name announces a format that canondb does not write."""
    extension = _extension(filename)
    return extension in _UNWRITTEN_EXTENSIONS or _FOREIGN_EXTENSION.fullmatch(extension) is not None


def _extension(filename: str) -> str:
    return os.path.splitext(split_suffix(filename)[0])[1].lower()


def detect(source: Input) -> Format:
    """Return the format of an input: as given, or by signature, extension or likeness."""
    given = None if source.options.format is None else named(source.options.format)
    if source.is_folder:
        return FORMATS["tu"]
    if given is not None and given.name in ("tu", "parquet", "xlsx"):
        return given
    for magic, what in _FOREIGN:
        if magic.match(source.magic):
            raise FormatError(f"{source.name} is {what}.")
    if given is not None:
        return given
    for name, sniff in _BINARY_SIGNATURES:
        if sniff(source):
            return FORMATS[name]
    announced = by_extension(source.path.name) if source.path else None
    # Control characters in a name or two do not make a file binary.
    if source.head.count("\0") > 2 + len(source.head) // 1000:
        if announced is not None and announced.name in ("parquet", "xlsx"):
            return announced
        raise FormatError(
            f"{source.name} holds binary data in no format that canondb reads. If it is text, "
            "give --encoding."
        )
    for name, sniff in _TEXT_SIGNATURES:
        if sniff(source):
            found = FORMATS[name]
            alike = announced is not None and _family(announced) == _family(found)
            return announced if announced is not None and alike else found
    if announced is not None and announced.name in ("csv", "tsv") and edgelist.sniff(source):
        return FORMATS["edgelist"]
    if announced is not None and announced.name not in ("parquet", "xlsx"):
        return announced
    if source.path and _FOREIGN_EXTENSION.fullmatch(extension := _extension(source.path.name)):
        raise FormatError(
            f"{source.name}: canondb does not read {extension} files. Convert molecules to SDF, "
            "and graphs to GraphML. If the name is misleading, give --format."
        )
    for name, sniff in _LIKENESSES:
        if sniff(source):
            return FORMATS[name]
    if announced is not None:
        return announced
    if not source.head_lines:
        return FORMATS["smiles"]
    raise FormatError(
        f"Cannot tell the format of {source.name}, which starts with "
        f"{shown(source.head_lines[0])}. Give --format with one of {', '.join(FORMATS)}."
    )


def _family(format: Format) -> str:
    return {"mol": "sdf", "jsonl": "json"}.get(format.name, format.name)
