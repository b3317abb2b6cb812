"""Reading XML within limits, one small element at a time."""

from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from canondb.errors import ItemError, LimitError
from canondb.formats.limits import MAX_NESTING, MAX_XML_MARKUP, MAX_XML_TOKEN_BYTES, MIB, shown

BOOLEANS = {"true": True, "false": False, "1": True, "0": False}
_NUMBERS: dict[str, Any] = dict.fromkeys(("int", "integer", "long", "short", "byte"), int)
_NUMBERS |= {"float": float, "double": float}


class XmlScanner:
    """Takes a document in pieces. Faults of the document are raised as ItemError or LimitError.

    A subclass says in `opened` which elements it wants whole. Tags come without their prefixes.
    """

    def __init__(self, root: str) -> None:
        self._expected = root
        #: The root's tag as it is written.
        self.root = ""
        #: The tags of the elements that have begun and not ended.
        self.path: list[str] = []
        #: How many elements the whole ones have held. A subclass may reset the count.
        self.markup = 0
        self._builder: TreeBuilder | None = None
        self._depth = 0
        self._fed = 0
        parser = self.parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.StartDoctypeDeclHandler = self._doctype
        parser.SkippedEntityHandler = self._entity

    def opened(self, tag: str, attributes: dict[str, str]) -> bool:
        """Take the start of an element. Return whether it is wanted whole."""
        raise NotImplementedError

    def gathered(self, element: Element) -> None:
        """Take an element that was wanted whole."""
        raise NotImplementedError

    def closed(self) -> None:
        """Take the end of any other element, which is still on the path."""

    @property
    def position(self) -> int:
        """The offset before which everything has been scanned."""
        return max(0, self.parser.CurrentByteIndex)

    def feed(self, data: bytes, *, final: bool = False) -> None:
        try:
            for start in range(0, len(data), MIB):
                self.parser.Parse(piece := data[start : start + MIB], False)
                self._fed += len(piece)
                # expat reads an unfinished tag again from its start with each new piece.
                if self._fed - self.position > MAX_XML_TOKEN_BYTES:
                    raise LimitError(f"A tag or comment is over {MAX_XML_TOKEN_BYTES // MIB} MiB.")
            if final:
                self.parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = "It ends too early" if final else "It is not well-formed XML"
            raise ItemError(f"{cause} ({error}).") from None

    def _doctype(self, name: str, system: str | None, public: str | None, inline: int) -> None:
        if inline:
            self._entity("", False)

    def _entity(self, name: str, is_parameter: int) -> None:
        raise ItemError(
            "It declares or uses XML entities, which are refused: they can expand without bound or "
            "read other files. Write their values out, and remove the DOCTYPE."
        )

    def _start(self, written: str, attributes: dict[str, str]) -> None:
        tag = written.rpartition(":")[2]
        self.path.append(tag)
        depth = len(self.path)
        if depth > MAX_NESTING:
            raise LimitError(f"Its elements are nested more than {MAX_NESTING} deep.")
        if self._builder is not None:
            self.markup += 1
            if self.markup > MAX_XML_MARKUP:
                raise LimitError(
                    f"The nodes and edges of a graph hold over {MAX_XML_MARKUP:,} elements."
                )
            self._builder.start(tag, attributes)
        elif depth == 1:
            if tag != self._expected:
                raise ItemError(f"Its root element is {shown(written)}, not {self._expected!r}.")
            self.root = written
        elif self.opened(tag, attributes):
            self._builder, self._depth = TreeBuilder(), depth
            self._builder.start(tag, attributes)
            self.parser.CharacterDataHandler = self._builder.data

    def _end(self, written: str) -> None:
        if self._builder is None:
            self.closed()
        else:
            element = self._builder.end(self.path[-1])
            if len(self.path) == self._depth:
                self._builder = self.parser.CharacterDataHandler = None
                self.gathered(element)
        self.path.pop()


def typed(text: str, kind: str, name: str) -> Any:
    """Return a value in its declared type. If it belies that, return the error in its place."""
    if kind != "boolean" and kind not in _NUMBERS:
        return text
    try:
        if not text.strip():
            return None
        return BOOLEANS[text.strip().lower()] if kind == "boolean" else _NUMBERS[kind](text)
    except (KeyError, ValueError):
        return ItemError(f"{shown(name)} is declared as {kind}, but has the value {shown(text)}.")


def own_attributes(element: Element, *but: str) -> dict[str, Any]:
    """Return an element's XML attributes, without those that only steer a parser."""
    return {
        name: value
        for name, value in element.attrib.items()
        if name not in but and not name.startswith(("xmlns", "xml:", "xsi:", "parse."))
    }


def frozen(element: Element) -> str:
    """Return all that an element says as one text, which can be a label."""
    texts = [element.text, *(child.tail for child in element)]
    parts = [f"{name}={value!r}" for name, value in sorted(own_attributes(element).items())]
    parts += [repr(text.strip()) for text in texts if text and not text.isspace()]
    return f"{element.tag}({', '.join([*parts, *map(frozen, element)])})"
