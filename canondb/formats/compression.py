"""gzip, bzip2, xz and zstd, unpacked in pieces of bounded size.

The libraries' file objects are not used for reading: they drop the last good bytes of a
truncated archive, or (zstd) end there without a word, and they take no memory limit.
"""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any, NamedTuple, cast

from canondb.errors import FormatError
from canondb.formats.limits import MAX_UNPACK_BYTES
from canondb.formats.lookahead import Lookahead

CHUNK = 2**18
_MOST_LAYERS = 3
# zstd's decompressor takes no limit on its output. This much input gives at most 32 MiB.
_ZSTD_STEP = 1024


class Codec(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    magic: re.Pattern[bytes]
    decompressor: Callable[[], Any]
    #: Feeds bytes to a decompressor and yields its output, up to the end of its stream.
    drain: Callable[[Any, bytes], Iterator[bytes]]
    #: Wraps a file for writing. Closing the wrapper leaves the file open.
    writer: Callable[[IO[bytes]], Any]


def _drain_zlib(state: Any, data: bytes) -> Iterator[bytes]:
    while not state.eof and (piece := state.decompress(data, CHUNK)):
        yield piece
        data = state.unconsumed_tail


def _drain_buffered(state: Any, data: bytes) -> Iterator[bytes]:
    yield state.decompress(data, CHUNK)
    while not state.eof and not state.needs_input:
        yield state.decompress(b"", CHUNK)


class _Zstd:
    """A zstd decompressor with the attributes that the standard library's have."""

    def __init__(self) -> None:
        import zstandard

        self._error = zstandard.ZstdError
        self._state = zstandard.ZstdDecompressor(max_window_size=MAX_UNPACK_BYTES).decompressobj()
        self.eof = False
        self.unused_data = b""

    def drain(self, data: bytes) -> Iterator[bytes]:
        for start in range(0, len(data), _ZSTD_STEP):
            try:
                output = self._state.decompress(data[start : start + _ZSTD_STEP])
            except self._error as error:
                raise OSError(str(error)) from error
            for offset in range(0, len(output), CHUNK):
                yield output[offset : offset + CHUNK]
            if self._state.eof:
                self.eof = True
                self.unused_data = self._state.unused_data + data[start + _ZSTD_STEP :]
                return


def _zstd_writer(file: IO[bytes]) -> Any:
    import zstandard

    return zstandard.ZstdCompressor(write_checksum=True).stream_writer(file, closefd=False)


CODECS = (
    Codec(
        "gzip",
        (".gz", ".gzip", ".bgz"),
        re.compile(rb"\x1f\x8b"),
        lambda: zlib.decompressobj(wbits=31),
        _drain_zlib,
        lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    ),
    Codec(
        "bzip2",
        (".bz2",),
        # "BZh" alone could begin a graph6 line.
        re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)"),
        bz2.BZ2Decompressor,
        _drain_buffered,
        lambda file: bz2.BZ2File(file, "wb"),
    ),
    Codec(
        "xz",
        (".xz",),
        re.compile(rb"\xfd7zXZ\x00"),
        lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ, MAX_UNPACK_BYTES),
        _drain_buffered,
        lambda file: lzma.LZMAFile(file, "wb"),  # noqa: SIM115
    ),
    Codec(
        "zstd",
        (".zst", ".zstd"),
        # pzstd begins with a skippable frame.
        re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
        _Zstd,
        _Zstd.drain,
        _zstd_writer,
    ),
)
_BY_SUFFIX = {suffix: codec for codec in CODECS for suffix in codec.suffixes}


def split_suffix(filename: str) -> tuple[str, Codec | None]:
    """Return a file's name without its compression suffix, and the codec that the suffix names.

    >>> split_suffix("drugs.sdf.GZ")[0]
    'drugs.sdf'
    """
    stem, dot, suffix = filename.rpartition(".")
    codec = _BY_SUFFIX.get(dot + suffix.lower())
    return (filename, None) if codec is None else (stem, codec)


def compressing(file: IO[bytes], codec: Codec) -> IO[bytes]:
    """Return a file that compresses into `file`."""
    return cast(IO[bytes], codec.writer(file))


def unpack(chunks: Iterable[bytes], name: str) -> tuple[Lookahead[bytes], bool]:
    """Return a file's content, and whether it was compressed, which its first bytes tell."""
    content = Lookahead(chunks)
    for layer in range(_MOST_LAYERS + 1):
        head = b"".join(content.peek(10, len))
        codec = next((codec for codec in CODECS if codec.magic.match(head)), None)
        if codec is None:
            return content, layer > 0
        content = Lookahead(_decompress(content, codec, name))
    raise FormatError(f"{name} is compressed more than {_MOST_LAYERS} times over. Unpack it first.")


def _decompress(chunks: Iterable[bytes], codec: Codec, name: str) -> Iterator[bytes]:
    state = codec.decompressor()
    for data in chunks:
        while data:
            if state.eof:
                # Archives may be joined end to end, and padded with zeros.
                if not (data := data.lstrip(b"\0")):
                    break
                state = codec.decompressor()
            try:
                yield from filter(None, codec.drain(state, data))
            except (OSError, zlib.error, lzma.LZMAError) as error:
                raise FormatError(
                    f"{name} cannot be unpacked as {codec.name} ({error}). If it is damaged, the "
                    "last records read from it may be too. Copy or download it again."
                ) from error
            data = state.unused_data if state.eof else b""
    if not state.eof:
        raise FormatError(
            f"{name} is truncated: the {codec.name} data stops before its end, so records are "
            "missing. Copy or download it again."
        )
