"""What a user can say about how a file is read."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from canondb.attributes import spec_of
from canondb.errors import UsageError


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Overrides for what is otherwise detected. None means "find out from the file"."""

    format: str | None = None
    #: The column with the structures: a header, or a number from 1.
    column: str | int | None = None
    #: The column or SD field with the names.
    name_column: str | int | None = None
    #: The attributes that count as labels. A list of names is turned into one text.
    vertex_label: str = "label"
    edge_label: str = "label"
    encoding: str | None = None
    #: Whether a table's first row is its header.
    header: bool | None = None
    #: The worksheet of a workbook, by name.
    sheet: str | None = None
    #: Whether an edge list, or node-link JSON that does not say, is directed.
    directed: bool | None = None
    #: Whether a mol block's chiral flag of 0, or the flag r of a CXSMILES, means a racemate.
    chiral_flag: bool = False

    def __post_init__(self) -> None:
        for name in "vertex_label", "edge_label":
            object.__setattr__(self, name, spec_of(getattr(self, name)))
        if self.encoding is None:
            return
        try:
            codecs.getincrementaldecoder(self.encoding)
            "".encode(self.encoding)  # Refuses codecs that are not for text, such as base64.
        except (LookupError, ValueError):
            raise UsageError(
                f"Unknown encoding {self.encoding!r}. Use a name such as utf-8, cp1250 or "
                "shift_jis."
            ) from None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """Return the options that a caller gave as keyword arguments."""
        known = [field.name for field in fields(cls)]
        if unknown := sorted(set(given).difference(known)):
            raise UsageError(
                f"There is no option {unknown[0]!r}. Those for reading are {', '.join(known)}."
            )
        return cls(**given)

    @property
    def labels(self) -> tuple[str, str]:
        return self.vertex_label, self.edge_label
