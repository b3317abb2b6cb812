"""JSON and JSON Lines files. A record is a node-link graph, or an object with a molecule."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import IO, Any

from canondb.batch import DEFAULT_LABELS, Batch
from canondb.errors import ItemError, LimitError
from canondb.formats import jsontext, nodelink, plain
from canondb.formats.attributes import announce
from canondb.formats.columns import announce_choice
from canondb.formats.entries import Entry
from canondb.formats.input import Input, Run
from canondb.formats.limits import MAX_MOLECULE_CHARS, shown, stump, too_long
from canondb.formats.spelling import is_unmistakable, syntax_of_cell
from canondb.formats.titles import index_of, is_part, name_fields, structure_rank
from canondb.formats.values import as_name, jsonable, printable, unused
from canondb.syntaxes import MOLECULE_SYNTAXES, without_flag

# What no common notation can state is written under this key, in the syntax that stores it.
_OWN = "canondb"

_Record = tuple[str, str, str | None, dict[str, Any], str | None]


def sniff(source: Input) -> bool:
    if "{" not in source.head and "[" not in source.head:
        return False
    start = "".join("".join(source.head_lines[:4])[:200].split())
    return start.removeprefix("[").startswith('{"') or start == "[]"


def sniff_lines(source: Input) -> bool:
    return sniff(source) and len(source.head_lines) > 1 and jsontext.is_json_lines(source)


def read_json(source: Input) -> Iterator[Run]:
    several = len(source.head_lines) > 1 and jsontext.is_json_lines(source)
    return _runs(source, jsontext.lines(source) if several else jsontext.objects(source))


def read_jsonl(source: Input) -> Iterator[Run]:
    first = source.head_lines[0].strip() if source.head_lines else ""
    spread = first in ("{", "[") or (first.startswith("[{") and len(source.head_lines) == 1)
    return _runs(source, jsontext.objects(source) if spread else jsontext.lines(source))


def _runs(source: Input, pieces: Iterable[jsontext.Texts]) -> Iterator[Run]:
    for texts in pieces:
        run = None
        for line, raw in texts:
            error = note = None
            try:
                syntax, text, name, data, note = _record(source, raw)
            except (ItemError, LimitError) as fault:
                syntax, name, data, error = nodelink.SYNTAX, None, {}, str(fault)
                text = raw if len(raw) < MAX_MOLECULE_CHARS else stump(raw)
            if run is None or run.batch.syntax != syntax:
                if run:
                    yield run
                labels = source.options.labels if syntax == nodelink.SYNTAX else DEFAULT_LABELS
                run = Run(Batch(syntax, labels=labels))
            if note:
                run.batch.notes[len(run.batch)] = note
            run.batch.append(text, name, data or None, line, error)
            run.raw.append(raw)
        if run:
            yield run


def _record(source: Input, raw: str) -> _Record:
    """Return a record's syntax, structure, name and data, and what was said of it in a warning."""
    record = jsontext.loads(raw)
    if not isinstance(record, dict):
        raise ItemError(f"A record is a JSON object, not {shown(raw)}.")
    options = source.options
    if "nodes" in record and options.column is None:
        if options.directed is not None and nodelink.direction_of(record) is None:
            record["directed"] = options.directed
            raw = f'{{"directed": {jsontext.dumps(options.directed)}, {raw.lstrip()[1:]}'
        graph = nodelink.attributed(record)
        note = announce(source, graph.attribute_names(), graph.remarks)
        data = jsonable(graph.data)
        name = data.pop("name", graph.name)
        name = as_name(data.get(options.name_column, name))
        return nodelink.SYNTAX, raw, name, data, note
    structure = _structure_key(source, record)
    value = record.pop(structure)
    if structure == _OWN and isinstance(value, dict):
        syntax, text = value.get("syntax"), value.get("text")
        if syntax not in (plain.SYNTAX, *MOLECULE_SYNTAXES) or not isinstance(text, str):
            raise ItemError(f'"{_OWN}" must hold a known "syntax" and a "text".')
    elif isinstance(value, str):
        syntax = syntax_of_cell(value.strip())
        text = value if syntax == "molblock" else value.strip()
    else:
        raise ItemError(f"{shown(structure)} must be text, not {shown(value)}.")
    if syntax != plain.SYNTAX and len(text) > MAX_MOLECULE_CHARS:
        raise LimitError(too_long(text))
    named = name_fields(tuple(record), options.name_column)
    name = next(filter(None, (as_name(record[key]) for key in named)), None)
    if named:
        del record[named[0]]
    return str(syntax), printable(text), name, jsonable(record), None


def _structure_key(source: Input, record: dict[str, Any]) -> str:
    """Return the key of an object's structure, and announce it if others have structures too."""
    column = source.options.column
    held = tuple(
        key for key, value in record.items() if isinstance(value, str) and is_unmistakable(value)
    )
    null = tuple(key for key, value in record.items() if value is None)
    key = _best_key(tuple(record), held, null, column)
    if column is None and key != _OWN and (others := [other for other in held if other != key]):
        announce_choice(source, key, others)
    return key


@lru_cache(maxsize=64)
def _best_key(
    keys: tuple[str, ...], held: tuple[str, ...], null: tuple[str, ...], column: str | int | None
) -> str:
    if column is not None:
        index = index_of(str(column), keys)
        best = [] if index is None else [keys[index]]
    elif _OWN in keys:
        best = [_OWN]
    else:
        ranks = {key: rank for key in keys if (rank := structure_rank(key)) is not None}
        whole = {key: rank for key, rank in ranks.items() if not is_part(key)}
        # A key that is null gives way to another notation of the molecule, but not to a part of it.
        ranks = {key: rank for key, rank in whole.items() if key not in null} or whole or ranks
        if not whole and ranks and (untitled := [key for key in held if not is_part(key)]):
            ranks = dict.fromkeys(untitled, 0)
        best = [key for key, rank in ranks.items() if rank == min(ranks.values())]
    if not best:
        wanted = '"nodes" of a graph or the "smiles" of a molecule'
        raise ItemError(
            f"The object lacks the {wanted if column is None else f'key {column!r}'}. Its keys are "
            f"{', '.join(shown(key, 20) for key in keys[:10]) or 'none'}."
        )
    if len(best) > 1:
        raise ItemError(
            f"{shown(best[0])} and {shown(best[1])} both hold structures. Give --column."
        )
    return best[0]


def _to_text(entry: Entry, labels: tuple[str, str]) -> str:
    syntax, text, data = entry.syntax, entry.text, entry.data or {}
    if syntax not in MOLECULE_SYNTAXES:
        if graph := nodelink.to_record(entry, labels):
            # Lone surrogates in attributes that do not count come out as JSON's own escapes.
            return printable(jsontext.dumps(graph))
        syntax, text = plain.SYNTAX, plain.dumps(entry.graph)
    record: dict[str, Any] = {_OWN: {"syntax": syntax, "text": text}}
    if syntax == without_flag(syntax) and (rank := structure_rank(syntax)) is not None:
        # The usual key will do, unless a data field would pass for the structure in its place.
        rivals = (structure_rank(key) for key in data if key != syntax)
        if _OWN not in data and all(rival is None or rival > rank for rival in rivals):
            record = {syntax: text}
    record["name"] = entry.name
    for key, value in data.items():
        record[unused(key, {"nodes", *record} if key == "nodes" else record)] = value
    return jsontext.dumps(record)


def write_jsonl(entries: Iterable[Entry], out: IO[bytes], labels: tuple[str, str]) -> None:
    for entry in entries:
        out.write(f"{_to_text(entry, labels)}\n".encode())


def write_json(entries: Iterable[Entry], out: IO[bytes], labels: tuple[str, str]) -> None:
    write_array((_to_text(entry, labels) for entry in entries), out)


def write_array(texts: Iterable[str], out: IO[bytes]) -> None:
    """Write records as one JSON value: a lone one as it is, so that networkx can load it."""
    first, count = "", 0
    for count, text in enumerate(texts, 1):
        if count == 1:
            first = text
        else:
            out.write((f"[\n{first},\n{text}" if count == 2 else f",\n{text}").encode())
    out.write(("[]\n" if count == 0 else f"{first}\n" if count == 1 else "\n]\n").encode())
