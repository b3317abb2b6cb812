"""canondb explain"""

import itertools
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, note, route_rdkit_logs
from canondb.cli.progress import ProgressBar
from canondb.cli.queries import Queries, query_options
from canondb.cli.search_options import item_of, search_options
from canondb.errors import CanonDBError, UsageError
from canondb.levels import COARSER, EXACT, level_name, level_parts

if TYPE_CHECKING:
    from canondb.identify.canonical import Canonical
    from canondb.search.options import Search

    Run = Callable[[Search], Canonical]

_SHOWN = 24
_EXACT_DIGITS = 1000
_PICTURE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@query_options
@options.level_option
@click.option("--tree", type=_PICTURE, help="Draw the search tree: FILE.dot, or FILE.svg.")
@click.option("--plot", type=_PICTURE, help="Plot the three traversals' live nodes: FILE.svg.")
@click.option("--debug", is_flag=True, help="Log each step of the search on stderr.")
@search_options
@options.limit_options
@options.json_option
def command(
    texts: tuple[str, ...],
    files: tuple[str, ...],
    reading: dict[str, Any],
    level: str,
    tree: Path | None,
    plot: Path | None,
    debug: bool,
    search: "Search | None",
    memory: int,
    timeout: float,
    as_json: bool,
) -> None:
    """Show how one structure's key comes about, or whether two are the same.

    QUERY is SMILES, InChI, a mol block, a file with one record, or with --format graph6 a graph.
    For one structure it prints the key, the symmetry and the work of the search. For two it prints
    the mapping between them, or else the coarser levels at which they agree.

    \b
    Example:
      canondb explain examples/petersen.dimacs --tree tree.svg --plot nodes.svg --no-sweep
      canondb explain 'C[C@H](N)C(=O)O' 'C[C@@H](N)C(=O)O'
    """
    from canondb.identify.canonize import canonize
    from canondb.search.observers import DebugVisitor
    from canondb.search.options import Search

    _check_suffix("--tree", tree, ".dot", ".gv", ".svg")
    _check_suffix("--plot", plot, ".svg")
    items = _read(texts, files, reading)
    if len(items) == 2:
        if tree or plot or debug or search:
            raise UsageError("The search is shown and chosen for one structure; two were given.")
        _compare(items, level, memory, timeout, as_json)
        return

    def run(chosen: Search) -> "Canonical":
        return canonize(items[0], level, memory, timeout, search=chosen)

    search = search or Search()
    result = run(replace(search, visitors=search.visitors + (DebugVisitor(),) * debug))
    _describe(result, as_json)
    if (tree or plot) and not result.stats.trees:
        note("This structure needs no search. The pictures show one with --reductions none.")
        search = replace(search, reductions=())
    if plot:
        _plot(run, search, memory, plot)
    if tree:
        _draw(run, search, tree)


def _check_suffix(option: str, path: Path | None, *suffixes: str) -> None:
    if path and path.suffix.lower() not in suffixes:
        raise UsageError(f"{option} takes a file that ends in {' or '.join(suffixes)}, not {path}.")


def _read(texts: tuple[str, ...], files: tuple[str, ...], reading: dict[str, Any]) -> list[Any]:
    if not texts and not files:
        raise click.UsageError("Give one QUERY, or two to compare.")
    # A file that happens to be called CCO must not stand in for ethanol.
    inputs = [(text, os.path.isfile(text) and ("." in text or os.sep in text)) for text in texts]
    items = []
    for text, is_file in [*inputs, *((file, True) for file in files)]:
        queries = Queries([] if is_file else [text], [text] if is_file else [], reading)
        with ProgressBar("Reading") as bar:
            records = ((batch, i) for batch in queries.batches(bar) for i in range(len(batch)))
            items += [item_of(*record) for record in itertools.islice(records, 3)]
        if len(items) > 2:
            raise UsageError("explain takes one or two structures, and these are more.")
    if any(isinstance(item, str) for item in items):
        route_rdkit_logs()
    return items


def _describe(result: "Canonical", as_json: bool) -> None:
    stats, size = result.stats, result.group_size
    for warning in result.warnings:
        note(f"Warning: {warning}")
    if as_json:
        # Few programs, and not Python by default, read an integer with thousands of digits.
        order = size if size < 10**_EXACT_DIGITS else _rounded(size)
        symmetry = {"group_size": order, "orbits": result.orbits, "order": result.order}
        emit_json({"key": result.key, **symmetry, **stats._asdict()})
        return
    orbits = [f"{{{_some(list(map(str, orbit)))}}}" for orbit in result.orbits]
    lines = {
        "Key": result.key,
        "Form": f"{count(len(result.form), 'byte')}",
        "Group order": f"{size:,}" if size < 10**30 else _rounded(size),
        "Orbits": f"{len(orbits):,}: {_some(orbits)}",
        "Search trees": f"{stats.trees:,}, to depth {stats.depth:,}" if stats.trees else "none",
        "Nodes": f"{stats.nodes:,}, and {stats.probe_nodes:,} on experimental paths",
        "Pruned": f"{stats.pruned_by_invariant:,} by invariants, "
        f"{stats.pruned_by_automorphism:,} by automorphisms",
        "Leaves": f"{stats.leaves:,}",
        "Automorphisms": f"{stats.automorphisms:,} found",
        "Peak memory": f"{count(stats.peak_memory, 'byte')}, "
        f"{count(stats.peak_live_nodes, 'live node')}",
    }
    for name, value in lines.items():
        emit(f"{name + ':':<15}{value}")


def _rounded(number: int) -> str:
    """Write a huge number without working out all its digits, which takes quadratic time."""
    from decimal import MAX_EMAX, Context

    context, shift = Context(Emax=MAX_EMAX), number.bit_length() - 80
    return f"{context.multiply(number >> shift, context.power(2, shift)):.6e}"


def _some(words: list[str]) -> str:
    return " ".join(words[:_SHOWN] + ["..."] * (len(words) > _SHOWN))


def _compare(items: list[Any], level: str, memory: int, timeout: float, as_json: bool) -> None:
    from canondb.identify.canonize import isomorphism

    a, b = items
    mapping = isomorphism(a, b, level, memory, timeout)
    agreeing: list[str] = []
    if mapping is None:
        molecules = isinstance(a, str) and isinstance(b, str)
        names = [name for name in COARSER if molecules or name == "topology"]
        for parts in (c for k in range(len(names)) for c in itertools.combinations(names, k + 1)):
            coarser = level_name(",".join([level, *parts]))
            implied = any(level_parts(known) <= level_parts(coarser) for known in agreeing)
            if not implied and isomorphism(a, b, coarser, memory, timeout) is not None:
                agreeing.append(coarser)
    if as_json:
        pairs = None if mapping is None else list(mapping.items())
        emit_json(
            {"same": pairs is not None, "level": level, "mapping": pairs, "agree_at": agreeing}
        )
        return
    where = "" if level == EXACT else f" at the level {level}"
    if mapping is not None:
        emit(f"The same{where}.")
        emit("Mapping: " + " ".join(f"{vertex}->{image}" for vertex, image in mapping.items()))
    else:
        emit(f"Different{where}.")
        emit(f"They agree at: {'; '.join(agreeing)}" if agreeing else "They agree at no level.")


def _write(path: Path, text: str) -> None:
    from canondb.formats.output import Output

    with Output(path, None, records=False).file() as file:
        file.write(text.encode())


def _draw(run: "Run", search: "Search", path: Path) -> None:
    import shutil
    import subprocess

    from canondb.search.observers import StatsVisitor

    recorder = StatsVisitor()
    run(replace(search, visitors=(*search.visitors, recorder)))
    text = recorder.to_dot()
    if path.suffix.lower() == ".svg":
        if program := shutil.which("dot"):
            drawn = subprocess.run([program, "-Tsvg"], input=text, capture_output=True, text=True)
            if drawn.returncode:
                raise CanonDBError(f"Graphviz failed: {drawn.stderr.strip()} Ask for a .dot file.")
            text = drawn.stdout
        else:
            path = path.with_suffix(".dot")
            note("SVG needs Graphviz, whose dot is not on the PATH.")
    _write(path, text)
    note(f"Wrote the search tree to {path}.")


def _plot(run: "Run", search: "Search", memory: int, path: Path) -> None:
    from canondb.errors import TimeLimitError
    from canondb.search.live_plot import plot_live_nodes
    from canondb.search.observers import StatsVisitor
    from canondb.search.options import TRAVERSALS

    series = {}
    for traversal in TRAVERSALS:
        recorder = StatsVisitor(most_nodes=0)
        name = f"{traversal} ({memory:,} bytes)" if traversal == "BFSExpM" else traversal
        try:
            run(replace(search, traversal=traversal, visitors=(*search.visitors, recorder)))
        except TimeLimitError:
            name += ", timed out"
        series[name] = recorder.live_nodes
    _write(path, plot_live_nodes(series))
    note(f"Wrote the plot to {path}.")
    if search.sweep:
        note("The sweep keeps most nodes from waiting. --no-sweep plots the paper's traversals.")
