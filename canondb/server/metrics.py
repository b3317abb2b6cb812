"""The server's Prometheus metrics, and its log of requests."""

import logging
import time

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from canondb.results import IngestReport

log = logging.getLogger(__name__)

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "DELETE"})
#: What nginx logs for a client that left before its answer.
_ABANDONED = 499


class Metrics:
    """One server's metrics. No label comes from a client, so their number is bounded."""

    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.requests = self._counter("requests", "Requests answered.", "method", "route", "status")
        self.lookups = self._counter("lookups", "Items looked up.", "outcome")
        self.writes = self._counter("writes", "Inputs stored.", "outcome")
        self.hard = self._counter("hard_searches", "Items that went to the workers for hard ones.")
        self.seconds = Histogram(
            "canondb_request_seconds",
            "Time to answer a request.",
            ["route"],
            buckets=_SECONDS,
            registry=self.registry,
        )
        self.under_way = self._gauge("requests_under_way", "Requests being answered.")
        self.stored = self._gauge("stored", "What the database holds.", "kind")

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(f"canondb_{name}", text, labels, registry=self.registry)

    def _gauge(self, name: str, text: str, *labels: str) -> Gauge:
        return Gauge(f"canondb_{name}", text, labels, registry=self.registry)

    def count_writes(self, report: IngestReport) -> None:
        self.writes.labels("new").inc(report.new)
        self.writes.labels("duplicate").inc(report.duplicates)
        self.writes.labels("rejected").inc(report.rejected)


class Measuring:
    """Middleware that counts and times requests.

    It logs the route and never the URL, which may hold a confidential structure or a token.
    """

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()
        status = _ABANDONED

        async def observed(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        self._metrics.under_way.inc()
        try:
            await self._app(scope, receive, observed)
        finally:
            seconds = time.perf_counter() - started
            method = scope["method"] if scope["method"] in _METHODS else "other"
            route = getattr(scope.get("route"), "path", "none")
            self._metrics.under_way.dec()
            self._metrics.requests.labels(method, route, status).inc()
            self._metrics.seconds.labels(route).observe(seconds)
            log.info("%s %s %d %.1f ms", method, route, status, seconds * 1000)
