"""Results in words, where more than one command says them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from canondb.cli.output import count, duration, note, safe

if TYPE_CHECKING:
    from canondb.deduplication.report import Counts, Rejected
    from canondb.results import IngestReport, Reject, StoredRecord

_LONGEST_TEXT = 60
_FEWEST_FOR_SPEED = 1000


def clip(text: str) -> str:
    """Return as much of a structure's text as it takes to recognise it."""
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."


def one_line(reason: object) -> str:
    """Return a message with its line breaks turned into spaces."""
    return safe(" ".join(str(reason).split()))


def place_of(stored: "StoredRecord | Reject") -> str:
    """Return where an input came from, in the form that editors jump to."""
    return f"{stored.source}:{stored.position}" if stored.source else f"record {stored.id}"


def names_of(records: "Iterable[StoredRecord]") -> str:
    """Return the names of records. One that has no name is known by its place."""
    return "; ".join(record.name or place_of(record) for record in records)


def describe_reject(reject: "Reject") -> str:
    name = f" ({clip(reject.name)})" if reject.name else ""
    return f"{safe(place_of(reject) + name)}: {one_line(reject.reason)}"


def note_reject(reject: "Rejected") -> None:
    """Say on stderr that a job leaves out a record."""
    name = f" ({clip(reject.name)})" if reject.name else ""
    note(f"Rejected {safe(f'{reject.source}:{reject.position}{name}')}: {one_line(reject.reason)}")


def note_left_out(*counts: "Counts", fate: str = "rejected and left out") -> None:
    """Sum up on stderr the records that have no key, and those that say more than theirs."""
    if rejected := sum(each.rejected for each in counts):
        note(f"{count(rejected, 'record')} {fate}.")
    if warned := sum(each.warnings for each in counts):
        note(
            f"{count(warned, 'record')} had content that the identity ignores. "
            "`canondb key --file` shows what."
        )


def ingest_summary(report: "IngestReport") -> str:
    """Return the counts of an ingest, with its speed if it ran for long enough to have one."""
    has_speed = report.read >= _FEWEST_FOR_SPEED and 1 <= report.seconds < report.read
    speed = f" ({report.read / report.seconds:,.0f}/s)" if has_speed else ""
    skipped = f" Skipped {report.skipped:,} already stored." if report.skipped else ""
    return (
        f"Read {count(report.read, 'record')} in {duration(report.seconds)}{speed}: "
        f"{report.new:,} new, {count(report.duplicates, 'duplicate')}, "
        f"{report.rejected:,} rejected.{skipped}"
    )


def record_fields(record: "StoredRecord") -> dict[str, object]:
    """Return what JSON output says of a record within a match or a group."""
    return {name: getattr(record, name) for name in ("id", "name", "source", "position", "data")}
