#!/usr/bin/env python3
"""An example of a bulk load through the library, meant to be copied and changed.

    python scripts/bulk_ingest.py compounds.db deliveries/ --index parent --rejects rejects.jsonl

It is safe to run from cron, or again after a crash: finished files are skipped, and an unfinished
one resumes at its checkpoint.
"""

import argparse
import json
import logging
import sys
import time

import canondb

log = logging.getLogger("bulk_ingest")


class ProgressLog:
    """Logs the progress every ten seconds, which suits a log file better than a bar does."""

    def __init__(self) -> None:
        self.due = time.monotonic() + 10

    def __call__(self, done: int, total: int | None) -> None:
        if time.monotonic() >= self.due:
            self.due = time.monotonic() + 10
            log.info("%d of about %s records", done, total or "?")


def main() -> int:
    parser = argparse.ArgumentParser(description="Load files and folders into a canondb database.")
    parser.add_argument("database", help="a SQLite file, a postgresql:// URL or an http:// URL")
    parser.add_argument("paths", nargs="+", help="files or folders")
    parser.add_argument("--workers", type=int, help="one a core by default")
    parser.add_argument("--index", action="append", default=[], metavar="LEVEL")
    parser.add_argument("--rejects", metavar="OUT", help="write the rejects here, as JSON Lines")
    args = parser.parse_args()

    # The workers' records, RDKit's included, come to this handler too.
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(name)s: %(message)s")

    failed = False
    with canondb.connect(args.database) as db:
        for path in args.paths:
            try:
                # In place of a path, any iterable of (structure, name, data) will do.
                report = db.ingest(
                    path, workers=args.workers, index=args.index, progress=ProgressLog()
                )
            except canondb.CanonDBError as error:
                log.error("%s", error)  # Whatever was read before the error is stored.
                failed = True
            else:
                log.info("%s: %s", path, report)

        stats = db.stats()
        log.info("%d distinct structures in %d records", stats.graphs, stats.records)
        if args.rejects:
            with open(args.rejects, "w", encoding="utf-8") as out:
                for reject in db.rejects():
                    print(json.dumps(reject.to_json()), file=out)
    return 2 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
