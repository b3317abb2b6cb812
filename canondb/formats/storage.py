"""Files that several machines share: at a path that all of them have, or at an fsspec URL."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from canondb.errors import CanonDBError, FormatError
from canondb.extras import require
from canondb.files import open_file, temporary_folder

_URL = re.compile(r"(?:\w+::)*[a-zA-Z][\w+.-]+://")


def is_url(place: str) -> bool:
    """Tell a URL from a path.

    >>> is_url("s3://bucket/a.smi"), is_url("data/a.smi")
    (True, False)
    """
    return _URL.match(place) is not None


def absolute(place: str | os.PathLike[str]) -> str:
    """Return a place as a machine with another working directory can find it."""
    text = os.fsdecode(place)
    if text.startswith("file://"):
        text = text.removeprefix("file://")
    return text.rstrip("/") if is_url(text) else os.path.abspath(text)


@contextmanager
def system_of(place: str, verb: str) -> Iterator[tuple[Any, str]]:
    """Yield a place's fsspec file system and its path there. Any failure becomes a FormatError."""
    fsspec = require("fsspec", "dask", "Sharing files with a cluster")
    try:
        if is_url(place):
            yield fsspec.core.url_to_fs(place, use_listings_cache=False)
        else:
            yield fsspec.filesystem("file"), place
    except CanonDBError:
        raise
    except Exception as error:  # Each kind of storage has errors of its own.
        why = "there is no such file" if isinstance(error, FileNotFoundError) else error
        raise FormatError(
            f"Cannot {verb} {place}: {getattr(error, 'strerror', None) or why}."
        ) from error


def size_of(place: str) -> int:
    """Return the bytes in a file, or 0 if its storage does not tell."""
    with system_of(place, "read") as (system, path):
        return int(system.size(path) or 0) if is_url(place) else os.path.getsize(place)


@contextmanager
def opened(place: str, name: str) -> Iterator[IO[bytes]]:
    """Yield a file to read. Its file system lives as long, since that of an archive must."""
    with system_of(place if is_url(place) else name, "open") as (system, path):
        file = system.open(path, "rb") if is_url(place) else open_file(place)
    with file:
        yield file


def names_in(folder: str) -> list[str]:
    """Return the names in a folder, and none if it does not exist."""
    with system_of(folder, "list") as (system, path), suppress(FileNotFoundError):
        if system.isfile(path):
            raise NotADirectoryError("it is a file, but a folder is needed")
        found = (each.rstrip("/") for each in system.ls(path, detail=False))
        return sorted(each.rpartition("/")[2] for each in found if each != path.rstrip("/"))
    return []


def make_folder(folder: str) -> None:
    with system_of(folder, "make") as (system, path):
        system.makedirs(path, exist_ok=True)


def remove(folder: str, names: list[str] | None = None) -> None:
    """Delete some files of a folder, or else the folder with all of them."""
    with system_of(folder, "delete from") as (system, path), suppress(FileNotFoundError):
        for name in names_in(folder) if names is None else names:
            with suppress(FileNotFoundError):
                system.rm_file(f"{path}/{name}")
        if names is None and system.isdir(path):
            system.rmdir(path)


@contextmanager
def staged(place: str) -> Iterator[str]:
    """Yield a path to write, whose file is at `place` once the block has ended well."""
    if not is_url(place):
        yield place
        return
    with temporary_folder() as folder:
        yield (local := os.path.join(folder, place.rpartition("/")[2]))
        with system_of(place, "write") as (system, path):
            system.put_file(local, path)
