"""Results for people: drawings, notebook output and the duplicates report."""

from canondb.display.notebook import html_of
from canondb.display.report import write_report

__all__ = ["html_of", "write_report"]
