"""The notations in which a record's structure is stored. Their names are in databases for good."""

MOLECULE_SYNTAXES = frozenset(("smiles", "molblock", "inchi", "mol-json"))
#: Their graphs have attributes, of which some are chosen as labels.
ATTRIBUTED_SYNTAXES = frozenset(("node-link", "graphml", "gexf", "gml", "dot", "edge-list"))
GRAPH_SYNTAXES = frozenset(("graph6", "dimacs", "graph-json")) | ATTRIBUTED_SYNTAXES


def syntax_of(text: str) -> str:
    """Return "inchi", "molblock" or "smiles", by the look of `text`.

    >>> syntax_of("InChI=1S/CH4/h1H4"), syntax_of("CCO")
    ('inchi', 'smiles')
    """
    if "\n" in text and ("M  END" in text or "V2000" in text or "V3000" in text):
        return "molblock"
    return "inchi" if text.lstrip().startswith("InChI=") else "smiles"
