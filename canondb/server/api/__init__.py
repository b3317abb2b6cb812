"""The routes under /v1. A route's docstring is its description in OpenAPI."""

from canondb.server.api import (
    changes,
    editions,
    ingest,
    listing,
    lookup,
    maintenance,
    registry,
    status,
)

ROUTERS = [
    module.router
    for module in (lookup, changes, editions, ingest, listing, maintenance, registry, status)
]
