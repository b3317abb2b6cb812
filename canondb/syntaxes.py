"""The notations in which a record's structure is stored. Their names are in databases for good."""

MOLECULE_SYNTAXES = frozenset(("smiles", "molblock", "inchi", "mol-json"))
GRAPH_SYNTAXES = frozenset(("graph6", "dimacs", "node-link", "graphml", "graph-json"))
