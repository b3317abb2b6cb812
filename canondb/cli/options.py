"""Arguments and options that several commands share."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from canondb.attributes import spec_of
from canondb.cli.output import route_rdkit_logs
from canondb.errors import UsageError
from canondb.levels import COARSER, EXACT, level_name
from canondb.limits import DEFAULT_MEMORY, DEFAULT_TIMEOUT, make_limits, parse_size

if TYPE_CHECKING:
    from canondb.database import Database

Command = TypeVar("Command", bound=Callable[..., Any])


class _Checked(click.ParamType[Any]):
    """A value that the library checks, so that both give the same message."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value)
        except UsageError as error:
            self.fail(str(error), param, ctx)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        raise UsageError(f"{text!r} is not a number of seconds. Write inf for no limit.") from None
    return make_limits(timeout=seconds).timeout


def _index_name(text: str) -> str:
    from canondb.arguments import index_name

    return index_name(text)


def id_or_text(text: str) -> int | str:
    """Read an argument that is an id if it is all digits, which no structure or key is."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else text


SOURCE = _Checked("source", id_or_text)
LEVEL = _Checked("level", level_name)
INDEX = _Checked("level", _index_name)
SIZE = _Checked("size", parse_size)
SECONDS = _Checked("seconds", _seconds)

#: Passes `target`, for `open_database`.
database_argument = click.argument("target", metavar="DB")

#: Passes `as_json`.
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON Lines.")

#: Passes `level`, in its one spelling.
level_option = click.option(
    "--level",
    type=LEVEL,
    default=EXACT,
    help=f"What counts as the same: {EXACT} (the default), or any of {', '.join(COARSER)}, "
    "joined by commas.",
)


salts_option = click.option(
    "--salts",
    metavar="FILE",
    help="Counter-ions and solvents that the level parent also removes, one an entry.",
)

standardize_option = click.option(
    "--standardize",
    is_flag=True,
    help="Write each molecule's standardized structure at --level, in place of the original.",
)

reject_warnings_option = click.option(
    "--reject-warnings",
    is_flag=True,
    help="Reject a record that would be kept with a warning, such as a graph with attributes that "
    "do not count.",
)


def _on_workers(ctx: click.Context, param: click.Parameter, workers: int | None) -> int | None:
    if workers == 0:
        route_rdkit_logs()
    return workers


#: Passes `workers`: None for one a core.
workers_option = click.option(
    "--workers",
    type=click.IntRange(0, 1024),
    metavar="N",
    callback=_on_workers,
    help="Worker processes: one a core by default, 0 to work in this process.",
)


def _all_of(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda f, d: d(f), reversed(decorators), command)


def limits_defaulting_to(memory: str, timeout: float) -> Callable[[Command], Command]:
    """Return options that pass `memory` in bytes and `timeout` in seconds."""
    return _all_of(
        click.option(
            "--memory",
            type=SIZE,
            default=memory,
            show_default=True,
            help="Memory for the search on one record.",
        ),
        click.option(
            "--timeout",
            type=SECONDS,
            default=f"{timeout:g}",
            show_default=True,
            help="Time for one record; inf for no limit.",
        ),
    )


dask_option = click.option(
    "--dask", metavar="ADDRESS", help="Have this Dask cluster do all the work, on shared files."
)

set_memory_option = click.option(
    "--set-memory",
    type=SIZE,
    default="1G",
    show_default=True,
    help="Memory for the structures seen so far; further ones go to a temporary file.",
)

skip_unwritable_option = click.option(
    "--skip-unwritable",
    is_flag=True,
    help="Name and leave out a record that the output's format cannot hold, instead of stopping.",
)


def limit_options(command: Command) -> Command:
    """Pass `memory` and `timeout`, with the usual defaults."""
    return limits_defaulting_to(DEFAULT_MEMORY, DEFAULT_TIMEOUT)(command)


def read_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Pass `reading`: those keyword arguments of `ReadOptions` that the user gave."""
    named = {
        "format": "The files' format, where neither extension nor content tells.",
        "column": "The column with the structures: a header, or a number from 1.",
        "name_column": "The column or SD field with the names.",
        "sheet": "The worksheet to read in a workbook.",
        "encoding": "The files' text encoding, where it is not recognised.",
    }
    labels = {
        "vertex_label": "A vertex attribute that counts as a label: NAME, OUTER.INNER or "
        "'round(NAME, DIGITS)'. Repeat it for several.  "
        "[default: label; in a lookup, the database's]",
        "edge_label": "The same for edges. A multigraph's edge keys are the attribute key.",
    }

    @functools.wraps(command)
    def gathered(*args: Any, **kwargs: Any) -> Any:
        values = {name: kwargs.pop(name) for name in (*named, "header", "directed", "chiral_flag")}
        values |= {name: spec_of(given) for name in labels if (given := kwargs.pop(name))}
        return command(*args, reading={k: v for k, v in values.items() if v is not None}, **kwargs)

    return _all_of(
        *(
            click.option("--" + name.replace("_", "-"), metavar="NAME", help=text)
            for name, text in named.items()
        ),
        *(
            click.option("--" + name.replace("_", "-"), metavar="NAME", multiple=True, help=text)
            for name, text in labels.items()
        ),
        click.option(
            "--directed/--undirected",
            default=None,
            help="Whether an edge list, or node-link JSON that does not say, is directed.",
        ),
        click.option(
            "--chiral-flag",
            is_flag=True,
            default=None,
            help="Take a mol block whose chiral flag is 0, or a CXSMILES with r, for a racemate.",
        ),
        click.option(
            "--header/--no-header",
            default=None,
            help="Whether a table's first row is its header, where that is not recognised.",
        ),
    )(gathered)


def open_database(target: str, create: bool = False, **options: Any) -> "Database":
    """Connect to the DB of a command line. Unless `create` is set, a mistyped path is an error."""
    from canondb.opening import connect

    return connect(target, create=create, **options)
