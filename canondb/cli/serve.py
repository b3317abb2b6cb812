"""canondb serve"""

import os
from typing import TYPE_CHECKING, Any, cast

import click

from canondb.cli import options
from canondb.cli.output import note
from canondb.errors import UsageError
from canondb.extras import require
from canondb.server import settings as defaults

if TYPE_CHECKING:
    from canondb.local import LocalDatabase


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
    token = wire.checked_token(os.environ.get(wire.TOKEN_VARIABLE))
    settings = defaults.Settings(token=token, **given)
    for module in ("fastapi", "uvicorn", "prometheus_client"):
        require(module, "service", "canondb serve")
    from canondb.chem import route_logs
    from canondb.server.server import Server, listen

    route_logs()
    limits = {"memory": memory, "timeout": timeout}
    # Listening comes first, so that a port in use leaves no new database behind.
    with (
        listen(settings) as listener,
        options.open_database(target, create=True, read_only=read_only, **limits) as db,
    ):
        server = Server(cast("LocalDatabase", db), settings, listener)
        mode = " (read-only)" if server.backend.db.read_only else ""
        server.run_until_stopped(lambda: note(f"Serving {db.location}{mode} at {server.url}"))
    note("Stopped.")
