"""canondb's benchmarks. Each prints Markdown tables, beside a peer measured in the same run."""

import argparse
import ast
import importlib
import sys
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(prog="python scripts/bench", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="NAME")
    for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
        about = (ast.get_docstring(ast.parse(path.read_text())) or "").replace("%", "%%")
        command = commands.add_parser(
            path.stem,
            help=about.partition("\n")[0],
            description=about,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        # Only the chosen benchmark is imported, so that its peers alone need to be installed.
        if sys.argv[1:2] == [path.stem]:
            module = importlib.import_module(path.stem)
            module.add_arguments(command)
            command.set_defaults(run_benchmark=module.run)
    args = parser.parse_args()
    args.run_benchmark(args)


if __name__ == "__main__":
    main()
