"""Indexes, checks and upgrades. Each is resumable, so asking again does no harm."""

from collections.abc import Callable
from functools import partial

from fastapi import Request, Response

from canondb.arguments import index_name
from canondb.identify.salts import checked_salts
from canondb.results import Result
from canondb.rules import Salt
from canondb.server import schemas
from canondb.server.api.common import JOB, backend_of, new_router, parse, takes, url_of
from canondb.server.jobs import Job
from canondb.server.responses import reply

router = new_router("maintenance")

_post = partial(router.post, response_class=Response, responses=JOB)


@_post("/indexes", openapi_extra=takes(schemas.Indexing))
async def index(request: Request) -> Response:
    """Make a level available for lookups. The level "name" indexes the records' names."""
    backend = backend_of(request)
    backend.require_writable()
    asked = parse(schemas.Indexing, await request.body())
    return _job(request, asked, partial(backend.db.index, index_name(asked.level)))


@router.delete("/indexes/{level}")
async def drop_index(request: Request, level: str) -> Response:
    """Delete the index of a level."""
    backend = backend_of(request)
    backend.require_writable()
    await backend.write(backend.db.drop_index, level)
    return reply({"dropped": index_name(level)})


@router.get("/salts", response_model=schemas.HouseList)
async def list_salts(request: Request) -> Response:
    """Return the house list of counter-ions and solvents."""
    backend = backend_of(request)
    keyer = await backend.read(backend.db.current_keyer)
    return reply({"salts": [salt._asdict() for salt in keyer.rules.salts]})


@_post("/salts", openapi_extra=takes(schemas.Salting))
async def store_salts(request: Request) -> Response:
    """Replace the house list of counter-ions and solvents, and rebuild the indexes that use it."""
    backend = backend_of(request)
    backend.require_writable()
    asked = parse(schemas.Salting, await request.body())
    salts = [Salt(entry.text, entry.is_solvent) for entry in asked.salts]
    return _job(request, asked, lambda **work: backend.db.store_salts(checked_salts(salts), **work))


@_post("/rejects/retry", openapi_extra=takes(schemas.Work))
async def retry_rejects(request: Request) -> Response:
    """Try the rejects again."""
    backend = backend_of(request)
    backend.require_writable()
    asked = parse(schemas.Work, await request.body() or b"{}")
    return _job(request, asked, backend.db.retry_rejects)


@_post("/verify", openapi_extra=takes(schemas.Work))
async def verify(request: Request) -> Response:
    """Compute every key again from its original, and check all counts and references."""
    asked = parse(schemas.Work, await request.body() or b"{}")
    return _job(request, asked, backend_of(request).db.verify)


@_post("/upgrade", openapi_extra=takes(schemas.Upgrading))
async def upgrade(request: Request) -> Response:
    """Re-key the database, if the rules or RDKit's version has changed or `force` is set."""
    backend = backend_of(request)
    backend.require_writable()
    asked = parse(schemas.Upgrading, await request.body() or b"{}")
    return _job(request, asked, partial(backend.db.upgrade, force=asked.force, reject=asked.reject))


def _job(request: Request, asked: schemas.Work, method: Callable[..., Result]) -> Job:
    backend = backend_of(request)
    highest = backend.db.limits
    limits = asked.limits(highest)

    def work(job: Job) -> Result:
        if (asked.memory or 0) > highest.memory or (asked.timeout or 0) > highest.timeout:
            job.warn(
                f"The server limits a search to {highest.memory / 2**20:g}M and "
                f"{highest.timeout:g} s. For more, name the database by its path or SQL URL, or "
                "start the server with a higher --memory or --timeout."
            )
        return method(
            workers=backend.lanes.workers,
            memory=limits.memory,
            timeout=limits.timeout,
            progress=job.progress,
        )

    return Job(backend, url_of(request), work)
