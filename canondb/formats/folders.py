"""From the paths that a user names to the sources that they stand for."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from canondb.errors import CanonDBError, CanonDBWarning, FormatError
from canondb.files import is_database, is_reserved
from canondb.formats.columns import SAMPLE_ROWS
from canondb.formats.input import STDIN, quietly
from canondb.formats.options import ReadOptions
from canondb.formats.source import open_source
from canondb.formats.spelling import looks_like_structure

# Hidden files, what editors, archivers and clusters leave behind, and a database's own files.
_LITTER = re.compile(
    r"\.|~\$|__MACOSX$|_SUCCESS$|Thumbs\.db$|desktop\.ini$|.*(?:~|-wal|-shm|-journal)$"
)
_PROSE = re.compile(r"(?i)(?:readme|licen[cs]e|copying|changelog)\b|.*\.(?:md|rst)$")
_WORD = re.compile(r"""[^\s,;|"]+""")
_MOST_NAMED = 5


def expand(
    paths: Iterable[str | os.PathLike[str]], options: ReadOptions | None = None
) -> list[str | Path]:
    """Return the sources in `paths`: files as they are, and folders' files in sorted order.

    A file in a folder is passed over, with a warning, unless its extension or its content tells
    its format, or `options` do. So is a database, which a wildcard may have named.
    """
    from canondb.formats import tu

    sources: list[str | Path] = []
    databases: list[Path] = []
    for given in paths:
        if given == STDIN:
            sources.append(STDIN)
            continue
        path = Path(given)
        if os.path.isdir(path):
            sources += _folder(path, options or ReadOptions(), databases)
        elif _is_database(path):
            databases.append(path)
        elif not os.path.exists(path):
            raise FormatError(f"There is no file or folder {os.fspath(given)}.")
        elif tu.owns(path):
            if path.parent not in sources:
                sources.append(path.parent)
        else:
            sources.append(path)
    if databases and not sources:
        raise FormatError(f"{databases[0]} is a database, not a file of structures.")
    if databases:
        _note(f"Passing over what belongs to a database: {_listed(databases)}.")
    return sources


def _is_database(path: Path) -> bool:
    from canondb.formats.registry import by_extension

    return is_reserved(path) if by_extension(path.name) else is_database(path)


def _listed(paths: list[Path]) -> str:
    more = f" and {len(paths) - _MOST_NAMED:,} more" if len(paths) > _MOST_NAMED else ""
    return ", ".join(map(str, paths[:_MOST_NAMED])) + more


def _note(message: str) -> None:
    warnings.warn(message, CanonDBWarning, stacklevel=1)


def _folder(folder: Path, options: ReadOptions, databases: list[Path]) -> list[Path]:
    unknown: list[Path] = []
    found = list(_walk(folder, options, unknown, databases, set()))
    names = _listed([path.relative_to(folder) for path in unknown])
    if not found:
        others = f" It has {names}; to read those, give --format." if unknown else ""
        raise FormatError(f"The folder {folder} has no file in a known format.{others}")
    if unknown:
        _note(f"Passing over what is in no known format in {folder}: {names}.")
    return found


def _walk(
    folder: Path,
    options: ReadOptions,
    unknown: list[Path],
    databases: list[Path],
    visited: set[Path],
) -> Iterator[Path]:
    from canondb.formats import registry, tu

    if folder.resolve() in visited:  # Links can lead in a circle.
        return
    visited.add(folder.resolve())
    data_sets = tu.find(folder)
    if data_sets:
        yield folder
    prefixes = tuple(f"{name}_" for name in data_sets)
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    for entry in entries:
        if _LITTER.match(entry.name) or entry.name.startswith(prefixes):
            continue
        path = folder / entry.name
        if entry.is_dir(follow_symlinks=False) or (entry.is_symlink() and os.path.isdir(path)):
            yield from _walk(path, options, unknown, databases, visited)
        elif registry.by_extension(entry.name) is not None:
            if is_reserved(entry.path):
                databases.append(path)
            else:
                yield path
        elif is_database(path):
            databases.append(path)
        elif not _PROSE.match(entry.name):
            if path.is_file() and _has_format(path, options):
                yield path
            else:
                unknown.append(path)


def _has_format(path: Path, options: ReadOptions) -> bool:
    try:
        with open_source(path, options, warn=quietly) as source:
            if options.format is None and source.format in ("smiles", "csv", "tsv"):
                # Notes and scripts have words such as "I" and "C", which are molecules too.
                words = _WORD.findall("\n".join(source.input.head_lines[:SAMPLE_ROWS]))
                return any(len(word) > 2 and looks_like_structure(word) for word in words)
            return bool(source.input.magic) and source.format != "xlsx"  # Any zip passes for that.
    except CanonDBError:
        return False
