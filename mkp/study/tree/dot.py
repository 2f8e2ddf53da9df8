"""A search tree in Graphviz's DOT language."""

from collections.abc import Iterable, Iterator

from mkp.study.tree.nodes import LOOKS, SearchTree, TreeNode

# Graphviz reads backslash sequences and HTML entities even within quotes.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})


def render(tree: SearchTree) -> str:
    heading = _label([tree.title, *tree.captions])
    statements = [
        f'graph [label={heading}, labelloc=t, ordering=out, fontname="Helvetica"]',
        'node [shape=box, style="rounded,filled", fontname="Helvetica", fontsize=11]',
        "edge [arrowhead=none]",
        *(statement for node in tree.nodes for statement in _statements(node)),
    ]
    return "digraph search {\n" + "".join(f"  {statement};\n" for statement in statements) + "}\n"


def _statements(node: TreeNode) -> Iterator[str]:
    look, name = LOOKS[node.outcome], f"n{node.number}"
    yield f'{name} [label={_label(node.lines)}, fillcolor="{look.fill}", color="{look.stroke}"]'
    for child in node.children:
        yield f"{name} -> n{child.number}"
    if node.is_cut_off:
        yield f"{name}_rest [shape=point, style=invis]"
        yield f"{name} -> {name}_rest [style=dashed]"


def _label(lines: Iterable[str]) -> str:
    return '"' + "\\n".join(line.translate(_ESCAPES) for line in lines) + '"'
