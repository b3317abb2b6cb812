"""Files that the database holds in another edition: replacing that, or saying that it stays."""

import hashlib
import os
import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from canondb.arguments import source_name_or_id
from canondb.batch import Batch, Identified
from canondb.errors import UsageError
from canondb.ingest.inputs import Input, Reader
from canondb.ingest.target import Target, Writer
from canondb.results import IngestReport, Progress

_LISTED = 10
#: The names that unrelated sources share, such as that of every pipe.
_NAMELESS = re.compile(r"-|upload|<.*>|/dev/stdin|/(dev|proc/\w+)/fd/\d+")


class Editions:
    """The sources that had the file names of a run's inputs when it began."""

    def __init__(self, target: Target, inputs: Sequence[Input], replace: Any) -> None:
        self._target = target
        self._by_path: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
        self._by_ending: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
        self._chosen: list[int] | None = None
        endings = {os.path.basename(os.path.abspath(each.name)) for each in inputs}
        for source in target.find_sources(sorted(filter(None, endings))):
            path = os.path.abspath(source["name"])
            self._by_path[path].append(source)
            self._by_ending[os.path.basename(path)].append(source)
        if not isinstance(replace, bool):
            given = replace if isinstance(replace, list | tuple) else [replace]
            if len(inputs) != 1 or not given:
                raise UsageError("To name what is replaced, give one file and at least one source.")
            self._chosen = [
                id for each in given for id in target.source_ids(source_name_or_id(each))
            ]

    def _namesakes(self, name: str) -> list[dict[str, Any]]:
        return [] if _NAMELESS.fullmatch(name) else self._by_path.get(os.path.abspath(name), [])

    def doubling(self, name: str, source_id: int | None) -> str | None:
        """Return what to say of a file that is stored beside an earlier edition, if it is."""
        # An iterable has no fingerprint, and is meant to be a new source each time.
        files = (s for s in self._namesakes(name) if s["fingerprint"] and s["committed"])
        earlier = [source for source in files if source["id"] != source_id]
        if not earlier:
            return None
        option = (
            "--replace" if len(earlier) == 1 else shlex.join(["--replaces", earlier[0]["name"]])
        )
        return (
            f"{name} was already ingested with other content or reading options "
            f"({_listed(earlier)}). Both are kept, so the records that they share are stored "
            f"twice. To keep only this edition, ingest it again with {option}."
        )

    def writer(
        self, source: Input, reader: Reader, terms: Mapping[str, Any], progress: Progress | None
    ) -> Writer:
        """Return the writer that makes an input the only edition of its source."""
        name, fingerprint = reader.name, reader.fingerprint()
        content = (fingerprint or b"").hex()
        namesakes = self._namesakes(name)
        same = [s for s in namesakes if content and (s["fingerprint"] or "").startswith(content)]
        others = self._chosen
        if others is None:
            others = self._guess(name, [s for s in namesakes if s not in same], bool(same))
        if same and set(others) <= {each["id"] for each in same}:
            known = bytes.fromhex(same[0]["fingerprint"])
            return self._target.writer(name, reader.format, known, **terms)
        if fingerprint and source.among_others and reader.only_record():
            # As in `canondb.ingest.small_files`, such a file is known by its name too.
            fingerprint += hashlib.sha256(os.fsencode(name)).digest()[:12]
        replaced = sorted({*others, *(each["id"] for each in same)})
        draft = self._target.draft_writer(name, reader.format, fingerprint, replaced, **terms)
        return EditionWriter(self._target, draft, progress, is_first=not replaced)

    def _guess(self, name: str, others: list[dict[str, Any]], is_stored: bool) -> list[int]:
        """Return the source that an input replaces. A wrong guess would delete records."""
        if _NAMELESS.fullmatch(name):
            raise UsageError(
                f"{name} has no name of its own. Say which source it replaces, with --replaces "
                "SOURCE, or in Python with replace=SOURCE."
            )
        choose = "Say which it replaces, with --replaces ID, or in Python with replace=ID"
        if len(others) > 1:
            raise UsageError(
                f"{len(others):,} sources are named {name} ({_listed(others)}). {choose}. "
                "The name in place of an id replaces them all."
            )
        elsewhere = self._by_ending.get(os.path.basename(os.path.abspath(name)))
        if elsewhere and not (others or is_stored):
            places = ", ".join(f"{s['id']} is {s['name']}" for s in elsewhere[:_LISTED])
            raise UsageError(
                f"No source is named {name}, but the source {places}. {choose}. "
                "If it is a new source, ingest it without --replace."
            )
        return [each["id"] for each in others]


def _listed(sources: Iterable[dict[str, Any]]) -> str:
    ids = [str(each["id"]) for each in sources]
    return (
        f"source{'s' * (len(ids) > 1)} {', '.join(ids[:_LISTED])}{', ...' * (len(ids) > _LISTED)}"
    )


class EditionWriter:
    """Fills a draft, and publishes it at the end. Until then it reports that nothing is stored."""

    def __init__(
        self, target: Target, draft: Writer, progress: Progress | None, is_first: bool
    ) -> None:
        self._target, self._draft, self._progress = target, draft, progress
        #: Whether there is no earlier edition.
        self.is_first = is_first
        self.source_id = draft.source_id
        self.finished = False
        self.rejected = 0
        self.report = IngestReport()

    @property
    def committed(self) -> int:
        return self._draft.committed

    def write(self, batch: Batch, identified: Identified | None) -> None:
        self._draft.write(batch, identified)

    def flush(self) -> None:
        self._draft.flush()

    def finish(self) -> None:
        self._draft.flush()
        self.report = report = self._target.publish_draft(self._draft.source_id, self._progress)
        self.source_id, self.rejected, self.finished = report.sources[0], report.rejected, True

    def __enter__(self) -> Self:
        self._draft.__enter__()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._draft.__exit__(*exception)
        # An interrupted draft is resumed, but that of a damaged file is of no use.
        if exception[0] is None and not self.finished:
            self._target.discard_draft(self._draft.source_id)
