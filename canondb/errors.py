"""Every error and warning that canondb raises on purpose."""


class CanonDBError(Exception):
    """The base of canondb's errors. Each takes one message, so it can cross a process or HTTP."""


class UsageError(CanonDBError, ValueError):
    """An argument or option that makes no sense, such as an unknown level."""


class ItemError(CanonDBError, ValueError):
    """A graph or molecule that cannot be read, or that the identity cannot hold."""


class FormatError(CanonDBError):
    """A file that cannot be read or written as a whole."""


class LimitError(CanonDBError):
    """Work or input past a stated limit. No key is given in its place."""


class TimeLimitError(LimitError, TimeoutError):
    """A search that ran past its timeout."""


class DatabaseError(CanonDBError):
    """A database that cannot be opened, reached, read or written."""


class NotFoundError(CanonDBError, LookupError):
    """An id or key that the database does not hold."""


class NotIndexedError(CanonDBError):
    """A lookup at a level for which the database has no index."""


class ReadOnlyError(DatabaseError):
    """A write to a database or server that only serves lookups."""


class WorkerError(CanonDBError):
    """A worker pool or cluster that cannot do its work."""


class MissingExtraError(CanonDBError, ImportError):
    """A feature whose optional dependencies are not installed."""


class CanonDBWarning(UserWarning):
    """Something in the input that the identity ignores."""
