"""Copying files without their duplicates, with no database."""

from canondb.deduplication.report import DedupReport, Rejected
from canondb.deduplication.run import dedup

__all__ = ["DedupReport", "Rejected", "dedup"]
