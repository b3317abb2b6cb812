"""From bytes to blocks of whole lines: the one place that knows encodings and line ends."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator

from canondb._kernel import decoders
from canondb.errors import FormatError, LimitError
from canondb.formats.limits import MAX_RECORD_BYTES, MIB
from canondb.formats.lookahead import Lookahead
from canondb.formats.values import printable

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)["']""")
_SNIFFED_BYTES = 512
_LEADING_MARKS = re.compile("^\ufeff+", re.MULTILINE)
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
# As Windows does, the five bytes that the code page leaves out stand for themselves.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


class Pile:
    """Pieces of one line or record, gathered up to the limit on its size."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._pieces: list[str] = []
        self._length = 0
        self._width = 1

    def add(self, piece: str, what: str) -> None:
        """Add a piece. `what` names the whole for the refusal, as in "line 7"."""
        self._pieces.append(piece)
        self._length += len(piece)
        if not piece.isascii():
            self._width = 4  # One wide character widens the whole of a Python string.
        if self._length * self._width > MAX_RECORD_BYTES:
            self._pieces.clear()
            raise LimitError(
                f"{self._name}: {what} has not ended after {self._length // MIB} MiB, which is "
                "the limit for one record. Check that the file is what its name says."
            )

    def take(self, last: str = "") -> str:
        """Return the pieces joined, with `last` at the end, and start afresh."""
        if not self._pieces:
            return last
        whole = "".join([*self._pieces, last])
        self._pieces, self._length, self._width = [], 0, 1
        return whole


def text_blocks(
    chunks: Lookahead[bytes], name: str, encoding: str | None, warn: Callable[[str], None]
) -> Iterator[str]:
    """Yield the text in blocks that each end with a newline, the only line end that is left.

    Nothing depends on where the chunks break, so a file and a pipe read alike. If the chunks end
    in an error, the unfinished line is not yielded: half a SMILES is another molecule.
    """
    head = b"".join(chunks.peek(_SNIFFED_BYTES, len))[:_SNIFFED_BYTES]
    encoding = _encoding_of(head, encoding, name)
    pile = Pile(name)
    line = 1

    def finish(block: str) -> str:
        if block.isascii():
            return block
        # Files that were joined end to end have byte-order marks in the middle.
        if "\ufeff" in block:
            block = _LEADING_MARKS.sub("", block)
        if encoding is not None:
            block = printable(block)  # A few codecs, such as UTF-7, let lone surrogates through.
        elif _NOT_UTF8.search(block):
            warn(
                f"{name} is not all UTF-8, so the rest is read as Windows-1252. "
                "If names look wrong, give --encoding."
            )
            block = "\n".join(map(_as_windows_1252, block.split("\n")))
        return block

    try:
        for piece in _with_newlines(_decode(chunks, encoding)):
            end = piece.rfind("\n") + 1
            if end:
                block = finish(pile.take(piece[:end]))
                line += decoders.count_lines(block)
                yield block
            if end < len(piece):
                pile.add(piece[end:], f"line {line:,}")
    except UnicodeError as error:
        raise FormatError(
            f"{name}: line {line:,} or a later one is not {encoding} text "
            f"({getattr(error, 'reason', error)}). The file is cut short, or needs another "
            "--encoding."
        ) from error
    if last := pile.take().removesuffix("\x1a"):  # DOS programs end a file with Ctrl-Z.
        yield finish(last + "\n")


def split_lines(block: str) -> list[str]:
    """Return a block's lines. `str.splitlines` would also break at form feeds and the like."""
    lines = block.split("\n")
    lines.pop()
    return lines


def _encoding_of(head: bytes, given: str | None, name: str) -> str | None:
    """Return the encoding, or None for UTF-8 with Windows-1252 on lines that are not that."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.startswith(codecs.BOM_UTF8):
        return None
    if given is not None:
        return given
    # In UTF-16 without a mark, every other byte of plain text is zero.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 32:
        return "utf-16-be" if even > odd else "utf-16-le"
    if declared := _XML_ENCODING.match(head):
        encoding = declared[1].decode()
        try:
            is_ascii_superset = "<?xml".encode(encoding) == b"<?xml"
        except (LookupError, ValueError):
            raise FormatError(
                f"{name} declares the unknown encoding {encoding!r}. Give --encoding."
            ) from None
        if is_ascii_superset and codecs.lookup(encoding).name not in ("utf-8", "ascii"):
            return encoding
    return None


def _decode(chunks: Iterable[bytes], encoding: str | None) -> Iterator[str]:
    errors = "strict" if encoding else "surrogateescape"
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")(errors)
    yield from map(decoder.decode, chunks)
    yield decoder.decode(b"", final=True)


def _with_newlines(pieces: Iterable[str]) -> Iterator[str]:
    """Turn CR, CR LF and the CR CR LF of a file converted twice into LF."""
    held = ""
    for piece in pieces:
        piece, held = held + piece, ""
        if "\r" in piece:
            # What the last two CRs mean depends on the next piece.
            kept = piece.removesuffix("\r").removesuffix("\r")
            held = piece[len(kept) :]
            piece = kept.replace("\r\r\n", "\r\n").replace("\r\n", "\n").replace("\r", "\n")
        yield piece
    yield "\n" * len(held)


def _as_windows_1252(line: str) -> str:
    strays = len(line) - len(_NOT_UTF8.sub("", line))
    others = len(line) - len(line.encode("ascii", "ignore")) - strays
    if strays and others <= strays:
        # What passed for UTF-8 here did so by chance.
        line = line.encode("utf-8", "surrogateescape").decode("ascii", "surrogateescape")
    return line.translate(_WINDOWS_1252) if strays else line
