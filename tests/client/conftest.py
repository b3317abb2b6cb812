from tests.server.conftest import db, http, plain_surroundings, server, settings  # noqa: F401
