"""The `canondb` command.

Each subcommand is the `command` of the module with its name, imported only when it runs. Those
modules defer heavy imports too. This one imports nothing, not even click, so that the overview
takes hardly longer than starting Python.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from canondb.cli.group import cli as cli

COMMANDS = {
    "ingest": "Read files into a database.",
    "lookup": "Find structures or keys in a database.",
    "key": "Print the keys of structures.",
    "dedup": "Copy files without their duplicates; needs no database.",
    "compare": "Count and list the structures that two collections share.",
    "duplicates": "List the groups of records that are the same.",
    "export": "Write a database's records to a file.",
    "stats": "Show what a database holds.",
    "rejects": "List the inputs that failed, or try them again.",
    "edit": "Correct a record's name, data or structure.",
    "remove": "Delete structures, records or whole sources.",
    "index": "Make a coarser level available for lookups.",
    "verify": "Recompute all keys, and check counts and references.",
    "upgrade": "Bring a database up to this release.",
    "copy": "Back up, move or merge a database.",
    "serve": "Offer a database over HTTP, with a web page.",
    "explain": "Show how a key comes about, or compare two structures.",
}

OVERVIEW = """\
Usage: canondb [OPTIONS] COMMAND [ARGS]...

  An exact deduplication database for graphs and molecules.

  DB is a SQLite file, a postgresql:// URL, or the http:// URL of a server.
  For a command's options, run canondb COMMAND --help.

  Example:
    canondb ingest compounds.db library.sdf.gz
    canondb lookup compounds.db 'OC(=O)c1ccccc1OC(C)=O'

Options:
  -v, --verbose  Also log details, such as RDKit's messages.
  --version      Show the version and exit.
  -h, --help     Show this message and exit.

Commands:
""" + "\n".join(f"  {name:<12}{purpose}" for name, purpose in COMMANDS.items())


def main() -> None:
    """Run the command line of this process."""
    if sys.argv[1:] in (["--help"], ["-h"]):
        print(OVERVIEW)
        return
    from canondb.cli.group import run

    # numpy would otherwise start a spinning thread for every core, and canondb uses none of them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    run()


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name != "cli":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from canondb.cli.group import cli

        return cli
