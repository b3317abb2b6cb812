from tests.cli.conftest import run  # noqa: F401
from tests.test_database import db, targets  # noqa: F401
