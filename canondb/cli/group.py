"""Loading the subcommands, and turning whatever they raise into a message and an exit status."""

import gc
import importlib
import io
import os
import re
import sys
from typing import Any

import click

from canondb import __version__
from canondb.cli import COMMANDS, OVERVIEW
from canondb.cli.output import messages_on_stderr, note
from canondb.errors import CanonDBError
from canondb.store.urls import redact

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

    def get_help(self, ctx: click.Context) -> str:
        return OVERVIEW

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except click.ClickException as error:
            shown = io.StringIO()
            error.show(shown)
            note(_without_passwords(shown.getvalue().rstrip("\n")))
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
            lines = [f"Error: {error}", *getattr(error, "__notes__", ())]
            note(_without_passwords("\n".join(lines)))
            ctx.exit(_ERROR)
        except Exception:
            import traceback

            note(f"{_without_passwords(traceback.format_exc())}Error: this is a fault in canondb.")
            ctx.exit(_ERROR)


def _without_passwords(message: str) -> str:
    """Clean a message that quotes a database URL, as happens when it is in the wrong place."""
    return re.sub(r"\S*:/\S*", lambda word: redact(word[0]), message)


def _discard_stdout() -> None:
    """Keep Python's last flush from failing on a reader that has gone, such as `head`."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option("-v", "--verbose", is_flag=True)
@click.version_option(__version__, message="canondb %(version)s")
@click.pass_context
def cli(ctx: click.Context, verbose: bool) -> None:
    ctx.with_resource(messages_on_stderr(verbose))


def run() -> None:
    """Run the command line, in a process that does nothing else."""
    # Imports and batches make many objects and hardly any cycles. At Python's usual threshold,
    # the collector takes a tenth of a short command.
    gc.set_threshold(100_000)
    try:
        cli(prog_name="canondb")
    finally:
        gc.freeze()  # Spares the exit its passes over every imported object.
