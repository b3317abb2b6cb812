"""What a worker does: turn a batch of texts into forms and digests."""

from collections.abc import Sequence
from typing import cast

from canondb.batch import Batch, Identified
from canondb.digests import digest
from canondb.errors import CanonDBError, ItemError
from canondb.identify.molecules import identify_molecules
from canondb.identify.reasons import as_reason
from canondb.limits import Limits
from canondb.rules import NEWEST, Rules
from canondb.syntaxes import MOLECULE_SYNTAXES


def identify(
    batch: Batch,
    levels: Sequence[str],
    limits: Limits,
    rules: Rules = NEWEST,
    native_only: bool = False,
) -> Identified:
    """Compute the forms of a batch in the calling process. A bad record never raises."""
    if batch.syntax in MOLECULE_SYNTAXES:
        return identify_molecules(batch, levels, limits, rules, native_only)
    result = _identify_graphs(batch, levels, limits)
    result.digests = [
        [None if form is None else digest(form) for form in column] for column in result.forms
    ]
    return result


def _identify_graphs(batch: Batch, levels: Sequence[str], limits: Limits) -> Identified:
    from canondb.identify.graphs import graph_batch_forms

    result = Identified.blank(len(levels), len(batch))
    try:
        columns = graph_batch_forms(batch, levels, limits)
    except Exception as error:
        if len(batch) == 1:
            result.errors[0] = as_reason(error)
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
