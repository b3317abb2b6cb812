"""canondb edit"""

import json
from typing import TYPE_CHECKING, Any

import click

from canondb.cli import options
from canondb.cli.output import emit, emit_json, note, route_rdkit_logs
from canondb.cli.summaries import clip
from canondb.errors import ItemError, NotFoundError

if TYPE_CHECKING:
    from canondb.results import StoredRecord


@click.command()
@options.database_argument
@click.argument("record")
@click.option("--by-name", is_flag=True, help="Take RECORD as a name even if it is all digits.")
@click.option("--name", metavar="NAME", help="The new name; empty for none.")
@click.option("--structure", metavar="QUERY", help="The new structure.")
@click.option("--file", metavar="FILE", help="Take the new structure from this file of one record.")
@click.option("--set", "settings", metavar="FIELD=TEXT", multiple=True, help="Set one data field.")
@click.option("--unset", metavar="FIELD", multiple=True, help="Delete one data field.")
@click.option("--data", metavar="JSON", help="Replace all data with this object.")
@options.limit_options
@options.read_options
@options.json_option
def command(
    target: str,
    record: str,
    by_name: bool,
    name: str | None,
    structure: str | None,
    file: str | None,
    settings: tuple[str, ...],
    unset: tuple[str, ...],
    data: str | None,
    memory: int,
    timeout: float,
    reading: dict[str, Any],
    as_json: bool,
) -> None:
    """Correct the name, data or structure of a record in DB. The record keeps its id.

    RECORD is a record's name, if no other has it, or its id from `lookup --json`. With no option,
    the record is only shown. --set and --unset may be repeated.

    \b
    Example:
      canondb edit compounds.db asprin --name aspirin --set shelf=B2
      canondb edit compounds.db 17 --structure 'C[C@H](N)C(=O)O'
    """
    if structure is not None and file is not None:
        raise click.UsageError("Give the new structure in one way: --structure or --file.")
    changes: dict[str, Any] = {}
    if name is not None:
        changes["name"] = name or None
    if data is not None:
        changes["data"] = _object(data)
    if settings or unset:
        changes["fields"] = dict.fromkeys(unset) | dict(map(_field, settings))
    chosen = record if by_name else options.id_or_text(record)
    with options.open_database(target, memory=memory, timeout=timeout) as db:
        if structure is not None or file is not None:
            route_rdkit_logs()
            if file is not None and db.stored_labels():
                reading = db.reading_to_seek(reading)
            changes["item"] = _item(structure, file, reading)
        try:
            old = new = db.update(chosen)
        except NotFoundError as error:
            advice = " If that is a name, give --by-name." if isinstance(chosen, int) else ""
            raise NotFoundError(f"{error}{advice}") from None
        if changes:
            new = db.update(old, **changes)
    if as_json:
        emit_json(new.to_json())
        return
    before, after = _facts(old), _facts(new)
    for label in before | after:
        was, now = before.get(label, "(none)"), after.get(label, "(none)")
        emit(label, now if was == now else f"{was} -> {now}")
    for warning in new.warnings if "item" in changes else ():
        note(f"Warning: {warning}")


def _object(text: str) -> dict[str, Any]:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise click.UsageError(f"--data is not JSON: {error}.") from None
    if not isinstance(data, dict):
        raise click.UsageError("""--data takes a JSON object, such as '{"shelf": "B2"}'.""")
    return data


def _field(setting: str) -> tuple[str, str]:
    field, equals, text = setting.partition("=")
    if not (field and equals):
        raise click.UsageError(f"--set takes FIELD=TEXT, not {setting!r}.")
    return field, text


def _item(text: str | None, file: str | None, reading: dict[str, Any]) -> object:
    """Return the one structure that an argument or a file holds."""
    from canondb.cli.progress import ProgressBar
    from canondb.cli.queries import Queries
    from canondb.questions import Written

    queries = Queries([] if text is None else [text], [] if file is None else [file], reading)
    batches = filter(None, queries.batches(ProgressBar("Reading")))
    batch = next(batches)
    if len(batch) > 1 or next(batches, None):
        raise click.UsageError(f"{file} holds several records, and an edit takes one.")
    if batch.errors:
        raise ItemError(batch.errors[0])
    return Written(batch.texts[0], batch.syntax, batch.labels, batch.converted)


def _facts(record: "StoredRecord") -> dict[str, object]:
    text = f"({record.syntax})" if "\n" in record.text.strip() else clip(record.text)
    facts: dict[str, object] = {"Record": record.id, "Name": record.name or "(none)", "Text": text}
    facts |= {"Structure": record.graph_id, "Key": record.key}
    return facts | {f"Data: {field}": value for field, value in record.data.items()}
