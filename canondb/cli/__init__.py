"""The `canondb` command.

Each subcommand is the `command` of the module with its name, imported only when it runs. Those
modules defer heavy imports too, so that help is instant.
"""

import importlib
import os
import sys
from typing import Any

import click

from canondb.errors import CanonDBError

COMMANDS = {
    "ingest": "Read files into a database.",
    "lookup": "Find structures or keys in a database.",
    "key": "Print the keys of structures.",
    "dedup": "Copy files without their duplicates; needs no database.",
    "duplicates": "List the groups of records that are the same.",
    "export": "Write a database's records to a file.",
    "stats": "Show what a database holds.",
    "rejects": "List the inputs that failed, or try them again.",
    "remove": "Delete structures, records or whole sources.",
    "index": "Make a coarser level available for lookups.",
    "verify": "Recompute all keys, and check counts and references.",
    "upgrade": "Bring a database up to this release.",
    "serve": "Offer a database over HTTP, with a web page.",
    "explain": "Show how a key comes about, or compare two structures.",
}

# Status 1 is an answer ("not found"), so no failure may end with it, as Python's and click's would.
_ERROR = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"canondb.cli.{cmd_name}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            import difflib

            similar = difflib.get_close_matches(args[0], COMMANDS, n=1)
            hint = f" Did you mean '{similar[0]}'?" if similar else ""
            ctx.fail(f"No such command {args[0]!r}.{hint}")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        from canondb.cli.output import note

        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except click.ClickException as error:
            error.show()
            ctx.exit(_ERROR)
        except click.exceptions.Exit:
            raise
        except (KeyboardInterrupt, click.Abort) as interrupt:
            note(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", ())]))
            ctx.exit(_INTERRUPTED)
        except BrokenPipeError:
            _discard_stdout()
            ctx.exit(_BROKEN_PIPE)
        except (CanonDBError, OSError) as error:
            note("\n".join([f"Error: {error}", *getattr(error, "__notes__", ())]))
            ctx.exit(_ERROR)
        except Exception:
            import traceback

            note(f"{traceback.format_exc()}Error: this is a fault in canondb.")
            ctx.exit(_ERROR)


def _discard_stdout() -> None:
    """Keep Python's last flush from failing on a reader that has gone, such as `head`."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option("-v", "--verbose", is_flag=True, help="Also log details, such as RDKit's messages.")
@click.version_option(package_name="canondb", message="%(package)s %(version)s")
@click.pass_context
def cli(ctx: click.Context, verbose: bool) -> None:
    """An exact deduplication database for graphs and molecules.

    DB is a SQLite file, a postgresql:// URL, or the http:// URL of `canondb serve`.

    \b
    Example:
      canondb ingest compounds.db library.sdf.gz
      canondb lookup compounds.db 'OC(=O)c1ccccc1OC(C)=O'
    """
    from canondb.cli.output import messages_on_stderr

    ctx.with_resource(messages_on_stderr(verbose))


def main() -> None:
    """Run the command line of this process."""
    # numpy would otherwise start a spinning thread for every core, and canondb uses none of them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    cli(prog_name="canondb")
