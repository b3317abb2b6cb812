"""canondb compare"""

from typing import TYPE_CHECKING, Any

import click

from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, note, route_rdkit_logs, safe
from canondb.cli.progress import ProgressBar
from canondb.cli.summaries import note_left_out, note_reject

if TYPE_CHECKING:
    from canondb.deduplication.report import Comparison


@click.command()
@click.argument("a", metavar="A")
@click.argument("b", metavar="B")
@click.option(
    "--level",
    "levels",
    type=options.LEVEL,
    multiple=True,
    help="Compare at this level, and not at a ladder of them. May be repeated.",
)
@options.salts_option
@click.option("-o", "--output", metavar="PAIRS", help="Write the matching records as a table.")
@click.option(
    "--html",
    metavar="OUT",
    type=click.Path(dir_okay=False),
    help="Draw the shared structures on one self-contained page.",
)
@options.workers_option
@options.dask_option
@options.limit_options
@options.set_memory_option
@options.read_options
@options.json_option
def command(
    a: str,
    b: str,
    levels: tuple[str, ...],
    output: str | None,
    html: str | None,
    reading: dict[str, Any],
    as_json: bool,
    **settings: Any,
) -> None:
    """Count the structures that A and B share, and those that only one of them has.

    Each of them is a file, a folder, - for stdin, or a database.

    \b
    Example:
      canondb compare train.csv test.csv -o leaks.csv --html leaks.html
    """
    from canondb.deduplication.comparison import compare
    from canondb.deduplication.report import FirstRejects
    from canondb.deduplication.sides import title_of

    streaming = "-" in (output, html)
    if as_json and streaming:
        raise click.UsageError("With --json the counts go to stdout, so name a file to write.")
    if html is not None:
        route_rdkit_logs()
    with ProgressBar("Comparing", streaming=streaming) as bar:
        result = compare(
            a,
            b,
            levels or None,
            pairs=output or False,
            html=html,
            on_reject=FirstRejects(note_reject),
            progress=bar.counted,
            **settings,
            **reading,
        )
    titles = [title_of(side, ()) for side in (a, b)]
    if titles[0] == titles[1]:
        titles = ["A", "B"]
    if as_json:
        for overlap in result:
            emit_json(overlap.to_json())
    else:
        for line in _table(result, titles):
            (note if streaming else emit)(line)
    note(
        f"Compared {count(result.a.read, 'record')} of {titles[0]} with "
        f"{result.b.read:,} of {titles[1]}."
    )
    note_left_out(result.a, result.b)
    for path in output, html:
        if path not in (None, "-"):
            note(f"Wrote {path}.")


def _table(result: "Comparison", titles: list[str]) -> list[str]:
    rows = [["Level", "Shared", *(f"Only in {safe(title)}" for title in titles)]]
    rows += [[r.level, f"{r.shared:,}", f"{r.only_a:,}", f"{r.only_b:,}"] for r in result]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([level.ljust(first), *map(str.rjust, numbers, widths)])
        for level, *numbers in rows
    ]
