"""Importing optional dependencies."""

import importlib
from types import ModuleType

from canondb.errors import MissingExtraError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra of canondb provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module}, which cannot be imported ({error}). "
            f"Install canondb's '{extra}' extra: in its checkout, run pip install '.[{extra}]'."
        ) from error
