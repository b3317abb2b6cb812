"""What the database knows of each record of a list."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from canondb.arguments import is_key
from canondb.batch import Batch
from canondb.database import RECORDS_AT_HAND
from canondb.errors import CanonDBError
from canondb.levels import EXACT
from canondb.questions import Written
from canondb.results import Match, Near
from canondb.server.backend import Backend

STATUSES = ("found", "near", "new", "error")


def status_of(near: Near) -> str:
    return "found" if EXACT in near else "near" if near else "new"


@dataclass
class Finding:
    position: int
    name: str | None
    data: dict[str, Any]
    #: A key, or a structure.
    item: str | Written
    warnings: list[str]
    error: str | None
    near: Near = field(default_factory=Near)
    key: str | None = None
    #: The position of the list's first record with the same key, if this is a later one.
    repeats: int | None = None

    @property
    def status(self) -> str:
        return "error" if self.error else status_of(self.near)

    @property
    def matches(self) -> list[tuple[str, Match]]:
        """The exact match, or else the near ones, finest first."""
        levels = [EXACT] if EXACT in self.near else self.near
        return [(level, match) for level in levels for match in self.near[level]]

    @property
    def line(self) -> str | None:
        """The text, if it is a line such as a SMILES, and no document."""
        text = self.item if isinstance(self.item, str) else self.item.text
        return None if "\n" in text.strip() or text.startswith(("{", "<")) else text


async def of_batches(backend: Backend, batches: Sequence[Batch]) -> list[Finding]:
    findings = [_finding(batch, index) for batch in batches for index in range(len(batch))]
    asked = [finding for finding in findings if not finding.error]
    answers = await backend.near([finding.item for finding in asked], most=RECORDS_AT_HAND)
    for finding, answer in zip(asked, answers, strict=True):
        if isinstance(answer, CanonDBError):
            finding.error = str(answer)
            continue
        finding.near = answer
        finding.warnings += answer.warnings
        if EXACT in answer:
            finding.key = answer[EXACT][0].key
        elif isinstance(finding.item, str):
            finding.key = finding.item
    absent = [finding for finding in asked if not finding.error and not finding.key]
    keys = await backend.keys([finding.item for finding in absent], EXACT)
    for finding, keyed in zip(absent, keys, strict=True):
        finding.key = None if isinstance(keyed, CanonDBError) else keyed.key
    first: dict[str, Finding] = {}
    for finding in findings:
        if finding.key and first.setdefault(finding.key, finding) is not finding:
            finding.repeats = first[finding.key].position
    return findings


def _finding(batch: Batch, index: int) -> Finding:
    text, note = batch.texts[index], batch.notes.get(index)
    item = text if is_key(text) else Written(text, batch.syntax, batch.labels, batch.converted)
    error = None if isinstance(item, str) else batch.errors.get(index)
    place = batch.positions[index], batch.names[index], batch.data[index] or {}
    return Finding(*place, item, [note] if note else [], error)
