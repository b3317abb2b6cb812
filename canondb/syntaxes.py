"""The notations in which a record's structure is stored. Their names are in databases for good."""

#: The same notations, where the chiral flag counts. It is stored with each record in this way.
_FLAGGED = {"smiles": "smiles-chiral-flag", "molblock": "molblock-chiral-flag"}
_UNFLAGGED = {flagged: plain for plain, flagged in _FLAGGED.items()}

MOLECULE_SYNTAXES = frozenset(("smiles", "molblock", "inchi", "mol-json", *_UNFLAGGED))
#: Their graphs have attributes, of which some are chosen as labels.
ATTRIBUTED_SYNTAXES = frozenset(("node-link", "graphml", "gexf", "gml", "dot", "edge-list"))
GRAPH_SYNTAXES = frozenset(("graph6", "dimacs", "graph-json")) | ATTRIBUTED_SYNTAXES


class Flagged(str):
    """A molecule's text, from a caller who wants its chiral flag read."""

    __slots__ = ()


def with_flag(syntax: str) -> str:
    """Return the syntax that reads the same texts, and their chiral flag if they have one."""
    return _FLAGGED.get(syntax, syntax)


def without_flag(syntax: str) -> str:
    """Undo `with_flag`."""
    return _UNFLAGGED.get(syntax, syntax)


def syntax_of(text: str) -> str:
    """Return "inchi", "molblock" or "smiles", by the look of `text`.

    >>> syntax_of("InChI=1S/CH4/h1H4"), syntax_of("CCO")
    ('inchi', 'smiles')
    """
    if "\n" in text and ("M  END" in text or "V2000" in text or "V3000" in text):
        syntax = "molblock"
    else:
        syntax = "inchi" if text.lstrip().startswith("InChI=") else "smiles"
    return with_flag(syntax) if isinstance(text, Flagged) else syntax
