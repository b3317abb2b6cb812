"""What a worker does: turn a batch of texts into forms and digests."""

import logging
from collections.abc import Sequence
from typing import cast

from canondb import digests as keys
from canondb.batch import Batch, Identified
from canondb.errors import CanonDBError, ItemError, LimitError
from canondb.limits import Limits
from canondb.syntaxes import MOLECULE_SYNTAXES

log = logging.getLogger(__name__)


def identify(batch: Batch, levels: Sequence[str], limits: Limits) -> Identified:
    """Compute the forms of a batch in the calling process. A bad record never raises."""
    if batch.syntax in MOLECULE_SYNTAXES:
        result = _identify_molecules(batch, levels, limits)
    else:
        result = _identify_graphs(batch, levels, limits)
    digest = keys.digest
    result.digests = [
        [None if form is None else digest(form) for form in column] for column in result.forms
    ]
    return result


def _identify_molecules(batch: Batch, levels: Sequence[str], limits: Limits) -> Identified:
    from canondb.chem import molecule_forms

    errors: dict[int, CanonDBError] = {i: ItemError(why) for i, why in batch.errors.items()}
    warnings = {}
    rejected = [None] * len(levels)
    rows: list[Sequence[bytes | None]] = []
    syntax = batch.syntax
    for index, text in enumerate(batch.texts):
        if index in errors:
            rows.append(rejected)
            continue
        try:
            forms, notes = molecule_forms(text, syntax, levels, limits)
        except Exception as error:
            errors[index] = _as_reason(error)
            rows.append(rejected)
            continue
        rows.append(forms)
        if notes:
            warnings[index] = notes
    return Identified([[row[k] for row in rows] for k in range(len(levels))], [], errors, warnings)


def _identify_graphs(batch: Batch, levels: Sequence[str], limits: Limits) -> Identified:
    from canondb.identify.graphs import graph_batch_forms

    result = Identified.blank(len(levels), len(batch))
    try:
        columns = graph_batch_forms(batch, levels, limits)
    except Exception as error:
        if len(batch) == 1:
            result.errors[0] = _as_reason(error)
        else:
            for index in range(len(batch)):
                result.fill(index, identify(batch.bare(index, index + 1), levels, limits))
        return result
    result.errors = {
        index: form.with_traceback(None)
        for column in reversed(columns)
        for index, form in enumerate(column)
        if isinstance(form, CanonDBError)
    }
    result.errors.update({index: ItemError(why) for index, why in batch.errors.items()})
    result.forms = cast(list[list[bytes | None]], columns)
    for index in result.errors:
        for forms in result.forms:
            forms[index] = None
    return result


def _as_reason(error: Exception) -> CanonDBError:
    """Return the error to store for a record, or raise one that is not the record's fault."""
    if isinstance(error, ImportError):
        raise error
    if isinstance(error, CanonDBError):
        return error.with_traceback(None)
    if isinstance(error, MemoryError):
        return LimitError("The process ran out of memory on this record.")
    log.warning("Unexpected %s on a record", type(error).__name__, exc_info=error)
    return ItemError(f"Reading this record failed with {type(error).__name__}: {error}")
