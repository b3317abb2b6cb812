from tests.ingest.conftest import _no_survivors, faults  # noqa: F401
