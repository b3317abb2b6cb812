"""The routes under /v1. A route's docstring is its description in OpenAPI."""

from canondb.server.api import ingest, listing, lookup, maintenance, status, writing

ROUTERS = [module.router for module in (lookup, writing, ingest, listing, maintenance, status)]
