"""Where the log records of workers go."""

import logging
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

_LOGGERS = ("", "canondb", "rdkit", "py.warnings")


def levels_here() -> dict[str, int]:
    """Return the levels of this process's loggers, so that workers send nothing in vain."""
    return {name: logging.getLogger(name).getEffectiveLevel() for name in _LOGGERS}


def log_here(fields: dict[str, Any]) -> None:
    """Handle a worker's record as if it had been logged in this process."""
    record = logging.makeLogRecord(fields)
    logger = logging.getLogger(record.name)
    if not logger.isEnabledFor(record.levelno):
        return
    # Importing RDKit ties its logger to stderr alone. The application did not ask for that.
    if logger.handlers == [getattr(sys.modules.get("rdkit"), "log_handler", None)]:
        if not logger.filter(record):
            return
        logger = logging.getLogger()
    # A reject carries RDKit's reason, so an application without logging need not hear it again.
    if logger.hasHandlers() or not record.name.startswith("rdkit"):
        logger.handle(record)


class LogTarget(NamedTuple):
    """The levels that workers log at, and what receives the fields of each record."""

    levels: Callable[[], dict[str, int]] = levels_here
    deliver: Callable[[dict[str, Any]], None] = log_here


THIS_PROCESS = LogTarget()
