"""What GML and DOT share: a text of tokens, which may hold several graphs in a row."""

import re
from collections.abc import Callable, Iterator

from canondb.attributes import Attributed
from canondb.errors import FormatError, ItemError, LimitError
from canondb.formats.attributes import graph_run, whole_text
from canondb.formats.input import Input, Run
from canondb.formats.limits import MAX_NESTING, MAX_TOKENS, shown


class GrammarError(ItemError):
    """A text breaks its grammar, so nobody can tell where its graph ends."""


class Tokens:
    """A cursor. `pattern` skips space and comments, and names each kind of token by a group."""

    def __init__(self, pattern: re.Pattern[str], text: str) -> None:
        self._pattern = pattern
        self.text = text
        #: The kind and text of the next token, where it starts and ends, and where the last ended.
        self.kind, self.value = "", ""
        self.start = self.end = self.done = 0
        self.count = 0
        self.take()

    def take(self) -> str:
        """Return the next token, and move past it. At the end of the text, the kind is ""."""
        value, self.done = self.value, self.end
        found = self._pattern.match(self.text, self.end)
        assert found is not None
        self.kind, self.end = found.lastgroup or "", found.end()
        self.value = found[self.kind] if self.kind else ""
        self.start = self.end - len(self.value)
        self.count += 1
        if self.count > MAX_TOKENS:
            raise LimitError(f"The graph has over {MAX_TOKENS:,} words and signs, the limit.")
        return value

    def skip(self, sign: str) -> bool:
        """Move past a sign, if it is next."""
        found = self.kind == "sign" and self.value == sign
        if found:
            self.take()
        return found

    def expect(self, sign: str) -> None:
        if not self.skip(sign):
            raise self.unexpected(repr(sign))

    def unexpected(self, wanted: str) -> GrammarError:
        line = self.text.count("\n", 0, self.start) + 1
        found = shown(self.text[self.start : self.start + 24]) if self.kind else "the end"
        return GrammarError(f"Line {line:,} has {found} where {wanted} should be.")


def check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise LimitError(f"The graph is nested more than {MAX_NESTING} deep.")


#: Reads the next graph. It has passed the graph's end if it raises a plain ItemError.
NextGraph = Callable[[Tokens], Attributed]


def read_graphs(
    source: Input, syntax: str, pattern: re.Pattern[str], next_graph: NextGraph
) -> Iterator[Run]:
    """Yield each graph of a file as a record."""
    text = whole_text(source)
    tokens = Tokens(pattern, text)
    line, counted = 1, 0
    while tokens.kind:
        start, tokens.count = tokens.done, 0
        line, counted = line + text.count("\n", counted, tokens.start), tokens.start
        try:
            graph: Attributed | ItemError = next_graph(tokens)
        except (GrammarError, LimitError) as fault:
            kind = LimitError if isinstance(fault, LimitError) else FormatError
            raise kind(f"{source.name} cannot be read as {syntax.upper()}. {fault}") from None
        except ItemError as fault:
            graph = fault
        record = text[start : tokens.done].lstrip("\n") + "\n"
        yield graph_run(source, syntax, record, line, graph, alone=not start and not tokens.kind)


def parse_one(text: str, pattern: re.Pattern[str], next_graph: NextGraph) -> Attributed:
    """Return the graph of a record."""
    tokens = Tokens(pattern, text)
    try:
        graph = next_graph(tokens)
        if tokens.kind:
            raise tokens.unexpected("the end of the record")
    except GrammarError as fault:
        raise ItemError(str(fault)) from None
    return graph
