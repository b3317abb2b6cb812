"""Reading a form back."""

from canondb import _kernel
from canondb.graph import Graph


def graph_of(form: bytes) -> Graph:
    """Return the canonical graph that `form` spells."""
    return Graph.from_native(_kernel.read_form(bytes(form)))
