"""SDF, and MOL files, which are SDF with one record and no fields."""

import re
from collections.abc import Iterable, Iterator
from typing import IO, Any

from canondb.batch import Batch
from canondb.errors import FormatError
from canondb.formats.columns import best_name
from canondb.formats.entries import Entry
from canondb.formats.input import Input, Run
from canondb.formats.limits import MAX_MOLECULE_CHARS, cut_short, too_long
from canondb.formats.text import Pile
from canondb.formats.values import as_text, one_line, unused

_END = "\nM  END"
_SEPARATOR = re.compile(r"\n\$\$\$\$[ \t]*(?=\n)")
_COUNTS = re.compile(r"^[ \d]{2}\d[ \d]{2}\d[ \d]*(?:[vV][23]000)?[ \t]*$", re.MULTILINE)
_VERSIONED = re.compile(r"^[ \d]{5,40}[vV][23]000[ \t]*$", re.MULTILINE)
_USUAL_START = re.compile(r"(.*)\n.*\n.*\n[ \d]{5,40}V[23]000")
# A value may start with ">" too, as in ">100", so a field's header needs its <name> or DTn.
_FIELD = re.compile(r"\n>[^<\n]{0,80}?(?:<(.*)>|(DT\d+)(?![^\n]*<)).*")
_NOTHING = re.compile(r"(?:\s++|#.*+)*+")


def sniff(source: Input) -> bool:
    """Return whether the text has a mol block's counts line near its start, outside any quotes."""
    counts = _VERSIONED.search(source.head)
    if counts is None:
        return _END in source.head and "\n$$$$" in source.head
    before = source.head[: counts.start()]
    return before.count("\n") < 40 and not re.search(r'(?m)(?:^|[,;\t])"[^"]*\Z', before)


def read(source: Input) -> Iterator[Run]:
    wanted = source.options.name_column
    number = 0
    ever_named = wanted is None
    for records in _records(source):
        run = Run(Batch("molblock"))
        for record in records:
            if len(record) > MAX_MOLECULE_CHARS:
                run.batch.append(
                    cut_short(record), None, None, number := number + 1, too_long(record)
                )
                run.raw.append("")
                continue
            for block, title, tail in _molecules(record):
                data = _fields(tail) if len(tail) > 1 else {}
                name = _name(title, data, wanted) if wanted is not None or not title else title
                ever_named = ever_named or name != title
                run.batch.append(block + "\n", name or None, data or None, number := number + 1)
                run.raw.append(f"{block}{tail}\n$$$$")
        yield run
    if number and not ever_named:
        source.warn(
            f"{source.name}: no record has a field {wanted!r}, so the titles are the names."
        )


def _records(source: Input) -> Iterator[list[str]]:
    """Yield the texts between separators, each without its last newline."""
    pile = Pile(source.name)
    count = 0
    for block in source.blocks:
        # Each piece starts with the newline before it, which the first separator may need.
        *records, rest = _SEPARATOR.split("\n" + block)
        if records:
            records[0] = pile.take(records[0])
            count += len(records)
            yield [record[1:] for record in records]
        pile.add(rest[:-1], f"record {count + 1:,}")
    yield [pile.take()[1:]]


def _molecules(record: str) -> Iterator[tuple[str, str, str]]:
    """Yield a record's mol block, title and remaining text.

    There are several where MOL files were joined without separators, and none in the blank lines
    and comments at the end of a file.
    """
    start = 0
    while True:
        usual = _USUAL_START.match(record, start)
        if not usual and _NOTHING.fullmatch(record, start):
            return
        end = record.find(_END, usual.end() if usual else start)
        if end < 0 or record.startswith(("$RXN", "$MDL"), start):
            # No single molecule: RDKit will say why.
            yield record[start:], record[start:].partition("\n")[0].strip(), ""
            return
        end += len(_END)
        block = record[start:end] if usual else _with_header(record[start:end])
        following = _next_molecule(record, end)
        title = usual[1] if usual else block.partition("\n")[0]
        yield block, title.strip(), record[end : None if following is None else following - 1]
        if following is None:
            return
        start = following


def _with_header(block: str) -> str:
    """Give a mol block exactly three lines above its counts, where blank ones came or went."""
    counts = _VERSIONED.search(block)
    if counts is None:
        counts = _COUNTS.search(block)
        lines = block.split("\n", 4)
        if counts is None or (len(lines) > 3 and _COUNTS.match(lines[3])):
            return block
    above = block[: counts.start()].split("\n")[:-1]
    if not _NOTHING.fullmatch("\n".join(above[:-3])) and _VERSIONED.match(counts[0]):
        # Too many lines with text: keep the first as the title.
        above = [next(line for line in above if not _NOTHING.fullmatch(line)), *above[-2:]]
    return "\n".join([*["", "", "", *above][-3:], block[counts.start() :]])


def _next_molecule(record: str, after: int) -> int | None:
    """Return where a further mol block starts, unless it is the value of a field."""
    while (end := record.find(_END, after)) >= 0:
        if counts := _VERSIONED.search(record, after, end) or _COUNTS.search(record, after, end):
            above = record[after : counts.start()].split("\n")[:-1]
            if len(above) < 5 or not _FIELD.match("\n" + above[-4]):
                return counts.start() - sum(len(line) + 1 for line in above[1:][-3:])
        after = end + len(_END)
    return None


def _fields(tail: str) -> dict[str, Any]:
    parts = _FIELD.split(tail)
    titles = parts[1::3]
    data: dict[str, Any] = dict(zip(titles, map(str.strip, parts[3::3]), strict=True))
    if len(data) < len(titles) or None in data:
        data = {}
        for title, number, value in zip(titles, parts[2::3], parts[3::3], strict=True):
            data[unused(title or number or "", data)] = value.strip()
    return data


def _name(title: str, data: dict[str, Any], wanted: str | int | None) -> str:
    """Return the field that names the record, or else its title."""
    titles = list(data)
    if wanted is None:
        index = best_name(titles)
        return title if index is None else str(data[titles[index]])
    folded = str(wanted).casefold()
    field = wanted if wanted in data else next((t for t in titles if t.casefold() == folded), None)
    if field is None or not data[str(field)]:
        return title
    name = str(data[str(field)])
    if title and title != name:
        data[unused("title", data)] = title
    return name


def bare_block(text: str) -> str:
    """Return a mol block as the reader would give it back."""
    record = text.replace("\r\n", "\n").removeprefix("\ufeff")
    return next(_molecules(record), (record,))[0] + "\n"


def write(entries: Iterable[Entry], out: IO[bytes]) -> None:
    for entry in entries:
        parts = [_titled(entry)]
        for title, value in (entry.data or {}).items():
            # A space keeps a line of a value from ending the value or the record.
            lines = as_text(value).replace("\r\n", "\n").replace("\r", "\n").split("\n")
            lines = [f" {x}" if x.startswith(("$$$$", ">")) or not x else x for x in lines]
            parts.append(f">  <{one_line(title)}>\n" + "\n".join(lines) + "\n\n")
        out.write("".join([*parts, "$$$$\n"]).encode())


def write_mol(entries: Iterable[Entry], out: IO[bytes]) -> None:
    for count, entry in enumerate(entries):
        if count:
            raise FormatError("A MOL file holds one molecule, and there are more. Write SDF.")
        out.write(_titled(entry).encode())


def _titled(entry: Entry) -> str:
    title = one_line(entry.name or "")
    if title.startswith(("$", "M  END")):
        title = " " + title
    return title + "\n" + entry.text.partition("\n")[2]
