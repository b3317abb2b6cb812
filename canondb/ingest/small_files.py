"""Files of one record each, which go through an ingest together, as one batch.

Such a file is known by its name as well as its content: two of them with the same bytes are two
records. Its folders count only to tell namesakes apart, so a folder that is moved, or named by
another path, still adds nothing.
"""

import hashlib
import os
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from canondb.batch import Batch, Identified
from canondb.formats.limits import MAX_BATCH_CHARS
from canondb.ingest.target import Outcome, Target
from canondb.results import IngestReport

_CONTENT_BYTES = 32
_TAG_BYTES = 12
#: Where files open slowly, what has been read is stored this often.
_GATHER_SECONDS = 1.0


class SmallFile(NamedTuple):
    name: str
    format: str
    #: The fingerprint that the file would have under any name.
    content: bytes
    size: int
    record: Batch


@dataclass(slots=True)
class _Copy:
    """The source that stands, or will stand, for one file."""

    fingerprint: bytes
    #: Its id, if an earlier run has finished it.
    finished_id: int | None = None
    rejected: int = 0
    claimed: bool = False


class _Copies:
    """Pairs the files of one run with the sources that earlier runs made of the same bytes."""

    def __init__(self, target: Target, names: Iterable[str]) -> None:
        self._target = target
        self._paths = set(map(os.path.abspath, names))
        #: Fingerprints that are in use, and the contents that were asked for.
        self._taken: set[bytes] = set()
        self._asked: set[bytes] = set()
        self._by_path: dict[tuple[bytes, str], _Copy] = {}
        self._by_ending: defaultdict[tuple[bytes, str], deque[_Copy]] = defaultdict(deque)
        self._namesakes: Counter[tuple[bytes, str]] = Counter()

    def of(self, files: Sequence[SmallFile]) -> list[_Copy]:
        contents = {file.content for file in files} - self._asked
        self._asked |= contents
        for found in self._target.find_files(sorted(contents)) if contents else ():
            fingerprint, path = bytes.fromhex(found["fingerprint"]), os.path.abspath(found["name"])
            copy = _Copy(fingerprint, found["id"] if found["finished"] else None, found["rejected"])
            self._taken.add(fingerprint)
            content = fingerprint[:_CONTENT_BYTES]
            if path in self._paths:
                self._by_path[content, path] = copy
            else:
                for ending in _endings(path):
                    self._by_ending[content, ending].append(copy)
        return [self._claim(file.content, os.path.abspath(file.name)) for file in files]

    def _claim(self, content: bytes, path: str) -> _Copy:
        if (content, path) not in self._by_path:
            self._by_path[content, path] = self._moved(content, path) or self._new(content, path)
        return self._by_path[content, path]

    def _moved(self, content: bytes, path: str) -> _Copy | None:
        for ending in _endings(path) if self._by_ending else ():
            while copies := self._by_ending.get((content, ending)):
                if not (copy := copies.popleft()).claimed:
                    copy.claimed = True
                    return copy
        return None

    def _new(self, content: bytes, path: str) -> _Copy:
        # The tag has no folder in it, so that runs at the same time agree on it.
        name = os.path.basename(path)
        while True:
            self._namesakes[content, name] += 1
            tag = hashlib.sha256(f"{self._namesakes[content, name]} {name}".encode()).digest()
            if (fingerprint := content + tag[:_TAG_BYTES]) not in self._taken:
                return _Copy(fingerprint)


def _endings(path: str) -> tuple[str, str]:
    """Return a file's name with its folder's, and alone."""
    parts = path.rsplit(os.sep, 2)
    return os.sep.join(parts[-2:]), parts[-1]


class Bundle:
    """Files whose sources exist. `batch` has the records that these lack, and `write` takes it."""

    def __init__(
        self,
        target: Target,
        files: Sequence[SmallFile],
        copies: Sequence[_Copy],
        terms: Mapping[str, Any],
    ) -> None:
        self._target, self._terms = target, terms
        self.batch = Batch(files[0].record.syntax, labels=files[0].record.labels)
        self.outcomes: list[Outcome] = []
        self._waiting: list[Outcome] = []
        wanted = []
        for file, copy in zip(files, copies, strict=True):
            outcome = Outcome(file.name, copy.finished_id, rejected=copy.rejected)
            self.outcomes.append(outcome)
            if copy.finished_id is None:
                self.batch.extend(file.record)
                self._waiting.append(outcome)
                wanted.append((file.name, file.format, copy.fingerprint))
            else:
                outcome.was_finished, outcome.skipped = True, 1
        self.report = IngestReport(skipped=len(files) - len(wanted))
        # Made now, not with their records, so that ids do not depend on the workers' pace.
        self._ids = target.open_files(wanted) if wanted else []

    def write(self, batch: Batch, identified: Identified | None) -> None:
        """Commit the next records of `self.batch`."""
        ids, outcomes = self._ids[: len(batch)], self._waiting[: len(batch)]
        answer = self._target.write_files(ids, batch, identified, **self._terms)
        del self._ids[: len(batch)], self._waiting[: len(batch)]
        self.report += IngestReport.from_json(answer["report"])
        skipped, rejected = set(answer["skipped"]), set(answer["rejected"])
        for index, outcome in enumerate(outcomes):
            outcome.source_id, outcome.rejected = ids[index], int(index in rejected)
            outcome.was_finished = index in skipped
            outcome.read, outcome.skipped = (0, 1) if outcome.was_finished else (1, 0)

    def flush(self) -> None:
        """Do nothing, since `write` holds nothing back."""


class Gatherer:
    """Collects consecutive files that can share a batch. `names` are all inputs of the run."""

    def __init__(self, target: Target, names: Iterable[str], most: int) -> None:
        self._target, self._most = target, most
        self._copies = _Copies(target, names)
        self._files: list[SmallFile] = []
        self._weight = 0
        self._since = 0.0

    def has_room(self, file: SmallFile) -> bool:
        if not self._files:
            return True
        first, record = self._files[0].record, file.record
        return (
            (first.syntax, first.labels) == (record.syntax, record.labels)
            and len(self._files) < self._most
            and self._weight < MAX_BATCH_CHARS
            and time.monotonic() - self._since < _GATHER_SECONDS
        )

    def add(self, file: SmallFile) -> None:
        if not self._files:
            self._weight, self._since = 0, time.monotonic()
        self._files.append(file)
        self._weight += max(file.size, len(file.record.texts[0]))

    def take(self, terms: Mapping[str, Any]) -> Bundle | None:
        """Return what was added since the last call."""
        files, self._files = self._files, []
        return Bundle(self._target, files, self._copies.of(files), terms) if files else None
