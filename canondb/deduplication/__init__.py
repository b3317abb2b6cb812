"""The jobs that need no database: `dedup`, `compare`, `duplicates` and tables of keys."""

from canondb.deduplication.report import DedupReport, Rejected
from canondb.deduplication.run import dedup

__all__ = ["DedupReport", "Rejected", "dedup"]
