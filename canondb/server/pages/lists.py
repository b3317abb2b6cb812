"""The front page's answer to a list: which records are found, near or new.

The server keeps nothing between requests. The answer carries the list in a hidden field, from
which its other pages and its downloads are made.
"""

import asyncio
import base64
import re
import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fastapi import Request, Response

from canondb import formats
from canondb.batch import Batch
from canondb.client import wire
from canondb.errors import CanonDBError, FormatError, LimitError, UsageError
from canondb.files import temporary_file
from canondb.server.api.common import backend_of, url_of
from canondb.server.pages import findings, tables
from canondb.server.pages.rendering import Attachment, render
from canondb.server.structures import LABELS, graph_syntax_of, upload_path
from canondb.syntaxes import ATTRIBUTED_SYNTAXES, MOLECULE_SYNTAXES, syntax_of

_PASTED = "Your list"
_ROWS_PER_PAGE = 50
#: A compressed list may unpack to this many times the limit on a body.
_UNPACKED = 2
#: The most structures of a row, and records of a structure, that are shown.
_FEW = 3
_COLUMNS = {"column": "Structure column", "name_column": "Name column", "sheet": "Sheet"}
_ATTRIBUTES = dict(zip(LABELS, ("Vertex attribute", "Edge attribute"), strict=True))
_SHOW = re.compile(rf"({'|'.join(findings.STATUSES)}|all)(?: ([1-9][0-9]{{0,5}}))?")


def is_list(text: str) -> bool:
    r"""Tell several pasted structures from one that has several lines.

    >>> is_list("CCO\nCCN"), is_list("CCO\n"), is_list("p edge 2 1\ne 1 2")
    (True, False, False)
    """
    if syntax_of(text) == "molblock":
        return text.count("M  END") > 1
    return "\n" in text.strip() and graph_syntax_of(text) is None


def _unpacked(held: str, most: int) -> bytes:
    """Return the list that an earlier answer carried."""
    unpacker = zlib.decompressobj()
    try:
        content = unpacker.decompress(base64.b64decode(held), most)
    except (ValueError, zlib.error):
        content = b""
    if not unpacker.eof:
        raise UsageError("The list did not arrive whole. Paste or choose it again.")
    return content


@dataclass
class _List:
    """What a file or a paste holds."""

    name: str
    batches: list[Batch] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    format: str = ""
    unit: str = "line"

    def read(self, content: bytes, options: Mapping[str, Any], most: int) -> None:
        """Read at most `most` characters, since a small archive can hold any number."""
        path, weight = upload_path(self.name), 0
        with temporary_file() as file:
            file.write(content)
            file.seek(0)
            chosen = formats.ReadOptions(**options)
            with formats.open_source(path, chosen, self.name, self.warnings.append, file) as source:
                self.format, self.unit = source.format, source.unit
                for run in source.runs(wire.LARGEST_PAGE):
                    self.batches.append(run.batch)
                    weight += run.weight()
                    if weight > most or sum(map(len, self.batches)) > wire.LARGEST_BATCH:
                        raise LimitError(
                            f"{self.name} is too long for this page, which takes "
                            f"{wire.LARGEST_BATCH:,} records and {most / 2**20:.3g} MiB. The "
                            "command takes any size: canondb lookup URL --near --file FILE"
                        )
        if not self.batches:
            raise FormatError(f"{self.name} holds no records.")


async def answer(
    request: Request, given: Mapping[str, str], file: Attachment | None, shown: dict[str, Any]
) -> Response:
    """Return a page of the answer to a list, or all of it as a table."""
    backend = backend_of(request)
    most = _UNPACKED * backend.settings.max_body
    if file is None and "held" in given:
        content = await asyncio.to_thread(_unpacked, given["held"], backend.settings.max_body)
        file = Attachment(given.get("name", ""), content)
        if file.name == _PASTED:
            shown["query"] = content.decode(errors="replace")
    name, content = file or Attachment(_PASTED, shown["query"].encode(errors="replace"))
    listed = _List(name[-200:])
    chosen = {each: given[each] for each in _COLUMNS | _ATTRIBUTES if given.get(each)}
    options = chosen | {"format": given.get("syntax") or None}
    rows: list[findings.Finding] = []
    try:
        options = await backend.read(backend.db.reading_to_seek, options)
        await asyncio.to_thread(listed.read, content, options, most)
        rows = await findings.of_batches(backend, listed.batches)
        if kind := given.get("download"):
            stem = upload_path(name).stem
            return await backend.draw(tables.download, rows, kind, stem, listed.unit)
    except CanonDBError as error:
        shown["problem"] = backend.describe(error, url_of(request))["error"]
    asked = _SHOW.fullmatch(given.get("show", ""))
    status, page = (asked[1], int(asked[2] or 1)) if asked else ("all", 1)
    counts = Counter(row.status for row in rows)
    counts["all"] = len(rows)
    rows = [row for row in rows if status in ("all", row.status)]
    pages = max(1, -(-len(rows) // _ROWS_PER_PAGE))
    page = min(page, pages)
    syntaxes = {batch.syntax for batch in listed.batches}
    choices = _ATTRIBUTES if syntaxes & ATTRIBUTED_SYNTAXES else {}
    if syntaxes <= MOLECULE_SYNTAXES:
        choices = {k: v for k, v in _COLUMNS.items() if k != "sheet" or listed.format == "xlsx"}
    shown |= {
        "listed": listed,
        "held": base64.b64encode(await asyncio.to_thread(zlib.compress, content, 1)).decode(),
        "choices": choices,
        "chosen": chosen,
        "counts": {each: counts[each] for each in ("all", *findings.STATUSES)},
        "rows": rows[(page - 1) * _ROWS_PER_PAGE : page * _ROWS_PER_PAGE],
        "downloads": tables.kinds(),
    }
    place = {"status": status, "page": page, "pages": pages, "few": _FEW}
    return await backend.draw(render, request, "list.html", **shown, **place)
