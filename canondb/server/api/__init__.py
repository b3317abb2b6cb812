"""The routes under /v1. A route's docstring is its description in OpenAPI."""

from canondb.server.api import (
    changes,
    copying,
    editions,
    ingest,
    keys,
    listing,
    lookup,
    maintenance,
    registry,
    status,
)

_MODULES = lookup, keys, changes, registry, ingest, editions, listing, maintenance, copying, status
ROUTERS = [module.router for module in _MODULES]
