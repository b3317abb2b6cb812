from tests.server.conftest import db, plain_surroundings, server, settings  # noqa: F401
