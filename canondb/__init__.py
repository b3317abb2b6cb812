"""canondb: an exact deduplication database for graphs and molecules."""

# Importing typing alone would take longer than the rest of `canondb --help` may.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from canondb.canon.canonical import Canonical as Canonical
    from canondb.canon.items import canonize as canonize
    from canondb.canon.items import isomorphism as isomorphism
    from canondb.canon.observers import DebugVisitor as DebugVisitor
    from canondb.canon.observers import StatsVisitor as StatsVisitor
    from canondb.canon.search import Search as Search
    from canondb.canon.visitors import Visitor as Visitor
    from canondb.database import Database as Database
    from canondb.database import connect as connect
    from canondb.deduplication import dedup as dedup
    from canondb.errors import CanonDBError as CanonDBError
    from canondb.errors import CanonDBWarning as CanonDBWarning
    from canondb.graph import Graph as Graph

__version__ = "0.1.0"

_HOMES = {
    "CanonDBError": "errors",
    "CanonDBWarning": "errors",
    "Canonical": "canon.canonical",
    "Database": "database",
    "DebugVisitor": "canon.observers",
    "Graph": "graph",
    "Search": "canon.search",
    "StatsVisitor": "canon.observers",
    "Visitor": "canon.visitors",
    "canonize": "canon.items",
    "connect": "database",
    "dedup": "deduplication",
    "isomorphism": "canon.items",
}
_MODULES = ("errors", "results")
__all__ = list(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import each public name on first use, so that no command pays for the others."""
        from importlib import import_module

        if name in _MODULES:
            return import_module(f"canondb.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'canondb' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"canondb.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__", *_MODULES]
