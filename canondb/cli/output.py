"""What commands print: results on stdout, everything else on stderr, and users' text as text."""

import json
import logging
import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from canondb.errors import CanonDBWarning

# Control characters, line separators, direction overrides and lone surrogates.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def safe(text: object) -> str:
    r"""Return one line that a terminal shows as it is, instead of acting on it.

    >>> print(safe("a\tb\x1b[2J"))
    a\tb\x1b[2J
    """
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def emit(*columns: object) -> None:
    """Print one line of results, with tabs between its columns."""
    emit_part("\t".join(map(safe, columns)) + "\n")


def emit_part(line: str) -> None:
    """Print a line, or a part of one that is too long to hold. It is `safe` already."""
    try:
        sys.stdout.write(line)
    except UnicodeEncodeError as error:
        sys.stdout.write(line.encode(error.encoding, "backslashreplace").decode(error.encoding))


def emit_json(fields: Mapping[str, Any]) -> None:
    """Print one line of JSON Lines. It is ASCII, so it is safe in any terminal and encoding."""
    sys.stdout.write(json.dumps(fields) + "\n")


def note(message: str) -> None:
    """Print a message for people on stderr. It may have several lines."""
    sys.stderr.write("".join(safe(line) + "\n" for line in message.split("\n")))
    sys.stderr.flush()


def count(number: int, noun: str, plural: str | None = None) -> str:
    """Return a number with its noun.

    >>> count(1, "record"), count(12000, "class", "classes")
    ('1 record', '12,000 classes')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    """Return a time as a person would say it.

    >>> duration(0.42), duration(75), duration(7300)
    ('0.4 s', '1 min 15 s', '2 h 1 min')
    """
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


@contextmanager
def resumable() -> Iterator[None]:
    """Make Ctrl-C say that the work done so far is kept."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note("To resume, run the same command again.")
        raise


def route_rdkit_logs() -> None:
    """Keep RDKit from writing to stderr, before this process reads molecules itself."""
    from canondb.chem import route_logs

    route_logs()


class _Notes(logging.Handler):
    """Looks up sys.stderr for each record: a progress bar replaces it, to print above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.capitalize()}: " if record.levelno >= logging.WARNING else ""
        note(prefix + self.format(record))


@contextmanager
def messages_on_stderr(verbose: bool) -> Iterator[None]:
    """Show logs and warnings as plain notes while a command runs."""
    root, ours, rdkit = (logging.getLogger(name) for name in ("", "canondb", "rdkit"))
    handler = _Notes()
    if not verbose:
        # RDKit's reasons are part of each reject, and its remarks would bury everything else.
        handler.addFilter(lambda record: not record.name.startswith(rdkit.name))
    level = ours.level
    root.addHandler(handler)
    ours.setLevel(logging.INFO if verbose else logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", CanonDBWarning)
            warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
            yield
    finally:
        root.removeHandler(handler)
        ours.setLevel(level)
