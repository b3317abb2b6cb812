"""canondb: an exact deduplication database for graphs and molecules."""

# Importing typing alone would take longer than the rest of `canondb --help` may.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from canondb.database import Database as Database
    from canondb.deduplication import dedup as dedup
    from canondb.deduplication.comparison import compare as compare
    from canondb.deduplication.groups import duplicates as duplicates
    from canondb.errors import CanonDBError as CanonDBError
    from canondb.errors import CanonDBWarning as CanonDBWarning
    from canondb.graph import Graph as Graph
    from canondb.identify.canonical import Canonical as Canonical
    from canondb.identify.canonize import canonize as canonize
    from canondb.identify.canonize import isomorphism as isomorphism
    from canondb.identify.keys import keys as keys
    from canondb.opening import connect as connect
    from canondb.search.observers import DebugVisitor as DebugVisitor
    from canondb.search.observers import StatsVisitor as StatsVisitor
    from canondb.search.options import Search as Search
    from canondb.search.visitors import Visitor as Visitor

__version__ = "0.1.0"

_HOMES = {
    "CanonDBError": "errors",
    "CanonDBWarning": "errors",
    "Canonical": "identify.canonical",
    "Database": "database",
    "DebugVisitor": "search.observers",
    "Graph": "graph",
    "Search": "search.options",
    "StatsVisitor": "search.observers",
    "Visitor": "search.visitors",
    "canonize": "identify.canonize",
    "compare": "deduplication.comparison",
    "connect": "opening",
    "dedup": "deduplication",
    "duplicates": "deduplication.groups",
    "isomorphism": "identify.canonize",
    "keys": "identify.keys",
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
