from tests.display.browser import browser, page  # noqa: F401
