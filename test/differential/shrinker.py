"""Makes a failing query small."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from .syntax import INFIX, Node, dot, literal, name

LEAVES = (name("here"), literal(1), literal(True), literal("a"), name("id"), name("name"), name("person"), name("team"))


def shrink(query: Node, fails: Callable[[Node], bool]) -> Node:
    """`fails` has to be false for a query that is not well typed."""
    tried = {str(query)}
    while True:
        for candidate in sorted(_simpler(query), key=_size):
            if _size(candidate) < _size(query) and str(candidate) not in tried:
                tried.add(str(candidate))
                if fails(candidate):
                    query = candidate
                    break
        else:
            return query


def _size(query: Node) -> tuple[int, int]:
    nodes = list(query.walk())
    return len(nodes), sum(not node.args and node not in LEAVES for node in nodes)


def _simpler(node: Node) -> Iterator[Node]:
    """Each query that differs from this one in one place."""
    yield from LEAVES
    for position, arg in enumerate(node.args):
        before, after = node.args[:position], node.args[position + 1:]
        yield from arg.walk()
        if node.op not in (*INFIX, ".", "chain") and len(node.args) > 1:
            yield replace(node, args=before + after)
        for simpler in _simpler(arg):
            yield replace(node, args=(*before, simpler, *after))
    if node.op in ("select", "filter", "sort", "group", "define"):
        for arg in node.args[1:]:
            yield dot(node.args[0], arg.args[0] if arg.op == "tag" else arg)
