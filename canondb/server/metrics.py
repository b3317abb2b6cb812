"""The server's Prometheus metrics."""

import logging
import os
from functools import cache

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
    multiprocess,
    values,
)
from prometheus_client.core import GaugeMetricFamily

from canondb.results import IngestReport, Stats

log = logging.getLogger(__name__)

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
_SHARED = "PROMETHEUS_MULTIPROC_DIR"


def share_through(folder: str) -> None:
    """Make the processes that are forked from now on add up their metrics, in files."""
    os.environ[_SHARED] = folder
    values.ValueClass = values.get_value_class()  # type: ignore[no-untyped-call]


def forget(pid: int) -> None:
    """Stop counting the requests that a dead process had under way."""
    multiprocess.mark_process_dead(pid)  # type: ignore[no-untyped-call]


class Metrics:
    """One server's metrics. No label comes from a client, so their number is bounded."""

    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        own = None if _SHARED in os.environ else self.registry
        if own is None:
            multiprocess.MultiProcessCollector(self.registry)  # type: ignore[no-untyped-call]
        ProcessCollector(registry=own)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"canondb_{name}", text, labels, registry=own)

        # Finding a metric by its labels takes longer than counting.
        self._requests = cache(
            counter("requests", "Requests answered.", "method", "route", "status").labels
        )
        self.lookups = cache(counter("lookups", "Items looked up.", "outcome").labels)
        self.writes = counter("writes", "Inputs stored.", "outcome").labels
        self.hard = counter("hard_searches", "Items that went to the workers for hard ones.")
        seconds = "canondb_request_seconds", "Time to answer a request.", ["route"]
        self._seconds = cache(Histogram(*seconds, buckets=_SECONDS, registry=own).labels)
        under_way = "canondb_requests_under_way", "Requests being answered."
        self.under_way = Gauge(*under_way, registry=own, multiprocess_mode="livesum")
        self._stats: Stats | None = None
        self.registry.register(self)

    def count_request(self, method: str, route: str, status: int, seconds: float) -> None:
        """Also log the route, but never the URL, which may hold a structure or a token."""
        self._requests(method, route, status).inc()
        self._seconds(route).observe(seconds)
        log.info("%s %s %d %.1f ms", method, route, status, seconds * 1000)

    def count_writes(self, report: IngestReport) -> None:
        self.writes("new").inc(report.new)
        self.writes("duplicate").inc(report.duplicates)
        self.writes("rejected").inc(report.rejected)

    def text(self, stats: Stats | None) -> bytes:
        """Return all metrics. The server's own matter most while its database gives no `stats`."""
        self._stats = stats
        return generate_latest(self.registry)

    def collect(self) -> list[GaugeMetricFamily]:
        stored = GaugeMetricFamily("canondb_stored", "What the database holds.", labels=["kind"])
        for kind in ("graphs", "records", "rejected") if self._stats else ():
            stored.add_metric([kind], getattr(self._stats, kind))
        return [stored]
