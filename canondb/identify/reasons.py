"""Why a record has no key."""

import logging

from canondb.errors import CanonDBError, ItemError, LimitError

log = logging.getLogger(__name__)


def as_reason(error: Exception) -> CanonDBError:
    """Return the error to store for a record, or raise one that is not the record's fault."""
    if isinstance(error, ImportError):
        raise error
    if isinstance(error, CanonDBError):
        return error.with_traceback(None)
    if isinstance(error, MemoryError):
        return LimitError("The process ran out of memory on this record.")
    log.warning("Unexpected %s on a record", type(error).__name__, exc_info=error)
    return ItemError(f"Reading this record failed with {type(error).__name__}: {error}")
