"""Search trees in Graphviz's DOT language."""

import textwrap
from collections.abc import Iterator, Sequence

from canondb.search.observers import Path, TreeRecord, spell_cells, spell_cycles

_FILL = {
    "inner node": "#ffffff",
    "best leaf": "#57bb6b",
    "once the best leaf": "#d3ecd0",
    "leaf equal to the best": "#cfe3f7",
    "worse leaf": "#e2cdb5",
    "pruned by an invariant": "#f6b9b4",
    "experimental path": "#eeeeee",
    "pruned by automorphisms": "#dccbf0",
    "automorphism": "#fff2b3",
}
_LEAF_KINDS = {
    "best": "once the best leaf",
    "equal": "leaf equal to the best",
    "worse": "worse leaf",
}
_SPELLED_VERTICES = 16


def draw_trees(trees: Sequence[TreeRecord]) -> str:
    """Return one picture of all the trees, with a legend. Edges carry the input's vertices."""
    swatches = [f'<td bgcolor="{fill}">{kind}</td>' for kind, fill in _FILL.items()]
    rows = "".join(f"<tr>{''.join(swatches[i : i + 3])}</tr>" for i in range(0, len(swatches), 3))
    omitted = sum(tree.omitted for tree in trees)
    if omitted:
        rows += f'<tr><td colspan="3" border="0">{omitted:,} later nodes are left out</td></tr>'
    lines = [
        'graph [fontname="Helvetica", fontsize=11, rankdir=LR, nodesep=0.12, ranksep=0.35,',
        f'    label=<<table border="0" cellborder="1" cellspacing="4">{rows}</table>>]',
        'node [fontname="Helvetica", fontsize=10, shape=box, style="filled,rounded", height=0.25]',
        'edge [fontname="Helvetica", fontsize=10, arrowsize=0.6]',
        *(line for index, tree in enumerate(trees) for line in _statements(f"t{index}", tree)),
    ]
    return "digraph search {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


def _statements(prefix: str, tree: TreeRecord) -> Iterator[str]:
    def name(path: Path) -> str:
        return f"{prefix}n{tree.nodes[path].number}"

    def box(identifier: str, label: str, kind: str, more: str = "") -> str:
        return f'{identifier} [label="{label}", fillcolor="{_FILL[kind]}", tooltip="{kind}"{more}]'

    parents = {path[:-1] for path, node in tree.nodes.items() if path and node.outcome != "probe"}
    for path, node in tree.nodes.items():
        small = len(tree.vertices) <= _SPELLED_VERTICES
        cells = spell_cells(node.cells, tree.vertices) if small else f"{len(node.cells)} cells"
        yield box(name(path), f"{node.number}: {cells}", _kind(tree, path))
        if path and path[:-1] in tree.nodes:
            on_best_path = tree.best is not None and tree.best[: len(path)] == path
            style = "bold" if on_best_path else "dashed" if node.outcome == "probe" else "solid"
            vertex = tree.vertices[path[-1]]
            yield f"{name(path[:-1])} -> {name(path)} [label={vertex}, style={style}]"
        unbuilt = sorted(tree.vertices[v] for v in node.target if (*path, v) not in tree.nodes)
        if unbuilt and path in parents and not tree.omitted:
            label = " ".join(map(str, unbuilt)) if len(unbuilt) <= 8 else f"{len(unbuilt)} children"
            yield box(f"{name(path)}p", label, "pruned by automorphisms")
            yield f"{name(path)} -> {name(path)}p [style=dotted]"
    for index, (path, images, source) in enumerate(tree.automorphisms):
        if path in tree.nodes:
            cycles = textwrap.shorten(spell_cycles(images, tree.vertices), 48, placeholder=" ...")
            yield box(
                f"{prefix}a{index}",
                f"{source}: {cycles}",
                "automorphism",
                ", shape=note, style=filled",
            )
            yield f"{name(path)} -> {prefix}a{index} [style=dotted, arrowhead=none]"


def _kind(tree: TreeRecord, path: Path) -> str:
    node = tree.nodes[path]
    if path == tree.best:
        return "best leaf"
    if node.outcome == "worse":
        return "pruned by an invariant"
    if node.leaf:
        return _LEAF_KINDS[node.leaf]
    return "experimental path" if node.outcome == "probe" else "inner node"
