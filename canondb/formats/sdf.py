"""SDF, and MOL files, which are SDF with one record and no fields."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any

from canondb._kernel import decoders
from canondb._kernel.molecule import flags_of_wedges
from canondb.batch import Batch
from canondb.errors import FormatError
from canondb.formats.decoding import Pile
from canondb.formats.entries import Entry
from canondb.formats.input import Input, Run
from canondb.formats.limits import MAX_MOLECULE_CHARS, stump, too_long
from canondb.formats.titles import name_fields
from canondb.formats.values import as_text, one_line, unused

_END = "\nM  END"
_FIRST_SEPARATOR = re.compile(r"\$\$\$\$[ \t]*+\n")
_SEPARATOR = re.compile(r"\n" + _FIRST_SEPARATOR.pattern)
_COUNTS = re.compile(r"^[ \d]{2}\d[ \d]{2}\d[ \d]*(?:[vV][23]000)?[ \t]*$", re.MULTILINE)
_VERSIONED = re.compile(r"^[ \d]{5,40}[vV][23]000[ \t]*$", re.MULTILINE)
_USUAL_START = re.compile(r"(.*)\n.*\n.*\n[ \d]{5,40}V[23]000")
# A value may start with ">" too, as in ">100" and ">98% <b>HPLC</b>". So a field's header needs its
# <name> or DTn, and has to be plain unless a blank line stands above it.
_FIELD = re.compile(r">[^<]{0,80}?(?:<(?!.*</)(.*)>|(DT\d++)(?!.*<)).*")
_PLAIN_FIELD = re.compile(r">[ \t]*<[^<>]*>[ \t]*(?:\(.*\)[ \t]*)?")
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
    count, ever_named = 0, False
    pile = Pile(source.name)
    # The values of the chiral flag that records with wedges have had.
    flags: set[int] = {0, 1} if source.options.chiral_flag else set()
    for block in chain(source.blocks, [None]):
        if block is not None and not _ends_a_record(block):
            pile.add(block, f"record {count + 1:,}")
            continue
        # The last record need not have its separator.
        raw, blocks, titles, data, rest = decoders.sdf_records(pile.take(block or "$$$$\n"))
        run = Run(Batch("molblock", blocks, titles, data, [0] * len(raw)), raw)
        if not all(blocks) or max(map(len, raw)) > MAX_MOLECULE_CHARS:
            run = _mended(run)
        batch = run.batch
        batch.positions = list(range(count + 1, count + len(batch) + 1))
        count += len(batch)
        pile.add(rest, f"record {count + 1:,}")
        for index, (title, fields) in enumerate(zip(batch.names, batch.data, strict=True)):
            if fields and (wanted is not None or not title) and (name := _name(fields, wanted)):
                if title and title != name:
                    fields[unused("title", fields)] = title
                batch.names[index], ever_named = name, True
        if len(flags) < 2:
            flags.update(flag for flag, seen in enumerate(flags_of_wedges(batch.texts)) if seen)
            if len(flags) == 2:
                source.warn(
                    f"{source.name}: some records with wedges have the chiral flag and some do "
                    "not, and all are read as single enantiomers. Give --chiral-flag if those "
                    "without it are racemates."
                )
        yield run
    if count and wanted is not None and not ever_named:
        source.warn(f"{source.name}: no record has a field {wanted!r}, so titles are the names.")


def _ends_a_record(block: str) -> bool:
    return "$" in block and bool(_FIRST_SEPARATOR.match(block) or _SEPARATOR.search(block))


def _mended(cut: Run) -> Run:
    """Return `cut` with the records that the kernel declined read here."""
    run = Run(Batch("molblock"))
    for index, raw in enumerate(cut.raw):
        if len(raw) > MAX_MOLECULE_CHARS:
            run.batch.append(stump(raw), None, None, 0, too_long(raw))
            run.raw.append("")
        elif cut.batch.texts[index] is not None:
            run.extend(cut.slice(index, index + 1))
        else:
            for block, title, tail in _molecules(raw.removesuffix("$$$$")[:-1]):
                run.batch.append(block + "\n", title or None, _fields(tail) or None, 0)
                run.raw.append(f"{block}{tail}\n$$$$")
    return run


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
            if len(above) < 5 or not _FIELD.match(above[-4]):
                return counts.start() - sum(len(line) + 1 for line in above[1:][-3:])
        after = end + len(_END)
    return None


def _fields(tail: str) -> dict[str, Any]:
    """Return the fields in what follows "M  END". Text above the first has the title "text"."""
    rest, *lines = tail.split("\n")
    fields: list[tuple[str, list[str]]] = [("text", [rest])]
    for line in lines:
        value = fields[-1][1]
        header = _FIELD.match(line)
        apart = len(fields) == 1 or (value and not value[-1].strip())
        if header and (apart or _PLAIN_FIELD.fullmatch(line)):
            fields.append((header[1] or header[2] or "", []))
        else:
            value.append(line)
    if _NOTHING.fullmatch("\n".join(fields[0][1])):
        del fields[0]
    data: dict[str, Any] = {}
    for title, value in fields:
        data[unused(title, data)] = "\n".join(value).strip()
    return data


def _name(fields: dict[str, Any], wanted: str | int | None) -> str | None:
    """Return the value of the first of the naming fields that has one."""
    return next(filter(None, map(fields.get, name_fields(tuple(fields), wanted))), None)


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
