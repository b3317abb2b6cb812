"""A file that is written whole or not at all, and never over an input."""

import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from canondb.errors import CanonDBError, FormatError, UsageError
from canondb.files import identity, is_database, nameless_file, open_file, temporary_file
from canondb.formats import compression, registry, tu
from canondb.formats.registry import Format

STDOUT = "-"


class Output:
    """Where results go: a path, or "-" for standard output."""

    def __init__(
        self, path: str | os.PathLike[str], format: str | None, *, records: bool = True
    ) -> None:
        self.path = None if path == STDOUT else Path(path)
        self.name = "standard output" if self.path is None else str(self.path)
        filename = self.path.name if self.path else ""
        #: The format, if the user or the extension names one.
        self.format = registry.by_extension(filename) if format is None else registry.named(format)
        if records and self.format is not None and not self.format.writable:
            raise UsageError(
                f"canondb reads the format {self.format.name}, but does not write it. Write "
                "GraphML (.graphml) or JSON Lines (.jsonl)."
            )
        self._codec = compression.split_suffix(filename)[1]

    def protect(self, inputs: Iterable[str | os.PathLike[str]]) -> None:
        """Refuse to write over any of `inputs`, by whatever name, or over a database."""
        target = _regular_file(self.path or sys.stdout)
        for given in inputs if target else ():
            paths: list[Path | IO[str]] = [sys.stdin if given == "-" else Path(given)]
            if given != "-" and os.path.isdir(given):
                paths = [path for files in tu.find(Path(given)).values() for path in files.values()]
            if target in map(_regular_file, paths):
                raise UsageError(f"{self.name} is also an input. Write to another file.")
        self._spare_databases()

    def _spare_databases(self) -> None:
        if self.path is not None and is_database(self.path):
            raise UsageError(f"{self.name} belongs to a database. Write to another file.")

    @contextmanager
    def file(self, format: Format | None = None, *, streamed: bool = False) -> Iterator[IO[bytes]]:
        """Yield a scratch file, whose content is published if the block ends without an error.

        With `streamed`, a pipe or a terminal gets the bytes at once instead.
        """
        if format and format.name in ("xlsx", "parquet") and not self.path and sys.stdout.isatty():
            raise UsageError(f"{format.name} is not for a terminal. Name a file to write.")
        self._spare_databases()
        with self._reported():
            if self.path is not None and self.path.is_dir():
                raise UsageError(f"{self.name} is a folder. Name a file to write.")
            if self.path is not None and (self.path.is_file() or not self.path.exists()):
                with _replacing(self.path.resolve()) as file:
                    yield file
            elif streamed:
                with self._stream() as stream:
                    yield stream
            else:
                with temporary_file() as file:
                    yield file
                    file.seek(0)
                    with self._stream() as stream:
                        shutil.copyfileobj(file, stream)

    @contextmanager
    def compressed(self, file: IO[bytes]) -> Iterator[IO[bytes]]:
        """Yield `file`, or a wrapper around it if the output's name asks for compression."""
        if self._codec is None:
            yield file
        else:
            with compression.compressing(file, self._codec) as wrapper:
                yield wrapper

    @contextmanager
    def folder(self) -> Iterator[Path]:
        """Yield a scratch folder, which takes the output's name if the block ends well."""
        with self._reported():
            if self.path is None:
                raise UsageError("A TU data set is a folder. Name one to write.")
            target = self.path.resolve()
            if target.exists() and (not target.is_dir() or any(target.iterdir())):
                raise UsageError(f"{self.name} exists already. Name a new or empty folder.")
            scratch = _scratch_name(target)
            scratch.mkdir()
            try:
                yield scratch
                scratch.replace(target)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)

    @contextmanager
    def _stream(self) -> Iterator[IO[bytes]]:
        if self.path is None:
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        else:
            with open_file(self.path, "wb") as device:
                yield device

    @contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except (CanonDBError, BrokenPipeError):
            raise
        except OSError as error:
            raise FormatError(f"Cannot write {self.name}: {error.strerror or error}.") from error


def _regular_file(where: Path | IO[str] | None) -> tuple[int, int] | None:
    try:
        return identity(where if isinstance(where, Path) else where.fileno() if where else -1)
    except (OSError, ValueError):
        return None


def _scratch_name(target: Path) -> Path:
    return target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")


@contextmanager
def _replacing(target: Path) -> Iterator[IO[bytes]]:
    """Yield a file that takes the place of `target` in one step, once it is complete."""
    scratch = _scratch_name(target)
    try:
        # Linux can keep it nameless until then, so that not even SIGKILL leaves a trace.
        nameless = nameless_file(target.parent)
        with nameless or open_file(scratch, "x+b") as file:
            with suppress(FileNotFoundError, PermissionError):
                os.chmod(
                    file.fileno() if nameless else scratch, stat.S_IMODE(target.stat().st_mode)
                )
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless:
                _give_name(file, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _give_name(file: IO[bytes], path: Path) -> None:
    try:
        # Any src_dir_fd makes Python call linkat, which alone can follow the link.
        os.link(f"/proc/self/fd/{file.fileno()}", path, src_dir_fd=file.fileno())
    except OSError:
        file.seek(0)
        with open_file(path, "x+b") as copy:
            shutil.copyfileobj(file, copy)
            copy.flush()
            os.fsync(copy.fileno())
