"""Finding the groups whose records disagree in a field."""

import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import islice
from typing import Any

from canondb.batch import Batch
from canondb.errors import UsageError
from canondb.formats.frames import FrameReader
from canondb.formats.limits import shown
from canondb.formats.source import Source
from canondb.formats.values import as_text
from canondb.results import StoredRecord

# Not "007", which is more likely an identifier than the number 7.
_NUMBER = re.compile(r"[-+]?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,6})?")
_MOST_VALUES = 1000
_MOST_NAMED = 20


class Field:
    """A data field, or the records' names, and whether any record has been seen to have it."""

    def __init__(self, title: str) -> None:
        if not isinstance(title, str):
            raise UsageError(f"conflicts is the name of a field, not {shown(title)}.")
        self.title = title
        self.exists = self._is_name = title == "name"
        self._others: dict[str, None] = {}

    def watch(self, reader: object, batch: Batch) -> None:
        """Look for the field in a file that is being read."""
        frame: Any = reader.input.frame if isinstance(reader, Source) else None
        frame = reader.layout if isinstance(reader, FrameReader) else frame
        if frame and frame.name is not None and frame.columns[frame.name] == self.title:
            self.exists = self._is_name = True
        self.look_in(batch.data)

    def look_in(self, data: Iterable[dict[str, Any] | None]) -> None:
        for fields in () if self.exists else filter(None, data):
            if self.title in fields:
                self.exists = True
                return
            if len(self._others) < _MOST_NAMED:
                self._others |= dict.fromkeys(fields)

    def check_exists(self, where: str) -> None:
        """Refuse a mistyped field, which would otherwise pass for one without conflicts."""
        if not self.exists:
            others = ", ".join(map(shown, ["name", *islice(self._others, _MOST_NAMED)]))
            raise UsageError(
                f"No record of {where} has a value in the field {shown(self.title)}. "
                f"Use one such as {others}."
            )

    def of(self, record: StoredRecord) -> Any:
        """Return a record's value, or None if it has none."""
        value = record.data.get(self.title, record.name if self._is_name else None)
        return None if value == "" else value

    def text_of(self, record: StoredRecord) -> str:
        return as_text(self.of(record)) or "(none)"

    def values(self, records: Iterable[StoredRecord]) -> list[Any]:
        """Return the different values among records, in the order in which they come up.

        A missing value disagrees with none, and a number is the same however it is written.
        """
        found: dict[object, Any] = {}
        for record in records:
            if (value := self.of(record)) is not None:
                text = as_text(value).strip()
                found.setdefault(Decimal(text) if _NUMBER.fullmatch(text) else text, value)
                if len(found) == _MOST_VALUES:
                    break
        return list(found.values())
