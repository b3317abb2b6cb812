"""One molecule a line, as SMILES, CXSMILES or InChI, and then its name."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import IO

from canondb._kernel import decoders
from canondb.batch import Batch
from canondb.digests import split_key
from canondb.formats import delimited
from canondb.formats.columns import SAMPLE_ROWS
from canondb.formats.decoding import split_lines
from canondb.formats.entries import Entry
from canondb.formats.input import Frame, Input, Run, spliced
from canondb.formats.limits import MAX_COLUMNS, MAX_MOLECULE_CHARS, stump, too_long
from canondb.formats.spelling import (
    is_attempt,
    looks_like_structure,
    split_structure,
    starts_comment,
    syntax_of_cell,
)
from canondb.formats.table import Rows, read_table, second_header
from canondb.formats.titles import VAGUE, name_rank, structure_rank
from canondb.formats.values import one_line

_TITLE_SEPARATOR = re.compile("[\t,;]")
_WORD = re.compile(r'"([^"]*+)"(?!\S)|(\S+)')
_NAME_AFTER_TAB = re.compile(r" *+\S++(?: ++\|[^|\t]*+\|)? *+\t")


def sniff(source: Input) -> bool:
    """Return whether most of the first lines start with a molecule."""
    lines = source.head_lines[:SAMPLE_ROWS]
    words = [line.split()[0] for line in lines]
    # `lookup` also reads the keys that `key` prints, which take a molecule's place in the line.
    found = sum(looks_like_structure(word) or split_key(word) is not None for word in words)
    return 2 * found >= len(lines) > 0


def sniff_loosely(source: Input) -> bool:
    """Return whether the first lines could be molecules, if bad ones or under a long title."""
    lines = source.head_lines[:SAMPLE_ROWS]
    words = [line.split()[0] for line in lines]
    # Prose has lines that start with "I" too.
    found = sum(looks_like_structure(word) and word != "I" for word in words)
    return bool(lines) and (
        4 * found >= len(lines)
        or all(map(is_attempt, words))
        or _ends_with_structures(lines)
        or any(structure_rank(title) == 0 for title in re.findall(r'"(\w+)"', lines[0]))
        or any(line.split()[0].lower() == "smiles" for line in lines[:3] if len(line.split()) < 4)
    )


def read(source: Input, usual: str | None = None) -> Iterator[Run]:
    """Read molecules from text. `usual` is the delimiter that the extension announces, if any.

    Extensions are loosely used, so the content decides between lines, delimiters and spaces.
    """
    lines = source.head_lines[:SAMPLE_ROWS]
    options = source.options
    delimiter = delimited.find_delimiter(lines, usual)
    header = None if options.header is False else _header(lines, forced=bool(options.header))
    titles = [] if header is None else _split_titles(lines[header])
    body = lines if header is None else lines[header + 1 :]
    heads = [split_structure(line) for line in body]
    leading = sum(looks_like_structure(head) for head, _ in heads)
    spaced = len(titles) != 1 and any(
        rest and any(map(looks_like_structure, line.split() if titles else [head]))
        for line, (head, rest) in zip(body, heads, strict=True)
    )
    quoted = any(line.startswith('"') for line in body)
    name_first = _ends_with_structures(body)
    plain = options.column is None and options.name_column is None and _is_plain(titles)

    if lines and split_key(lines[0].split()[0]) is not None:
        return _read_lines(source, None)
    if delimiter is None and any(line.startswith('"') and '" ' in line for line in lines[:2]):
        return read_table(source, _spaced_rows(source, None), " ")  # As R's write.table has it.
    if delimiter is not None:
        if delimiter != "\t" or usual or not plain or 2 * leading < len(body):
            return delimited.read(source, delimiter)
    elif (usual or quoted) and not name_first and not spaced:
        return delimited.read(source, "\t")  # One column, whose cells may have commas.
    if plain and not name_first:
        return _read_lines(source, None if header is None else lines[header])
    ranked = [i for i, title in enumerate(titles) if name_rank(title) is not None]
    width = len(titles) or (2 if name_first else MAX_COLUMNS)
    name = ranked[0] if ranked else 0 if name_first else width - 1
    if titles and not ranked and all(len(line.split()) == width + 1 for line in body):
        width += 2 * leading <= len(body)  # The rows start with names that have no title.
    return read_table(source, _spaced_rows(source, (width, name)), " ")


def _split_titles(line: str) -> list[str]:
    if _TITLE_SEPARATOR.search(line):
        return [title.strip('" ') for title in _TITLE_SEPARATOR.split(line.strip())]
    return line.split()


def _header(lines: Sequence[str], *, forced: bool) -> int | None:
    """Return the index of the line, above the first molecule, that has columns' titles."""
    found: list[tuple[bool, float, int]] = []
    # A title such as "N" is a molecule too, but then the lines under it start with none.
    starts = [looks_like_structure(line.split()[0]) for line in lines]
    first_is_title = len(lines) > 1 and not any(starts[1:]) and "smiles" in lines[0].lower().split()
    for index, line in enumerate(lines):
        titles = _split_titles(line)
        if (starts[index] and not first_is_title) or any(
            looks_like_structure(title) and len(title) > 2 for title in titles
        ):
            break
        ranks = [rank for rank in map(structure_rank, titles) if rank is not None]
        # Alone, a title must stand first. Further right it needs a known title beside it.
        named = any(name_rank(title) is not None for title in titles)
        if ranks and (named or structure_rank(titles[0]) in ranks):
            found.append((named, -min(ranks), index))
        elif not found and len(titles) > 1 and None not in map(name_rank, titles):
            found.append((False, -math.inf, index))  # Such as "compound id".
    if found:
        return max(found)[2]
    return 0 if forced and lines else None


def _is_plain(titles: Sequence[str]) -> bool:
    """Return whether a header says no more than "the structure, then the name"."""
    if not titles:
        return True
    if len(titles) == 2 and not any(structure_rank(title) is not None for title in titles):
        return None not in map(name_rank, titles)  # Such as "compound id".
    return structure_rank(titles[0]) is not None and (
        len(titles) == 1 or (len(titles) == 2 and name_rank(titles[1]) is not None)
    )


def _ends_with_structures(lines: Sequence[str]) -> bool:
    """Return whether the lines put the name first and the molecule last."""
    words = [line.split() for line in lines]
    last = sum(looks_like_structure(row[-1]) and not looks_like_structure(row[0]) for row in words)
    return 2 * last > len(lines)


def _spaced_rows(source: Input, shape: tuple[int, int] | None) -> Iterator[Rows]:
    """Cut lines at spaces.

    `shape` has the number of columns and that of the name, which takes any surplus words. With no
    shape, cells that have spaces are in quotes.
    """
    width, name = shape or (MAX_COLUMNS, 0)
    number = 1
    for block in source.blocks:
        lines = split_lines(block)
        rows = []
        for line in lines:
            if shape is None:
                words = islice(_WORD.finditer(line), MAX_COLUMNS + 1)
                rows.append([word[2] or word[1].strip() for word in words])
                continue
            cells = line.split(None, MAX_COLUMNS)
            for i in range(len(cells) - 1, 0, -1) if "|" in line else ():
                if cells[i].startswith("|"):
                    cells[i - 1 : i + 1] = [f"{cells[i - 1]} {cells[i]}"]
            if (surplus := len(cells) - width) > 0:
                cells[name : name + surplus + 1] = [" ".join(cells[name : name + surplus + 1])]
            rows.append(cells)
        yield Rows(range(number, number + len(lines)), rows, lines)
        number += len(lines)


def _read_lines(source: Input, header: str | None) -> Iterator[Run]:
    start = 0
    if header is not None:
        source.frame = Frame(header=header + "\n")
        start = source.head.split("\n").index(header) + 1
    tabbed = sum(_NAME_AFTER_TAB.match(line) is not None for line in source.head_lines)
    names_follow_tabs = 2 * tabbed >= len(source.head_lines)

    def careful_runs(lines: list[str], first: int, span: range) -> Iterator[Run]:
        run = Run(Batch("smiles"))
        for index in span:
            line, position = lines[index], first + index
            bare = line.lstrip()
            if position <= start or line == header or not bare or starts_comment(bare):
                continue
            if _moves_structures(bare):
                yield run
                raise second_header(source, position, line)
            if (syntax := syntax_of_cell(bare)) != run.batch.syntax:
                yield run
                run = Run(Batch(syntax))
            _add_line(run.batch, position, line, names_follow_tabs)
            run.raw.append(line)
        yield run

    number = 1
    for block in source.blocks:
        if block.isspace():
            number += decoders.count_lines(block)
            continue
        lines, texts, names, data, declined = decoders.smiles_lines(block, MAX_MOLECULE_CHARS)
        if number <= start:
            declined = sorted({*declined, *range(min(len(lines), start - number + 1))})
        batch = Batch("smiles", texts, names, data, list(range(number, number + len(lines))))
        yield from spliced(Run(batch, lines), declined, partial(careful_runs, lines, number))
        number += len(lines)


def _moves_structures(line: str) -> bool:
    """Return whether a line is a header whose first column is not that of the structures."""
    if "smiles" not in line[:1000].lower() or is_attempt(line.split(None, 1)[0]):
        return False
    first, *others = _split_titles(line[:1000])
    return name_rank(first) is not None and any(structure_rank(t) in range(VAGUE) for t in others)


def _add_line(batch: Batch, position: int, line: str, names_follow_tabs: bool) -> None:
    if len(line) > MAX_MOLECULE_CHARS:
        batch.append(stump(line), None, None, position, too_long(line))
        return
    if names_follow_tabs and line[0] == "\t" and "\t" not in line.strip():
        batch.append("", line.strip(), None, position, "The line has a name but no structure.")
        return
    text, rest = split_structure(line)
    if names_follow_tabs and "\t" in line.strip() and not _NAME_AFTER_TAB.match(line.lstrip()):
        # A space has got into the structure. The part before it would be another molecule.
        text, rest = line.strip().split("\t", 1)
    elif (tab := _NAME_AFTER_TAB.match(line)) and line[tab.end() :].lstrip()[:1] != "|":
        rest = line[tab.end() :]  # The name may be empty, and the next field is then no name.
    name, *fields = rest.split("\t", MAX_COLUMNS)
    data = {f"column {i}": field.strip() for i, field in enumerate(fields, 3) if field.strip()}
    batch.append(text, name.strip() or None, data or None, position)


def write(entries: Iterable[Entry], out: IO[bytes]) -> None:
    for entry in entries:
        name = one_line(entry.name or "").strip()
        # A name that starts with a bar would be read as a CXSMILES extension.
        name = f"'{name}" if name.startswith("|") and "|" not in entry.text else name
        out.write((f"{entry.text}\t{name}\n" if name else f"{entry.text}\n").encode())
