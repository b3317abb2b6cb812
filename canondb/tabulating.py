"""Results as the columns of a frame."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

from canondb.errors import CanonDBError
from canondb.levels import EXACT
from canondb.results import DuplicateGroup, Match, Matches, Near, Result, StoredRecord

Columns = dict[str, list[Any]]

_OF_RECORDS = ("id", "graph_id", "key", "name", "text", "source", "position", "warnings", "data")


def columns_of(kind: type | None, results: Iterable[Any]) -> Columns:
    """Return a row for each result of the class `kind`; for matches and groups, for each record."""
    rows = list(results)
    kind = type(rows[0]) if rows else kind
    if kind is DuplicateGroup:
        pairs = [(group, record) for group in rows for record in group.each_record()]
        groups: Columns = {
            "group": [group.id for group, _ in pairs],
            "group_key": [group.key for group, _ in pairs],
        }
        return _spread(groups | _fields([record for _, record in pairs], _OF_RECORDS))
    if kind is Match:
        kind, rows = StoredRecord, [record for match in rows for record in match.each_record()]
    if kind is StoredRecord:
        return _spread(_fields(rows, _OF_RECORDS))
    return _spread(_fields(rows, [f.name for f in dataclasses.fields(kind)] if kind else []))


def near_columns(near: Near) -> Columns:
    """Return a row for each record, with the level at which it matches."""
    pairs = [(level, r) for level in near for match in near[level] for r in match.each_record()]
    levels: Columns = {"level": [level for level, _ in pairs]}
    return _spread(levels | _fields([record for _, record in pairs], _OF_RECORDS))


def answer_columns(answers: Sequence[Matches | Near | CanonDBError], near: bool) -> Columns:
    """Return a row for each query, so that the frame lines up with the queries.

    Of `near` matches, it tells those of the finest level.
    """
    finest = [_finest(answer) for answer in answers]
    found = [matches for _, matches in finest]
    return {
        "found": [bool(matches) and level in (None, EXACT) for level, matches in finest],
        **({"level": [level for level, _ in finest]} if near else {}),
        "matches": [len(matches) for matches in found],
        "graph_id": [matches[0].id if matches else None for matches in found],
        "key": [matches[0].key if matches else None for matches in found],
        "names": [[name for match in matches for name in match.names] for matches in found],
        "warnings": [list(getattr(answer, "warnings", ())) for answer in answers],
        "error": [str(each) if isinstance(each, CanonDBError) else None for each in answers],
    }


def _finest(answer: Matches | Near | CanonDBError) -> tuple[str | None, Matches]:
    if isinstance(answer, Near) and answer:
        return next(iter(answer.items()))
    return None, answer if isinstance(answer, Matches) else Matches()


def _fields(rows: Sequence[Any], names: Sequence[str]) -> Columns:
    return {name: [_plain(getattr(row, name)) for row in rows] for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.to_json() if isinstance(value, Result) else value


def _spread(columns: Columns) -> Columns:
    """Give each data field a column, with `data.` in front of a name that is taken."""
    data = columns.pop("data", [])
    fields = dict.fromkeys(name for each in data for name in each)
    for name in fields:
        title = name
        while title in columns or (title != name and title in fields):
            title = f"data.{title}"
        columns[title] = [each.get(name) for each in data]
    return columns
