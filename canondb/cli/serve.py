"""canondb serve"""

import os
import sys
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import click

from canondb.cli import options
from canondb.cli.output import note
from canondb.errors import UsageError
from canondb.extras import require
from canondb.server import settings as defaults

if TYPE_CHECKING:
    from canondb.local import LocalDatabase

_NEEDED = ["fastapi", "httptools", "prometheus_client", "python_multipart", "uvicorn"]
_NEEDED += ["uvloop"] * (sys.platform != "win32")


@click.command()
@options.database_argument
@click.option(
    "--host",
    default=defaults.DEFAULT_HOST,
    show_default=True,
    metavar="ADDRESS",
    help="Where to listen. Anything but loopback needs a token in CANONDB_TOKEN.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=defaults.DEFAULT_PORT,
    show_default=True,
    metavar="PORT",
    help="The port; 0 for any free one.",
)
@click.option("--read-only", is_flag=True, help="Answer lookups, and refuse every write.")
@click.option(
    "--processes",
    type=click.IntRange(1),
    default=1,
    show_default=True,
    metavar="N",
    help="Processes that answer requests. Each uses about one core, and has its own limits.",
)
@options.workers_option
@options.limit_options
@click.option(
    "--max-body",
    type=options.SIZE,
    default=defaults.DEFAULT_MAX_BODY,
    show_default=True,
    help="The largest request, apart from uploaded files.",
)
@click.option(
    "--max-upload",
    type=options.SIZE,
    default=defaults.DEFAULT_MAX_UPLOAD,
    show_default=True,
    help="The largest uploaded file.",
)
@click.option(
    "--max-requests",
    type=click.IntRange(1),
    default=defaults.DEFAULT_MAX_REQUESTS,
    show_default=True,
    metavar="N",
    help="Requests under way at once; more are told to try again.",
)
def command(target: str, read_only: bool, memory: int, timeout: float, **given: Any) -> None:
    """Offer the database DB over HTTP, with a web page. DB is made if it does not exist.

    Every command takes the server's URL in place of DB. If CANONDB_TOKEN is set, clients need the
    same token. SIGTERM or Ctrl-C finishes the requests under way, and then stops.

    \b
    Example:
      canondb serve compounds.db
      curl localhost:8000/v1/lookup -d 'CC(=O)O'
    """
    from canondb.client import wire
    from canondb.opening import is_server

    if is_server(target):
        raise UsageError("serve takes a file or a SQL URL, not the URL of another server.")
    if given["processes"] > 1 and (target == ":memory:" or not hasattr(os, "fork")):
        raise UsageError("--processes needs a file or a SQL URL, and a system that can fork.")
    token = wire.checked_token(os.environ.get(wire.TOKEN_VARIABLE))
    settings = defaults.Settings(token=token, **given)
    for module in _NEEDED:
        require(module, "service", "canondb serve")
    from canondb.chem import route_logs
    from canondb.server.processes import supervise
    from canondb.server.server import Server, listen, url_of

    route_logs()

    def open_database() -> "LocalDatabase":
        limits = {"memory": memory, "timeout": timeout}
        opened = options.open_database(target, create=True, read_only=read_only, **limits)
        return cast("LocalDatabase", opened)

    def serve() -> None:
        with open_database() as db:
            Server(db, settings, listener).run_until_stopped(lambda: None)

    # Listening comes first, so that a port in use leaves no new database behind.
    with listen(settings) as listener, open_database() as db:
        mode = " (read-only)" if db.read_only else ""
        announce = partial(note, f"Serving {db.location}{mode} at {url_of(listener)}")
        if settings.processes == 1:
            Server(db, settings, listener).run_until_stopped(announce)
        else:
            db.close()
            supervise(settings.processes, serve, listener, announce)
    note("Stopped.")
