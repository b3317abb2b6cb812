"""The answer to a list as a table to download. No cell of it is a formula."""

import codecs
import re
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from io import BytesIO

from fastapi import Response

from canondb.errors import UsageError
from canondb.formats.registry import FORMATS
from canondb.formats.values import printable, unused
from canondb.server.pages.findings import Finding

_MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_ANSWER = ("status", "level", "match_ids", "match_names", "key", "same_as", "remarks")
#: Beyond this, the names of one row's matches would overflow a spreadsheet's cell.
_LONGEST_NAMES = 10_000


def kinds() -> dict[str, str]:
    """Return the formats that can be written here, with their names."""
    return {"csv": "CSV"} | ({"xlsx": "Excel"} if find_spec("xlsxwriter") else {})


def download(findings: Sequence[Finding], kind: str, stem: str, unit: str) -> Response:
    """Return a row for each record: what it is, what was found, and then its own fields."""
    if kind not in kinds():
        raise UsageError(f"The answer can be downloaded as {' or '.join(kinds())}.")
    fields = list(dict.fromkeys(name for finding in findings for name in finding.data))
    columns = dict.fromkeys((unit, "name", "structure", *_ANSWER))
    for name in fields:
        columns[unused(name, columns)] = None

    def rows() -> Iterator[list[object]]:
        for finding in findings:
            cells = [*_cells(finding), *map(finding.data.get, fields)]
            yield [printable(cell) if isinstance(cell, str) else cell for cell in cells]

    out = BytesIO()
    if kind == "csv":
        out.write(codecs.BOM_UTF8)  # Without it, Excel reads a local code page.
    write = FORMATS[kind].write_rows
    assert write is not None
    write(list(columns), rows, out)
    name = re.sub(r"[^A-Za-z0-9_]+", "-", stem)[:100].strip("-") or "list"
    headers = {"Content-Disposition": f'attachment; filename="{name}-answer.{kind}"'}
    return Response(out.getvalue(), headers=headers, media_type=_MEDIA_TYPES[kind])


def _cells(finding: Finding) -> list[object]:
    matches = finding.matches
    return [
        finding.position,
        finding.name,
        finding.line,
        finding.status,
        "; ".join(dict.fromkeys(level for level, _ in matches)),
        "; ".join(str(match.id) for _, match in matches),
        _names(finding),
        finding.key,
        finding.repeats,
        finding.error or " ".join(finding.warnings),
    ]


def _names(finding: Finding) -> str:
    names, more = [], False
    for _, match in finding.matches:
        excerpt = match.excerpt
        more |= excerpt is not None
        names += [r.name for r in (excerpt.first if excerpt else match.records) if r.name]
    joined = "; ".join(dict.fromkeys(names))
    return f"{joined[:_LONGEST_NAMES]}; …" if more or len(joined) > _LONGEST_NAMES else joined
