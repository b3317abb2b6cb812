"""Records from the objects that a library user passes."""

import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from canondb.attributes import LabelNames, specs_of
from canondb.batch import DEFAULT_LABELS, Batch
from canondb.errors import CanonDBWarning, ItemError, LimitError
from canondb.formats.limits import MAX_BATCH_CHARS, MAX_MOLECULE_CHARS, shown, stump, too_long
from canondb.formats.values import as_text, is_missing, jsonable, printable
from canondb.graph_objects import attributes_of, library_of, no_item
from canondb.limits import Limits
from canondb.syntaxes import syntax_of


def is_object(value: Any) -> bool:
    """Return whether a value is an item other than text: a Mol or a graph."""
    if value is None or isinstance(value, str | int | float):
        return False
    homes = ("canondb.graph", "Graph"), ("rdkit.Chem.rdchem", "Mol")
    kinds = tuple(getattr(sys.modules.get(module), name, ()) for module, name in homes)
    return isinstance(value, kinds) or library_of(value) is not None


def original_of(
    item: Any,
    labels: Sequence[LabelNames] = DEFAULT_LABELS,
    limits: Limits | None = None,
    notes: list[str] | None = None,
) -> tuple[str, str]:
    """Return the syntax and the text in which an item is stored. Parsing them gives its key.

    `labels` names the attributes that count in another library's graph, and a warning of the others
    is also added to `notes`. `limits` bound the searches that choose the text of a Mol.
    """
    if isinstance(item, str):
        if len(item) > MAX_MOLECULE_CHARS:
            raise LimitError(too_long(item))
        return syntax_of(item), printable(str(item))
    from canondb.formats import plain
    from canondb.graph import Graph, converted

    if isinstance(item, Graph):
        return plain.SYNTAX, plain.dumps(item)
    if library_of(item):
        return plain.SYNTAX, plain.dumps(converted(item, labels, notes))
    # An object of a library that nobody has imported cannot exist.
    if (rdkit := sys.modules.get("rdkit.Chem.rdchem")) and isinstance(item, rdkit.Mol):
        from canondb.chem.writing import mol_to_text

        return mol_to_text(item, limits)
    if is_missing(item):
        raise ItemError(f"The item is missing: it is {item!r}.")
    raise no_item(item)


def batches_of(
    items: Iterable[Any],
    size: int,
    labels: Sequence[LabelNames] = DEFAULT_LABELS,
    limits: Limits | None = None,
) -> Iterator[Batch]:
    """Yield batches of items, each alone or in a tuple `(item, name)` or `(item, name, data)`.

    An item that cannot be stored becomes an error of its batch. If the iterable itself raises,
    the items that it gave before are yielded first.
    """
    batch, chars = Batch("smiles"), 0
    specs = specs_of(labels, None)
    try:
        for position, item in enumerate(items, 1):
            notes: list[str] = []
            syntax, text, name, data, error = _record(item, specs, limits, notes)
            given = item[0] if isinstance(item, tuple | list) and item else item
            converted = syntax == "graph-json" and library_of(given) is not None
            if batch and (
                (syntax, converted) != (batch.syntax, batch.converted) or chars > MAX_BATCH_CHARS
            ):
                full, batch, chars = batch, Batch(syntax), 0
                yield full
            batch.syntax, batch.converted = syntax, converted
            if converted:
                batch.labels = specs
            if notes:
                batch.notes[len(batch)] = notes[0]
            batch.append(text, name, data, position, error)
            chars += len(text)
            if len(batch) == size:
                full, batch, chars = batch, Batch(syntax), 0
                yield full
    except Exception:
        if batch:
            yield batch
        raise
    if batch:
        yield batch


def batch_of(
    item: Any,
    labels: Sequence[LabelNames],
    name: Any = None,
    data: Any = None,
    limits: Limits | None = None,
) -> Batch:
    """Return the batch that ingesting one item would give, or raise why it has no text."""
    (batch,) = batches_of([(item, name, data)], 1, labels, limits)
    if batch.errors:
        original_of(item, labels)  # If the item is at fault, this raises the error with its class.
        raise ItemError(batch.errors[0])
    return batch


def _record(
    item: Any, labels: tuple[str, str], limits: Limits | None, notes: list[str]
) -> tuple[str, str, str | None, dict[str, Any] | None, str | None]:
    name = data = None
    try:
        if isinstance(item, tuple | list) and 1 <= len(item) <= 3:
            item, given_name, given_data = (*item, None, None)[:3]
            name = None if jsonable(given_name) is None else printable(as_text(given_name))
            if not isinstance(given_data, Mapping | None):
                raise ItemError(f"A record's data is a dict, not {shown(given_data)}.")
            data = jsonable(given_data)
        syntax, text = original_of(item, labels, limits, notes)
        if not isinstance(item, str):
            own_name, own_data = _carried(item)
            name = own_name if name is None else name
            data = own_data if data is None else data
    except (ItemError, LimitError) as error:
        return "smiles", stump(printable(shown(item, 1000))), name, data or None, str(error)
    return syntax, text, name, data or None, None


def _carried(item: Any) -> tuple[str | None, dict[str, Any] | None]:
    """Return the name and data that a Mol or another library's graph has of its own."""
    if hasattr(item, "GetPropNames"):
        try:
            name = item.GetProp("_Name").strip() if item.HasProp("_Name") else ""
            return name or None, {key: item.GetProp(key) for key in item.GetPropNames()}
        except (UnicodeDecodeError, KeyError, RuntimeError):
            message = "Ignoring the properties of a Mol, since they are not all UTF-8 text."
            warnings.warn(message, CanonDBWarning, stacklevel=1)
    elif library_of(item):
        data = jsonable(attributes_of(item))
        return as_text(data.pop("name", None)) or None, data
    return None, None
