"""One connection, which runs SQLAlchemy Core statements straight on the driver.

Executing through SQLAlchemy costs more than a whole lookup may, so each statement is compiled once
and its SQL is kept. No column type of the schema needs converting on the way.
"""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

from sqlalchemy import Boolean, ClauseElement, ColumnElement, Connection, Dialect, Table, bindparam
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

if TYPE_CHECKING:
    from canondb.store.screen import Screen

Row = tuple[Any, ...]
#: A value for each row, or one for all of them.
Values = list[Any] | range | int | None


class _AnyOf(FunctionElement[bool]):
    type = Boolean()
    inherit_cache = True


@compiles(_AnyOf, "sqlite")
def _any_of_json(element: _AnyOf, compiler: SQLCompiler, **options: Any) -> str:
    column, numbers = (compiler.process(part, **options) for part in element.clauses)
    return f"{column} IN (SELECT value FROM json_each({numbers}))"


@compiles(_AnyOf, "postgresql")
def _any_of_array(element: _AnyOf, compiler: SQLCompiler, **options: Any) -> str:
    column, numbers = (compiler.process(part, **options) for part in element.clauses)
    return f"{column} = ANY({numbers}::bigint[])"


def any_of(column: ColumnElement[Any], name: str) -> ColumnElement[bool]:
    """Test `column` against the parameter `name`: a list of integers, of any length."""
    return _AnyOf(column, bindparam(name)).as_comparison(1, 2)


@lru_cache(maxsize=512)
def _compile(statement: ClauseElement, dialect: Dialect) -> tuple[str, dict[str, Any]]:
    """Return a statement's SQL, and the values that it holds itself."""
    compiled = statement.compile(dialect=dialect)
    return str(compiled), dict(compiled.params or {})


class Session(ABC):
    """A connection in autocommit mode: the backend begins and ends transactions itself."""

    #: One instance for all connections, so that they share compiled statements.
    dialect: ClassVar[Dialect]
    #: Whether random inserts into a large index are worth buffering in a small one.
    buffers_digests: ClassVar[bool] = False

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.driver: Any = connection.connection.driver_connection
        #: Lasts until a transaction fails.
        self.screen: Screen | None = None

    def rows(self, statement: ClauseElement, **values: Any) -> list[Row]:
        """Run a query, and return all its rows."""
        found: list[Row] = self._execute(statement, values).fetchall()
        return found

    def probe(self, statement: ClauseElement, values: dict[str, Any]) -> list[Row]:
        """Do `rows` for a lookup, which reads a few scattered pages, and will not be the last."""
        found: list[Row] = self._execute(statement, values).fetchall()
        return found

    def column(self, statement: ClauseElement, **values: Any) -> list[Any]:
        """Run a query, and return its first column."""
        return [row[0] for row in self.rows(statement, **values)]

    def scalar(self, statement: ClauseElement, **values: Any) -> Any:
        """Run a query, and return its first value, or None if it has no row."""
        found = self.rows(statement, **values)
        return found[0][0] if found else None

    def run(self, statement: ClauseElement, **values: Any) -> int:
        """Run a statement, and return how many rows it changed."""
        return int(self._execute(statement, values).rowcount)

    def _execute(self, statement: ClauseElement, values: dict[str, Any]) -> Any:
        sql, bound = _compile(statement, self.dialect)
        for name, value in values.items():
            if type(value) is list:
                values[name] = self._list_literal(value)
        return self.driver.execute(sql, bound | values)

    def insert_row(self, table: Table, **values: Any) -> None:
        """Insert one row."""
        self.insert(table, **{name: [value] for name, value in values.items()})

    def insert(self, table: Table, **columns: Values) -> None:
        """Insert any number of rows, given as columns, in the backend's fastest way.

        A range for the column `id` must lie above all of the table's ids.
        """
        (count,) = {len(each) for each in columns.values() if isinstance(each, list | range)}
        if count:
            self._insert(table, count, {k: v for k, v in columns.items() if v is not None})

    @abstractmethod
    def _insert(self, table: Table, count: int, columns: dict[str, Values]) -> None:
        """Do `insert` for at least one row."""

    @abstractmethod
    def _list_literal(self, numbers: list[int]) -> str:
        """Return the text that `any_of` reads as this list."""

    @abstractmethod
    def has_index(self, name: str) -> bool:
        """Return whether an index of this name exists."""

    def share_additions(self) -> None:  # noqa: B027
        """Let whoever may use the older tables use those of `schema.ADDITIONS` too."""

    def is_stale(self) -> bool:
        """Return whether this idle connection must be replaced before it is used."""
        return False

    def disown(self) -> None:  # noqa: B027
        """In a forked child, let go of a connection without disturbing the parent's use of it."""

    def close(self) -> None:
        self.connection.close()
