"""Reading JSON within limits, and cutting a file of it into records."""

import json
from collections.abc import Iterator
from typing import Any

from canondb._kernel import decoders
from canondb.errors import FormatError, ItemError, LimitError
from canondb.formats.decoding import Pile, split_lines
from canondb.formats.input import Input
from canondb.formats.limits import MAX_JSON_VALUES, MAX_NESTING, shown
from canondb.formats.values import printable

#: Texts of records, each with the line on which it starts.
Texts = list[tuple[int, str]]


def loads(text: str, most_values: int = MAX_JSON_VALUES) -> Any:
    """Parse one record, having first made sure that doing so is safe."""
    depth, values = decoders.json_shape(printable(text))
    if depth > MAX_NESTING:
        raise LimitError(f"The JSON is nested {depth:,} deep, but the limit is {MAX_NESTING}.")
    if values > most_values:
        raise LimitError(f"The JSON holds {values:,} values, but the limit is {most_values:,}.")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        line = f"line {error.lineno} of the record, " if error.lineno > 1 else ""
        found = shown(text[error.pos :], 24) if error.pos < len(text) else "its end"
        raise ItemError(
            f"The record is not valid JSON: {error.msg} ({line}column {error.colno}, at {found})."
        ) from None
    except ValueError:
        raise ItemError("The record has a number with thousands of digits.") from None


def dumps(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def is_json_lines(source: Input) -> bool:
    """Return whether most of the first lines each hold a whole object."""
    lines = source.head_lines
    whole = sum(line.startswith("{") and line.rstrip().endswith("}") for line in lines)
    return 2 * whole > len(lines) and lines[0].strip() not in ("[", "{") and lines[0][0] != "["


def lines(source: Input) -> Iterator[Texts]:
    """Yield each line as a record, so that a broken one spoils no other."""
    number = 1
    for block in source.blocks:
        numbered = list(enumerate(map(str.strip, split_lines(block)), number))
        number += len(numbered)
        yield [(n, line) for n, line in numbered if line and not line.startswith(("#", "//"))]


def objects(source: Input) -> Iterator[Texts]:
    """Yield the objects of a text that is one object, several in a row, or an array of them."""
    scanner = decoders.JsonScanner()
    pile = Pile(source.name)
    line, opened = 1, None
    for block in source.blocks:
        found: Texts = []
        start = 0
        for cut in scanner.feed(block):
            line += block.count("\n", start, cut)
            if opened is None:
                opened = line
            else:
                found.append((opened, pile.take(block[start:cut])))
                opened = None
            start = cut
        yield found
        if scanner.stray >= 0:
            line += block.count("\n", start, scanner.stray)
            raise FormatError(
                f"{source.name}, line {line:,}: found {shown(block[scanner.stray :][:24])} where a "
                "record should start. The file must hold JSON objects, or one array of them."
            )
        line += block.count("\n", start)
        if opened is not None:
            pile.add(block[start:], f"the object from line {opened:,}")
    if opened is not None or scanner.in_array:
        what = "its array" if opened is None else f"the object from line {opened:,}"
        raise FormatError(f"{source.name} ends within {what}. It is truncated, or not valid JSON.")
