"""canondb stats"""

import click

from canondb.cli import options
from canondb.cli.output import emit, emit_json, safe
from canondb.cli.paging import pages


@click.command()
@options.database_argument
@click.option("--sources", is_flag=True, help="List the files that were ingested instead.")
@options.json_option
def command(target: str, sources: bool, as_json: bool) -> None:
    """Show what DB holds, its indexed levels and its versions.

    "Graphs" counts the distinct structures, and "Records" the inputs.

    \b
    Example:
      canondb stats compounds.db --json
    """
    with options.open_database(target, read_only=True) as db:
        if sources:
            for source in pages(lambda after, limit: db.sources(after=after, limit=limit)):
                if as_json:
                    emit_json(source.to_json())
                else:
                    state = "finished" if source.finished else "unfinished"
                    emit(source.id, source.name, source.format, source.committed, state)
            return
        stats = db.stats()
    if as_json:
        emit_json(stats.to_json())
        return
    levels = [*stats.levels, *(f"{level} (unfinished)" for level in stats.unfinished_levels)]
    labels = f"vertices: {stats.vertex_label or 'none'}; edges: {stats.edge_label or 'none'}"
    rows = {
        "Graphs": f"{stats.graphs:,}",
        "Records": f"{stats.records:,}",
        "Duplicates": f"{stats.records - stats.graphs:,}",
        "Rejected": f"{stats.rejected:,}",
        "Warnings": f"{stats.warnings:,}",
        "Sources": f"{stats.sources:,}",
        "Levels": "; ".join(levels),
        "Labels": None if stats.vertex_label is None else labels,
        "Scheme": stats.scheme,
        "Rules": stats.rules,
        "Salts": f"{stats.salts:,} in the house list" if stats.salts else None,
        "Schema": stats.schema_version,
        "RDKit": stats.rdkit_version,
    }
    for label, value in rows.items():
        if value is not None:
            emit(f"{label:<12}{safe(str(value))}")
