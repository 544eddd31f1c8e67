"""Random well-typed queries: some from the whole grammar, and some in and around the shapes that have rewrites.

A rewrite goes wrong where one of its conditions is just not met, and the grammar alone seldom gets that close.
"""

from random import Random

from .checker import SPANS, Scope, check
from .functions import INTEGERS
from .grammar import BOOLEANS, FAMILIES, HOME, TEXTS, Family, Grammar, Maker
from .idioms import Idioms
from .model import INT, NUMBERS, IllTyped, require
from .schemas import Schema
from .syntax import COMPARISONS, Node, call, dot, literal, name, pipe, tag

MIN_NODES, MAX_NODES = 5, 150
SHAPED_SHARE = 0.5
IDIOM_SHARE = 0.25


def generate(schema: Schema, random: Random) -> Node:
    generator = Shapes if random.random() < SHAPED_SHARE else Grammar
    idiom = random.random() < IDIOM_SHARE
    while True:
        try:
            query = Idioms(random).query() if idiom else generator(random).query(Scope(schema))
            check(query, Scope(schema))
        except IllTyped:
            continue
        if MIN_NODES <= sum(1 for _ in query.walk()) <= MAX_NODES:
            return query


class Shapes(Grammar):
    """Short paths, folded into one value for each parent."""

    def query(self, scope: Scope) -> Node:
        return self.choose(scope, {
            "report": (6, lambda: self.report(scope)),
            "nested report": (3, lambda: self.compose(scope, self.parents(scope), lambda inner: self.relative(
                inner, self.pick(self.report, lambda where: pipe(self.report(where), "frame"))))),
            "two distinct counts": (1.5, lambda: self.distinct_counts(scope)),
            "ancestors": (1.5, lambda: self.ancestors(scope)),
            "moving window": (2, lambda: self.compose(scope, self.relationship(scope), lambda inner: self.fold(
                inner, self.path(inner, self.moving(inner, -1))))),
            "risky branch": (3, lambda: self.risky_branch(scope)),
            "cut join": (1, lambda: self.cut_join(scope)),
            "one fold": (1, lambda: self.fold(scope, self.path(scope, self.origin(scope)))),
        })

    def parents(self, scope: Scope) -> Node:
        node = self.relationship(scope)
        if self.chance(0.25):
            node = self.compose(scope, node, self.pick(self.relationship, lambda inner: self.single(inner, 0)))
        if self.chance(0.25):
            node = self.step(scope, 0, node)
        if self.chance(0.35):
            node = self.group(scope, 0, node, self.pick("group", "group", "group", "rollup", "cube"))
        return node

    def report(self, scope: Scope) -> Node:
        """Parents that are filtered or sorted by some folds, and show others of the same origin."""
        node = self.parents(scope)
        inner = scope.at(check(node, scope).type)
        favourite = self.origin(inner)

        def folded(where: Scope) -> Node:
            return self.fold(where, self.path(where, favourite if self.chance(0.8) else self.origin(where)))

        def test() -> Node:
            value = self.relative(inner, folded)
            if check(value, inner).type in BOOLEANS:
                return self.pick(value, call("not", value))
            return call(self.pick(*COMPARISONS), value, self.alike(inner, 0, value))

        def field() -> Node:
            value = self.relative(inner, folded)
            return self.conditional(inner, 0, value) if self.chance(0.1) else value

        if self.chance(0.25):
            node = pipe(node, "filter", test())
        if self.chance(0.1):
            node = pipe(node, "sort", self.directed(self.relative(inner, folded)))
        if self.chance(0.1):
            node = pipe(node, self.pick("take", "skip"), self.limit(scope, 0))
        node = pipe(node, "select", tag("own", self.key(inner, 0)), *self.fields(self.several(field)))
        return self.afterwards(scope, node) if self.chance(0.35) else node

    def afterwards(self, scope: Scope, source: Node) -> Node:
        """A step that could be moved ahead of the folds, were it not for what they see."""
        inner, own = scope.at(check(source, scope).type), name("own")
        return self.choose(scope, {
            "late filter": (3, lambda: pipe(source, "filter", call(
                self.pick(*COMPARISONS), own, self.alike(inner, 0, own)))),
            "late cut": (2, lambda: pipe(self.pick(source, pipe(source, "sort", own)), "take", self.limit(scope, 0))),
            "late step": (2, lambda: self.step(scope, 0, source)),
        })

    def risky_branch(self, scope: Scope) -> Node:
        def branch(where: Scope) -> Node:
            source = self.path(where, self.origin(where))
            if self.chance(0.3):
                source = call("append", source, self.alike(where, 0, source))
            source = self.step(where, self.pick(0, 1), source)
            return self.pick(source, self.fold(where, source))

        if self.chance(0.15):
            return self.risky(scope, branch)
        return self.compose(scope, self.parents(scope), lambda inner: call("record", tag(
            "own", self.risky(inner, branch))) if self.chance(0.5) else self.risky(inner, branch))

    def distinct_counts(self, scope: Scope) -> Node:
        groups = self.group(scope, 0, self.relationship(scope), "group")
        inner = scope.at(check(groups, scope).type)
        members = name(inner.input.fields[-1].name)
        counts = [call("count", call("unique", self.compose(inner, members, lambda where: self.key(where, 0))))
                  for _ in range(2)]
        return pipe(groups, "select", *self.fields([*counts, self.fold(inner, members)][self.pick(0, 0, 1):]))

    def ancestors(self, scope: Scope) -> Node:
        def test(inner: Scope) -> Node:
            chain = self.path(inner, self.connect(inner, 0))
            if self.chance(0.5):
                return self.pick(call("exists", chain), call("count", chain), self.fold(inner, chain))
            return call(self.pick("any", "all"), self.compose(inner, chain, lambda end: self.scalar(end, 0, BOOLEANS)))

        return self.compose(scope, self.relationship(scope), lambda inner: self.relative(inner, test, 0.6))

    def cut_join(self, scope: Scope) -> Node:
        """The first few rows of a join whose order is that of its left side alone."""
        def step(inner: Scope) -> Node:
            node = self.path(inner, self.relationship(inner))
            if self.chance(0.5):  # a subquery on the left side, below which the cut could be moved
                node = pipe(node, "take", call("count", self.relationship(inner)))
            return pipe(node, "take", literal(1))

        node = self.compose(scope, self.relationship(scope), step)
        node = pipe(node, self.pick("take", "skip"), self.limit(scope, 0))
        return self.pick(node, call("count", node))

    def relative(self, scope: Scope, body: Maker, probability: float = 0.35) -> Node:
        """The body, often with something of its input's as a parameter."""
        if not self.chance(probability):
            return body(scope)
        label, value = f"P{next(self.serial)}", self.key(scope, 0)
        return pipe(body(scope.given(label, check(value, scope))), "given", tag(label, value))

    def origin(self, scope: Scope) -> Node:
        return self.choose(scope, {
            "relationship": (5, lambda: self.relationship(scope)),
            "members": (6 * (scope.input.kind == "record"), lambda: self.relationship(scope)),
            "flow": (4, lambda: self.flow(scope, 0, self.pick("around", *SPANS))),
            "moving": (2, lambda: self.moving(scope, 0)),
            "connect": (3, lambda: self.connect(scope, 0)),
            "class": (1.5, lambda: self.compose(scope, HOME, self.relationship)),
            "via link": (2, lambda: self.compose(scope, self.single(scope, 0), self.relationship)),
        })

    def path(self, scope: Scope, node: Node) -> Node:
        if scope.parameters and self.chance(0.7):
            node = self.then(scope, node, self.match_parameter)
        for _ in range(self.pick(0, 0, 1, 1, 2)):
            node = self.then(scope, node, lambda source, inner: self.choose(scope, {
                "filter": (4, lambda: pipe(source, "filter", self.scalar(inner, 0, BOOLEANS))),
                "sort": (2, lambda: pipe(source, "sort", self.directed(self.key(inner, 0)))),
                "reverse": (1, lambda: pipe(source, "reverse")),
                "cut": (1.5, lambda: pipe(source, self.pick("take", "take", "skip"), self.limit(scope, 0))),
                "link": (1.5, lambda: dot(source, self.single(inner, 0))),
                "fork": (2, lambda: dot(source, self.relationship(inner))),
                "any step": (1, lambda: self.step(scope, 0, source)),
                "totals": (1, lambda: self.group(scope, 0, source, self.pick("group", "rollup"))),
            }))
        return node

    def match_parameter(self, source: Node, inner: Scope) -> Node:
        parameter = self.pick(*inner.parameters)
        operand = self.named(inner, lambda query: query.type == parameter.type and query.op != "parameter")
        return pipe(source, "filter", call(self.pick("=", "=", "!=", *COMPARISONS), operand, name(parameter.name)))

    def fold(self, scope: Scope, source: Node) -> Node:
        inner = scope.at(check(source, scope).type)
        require(check(source, scope).plural)

        def column(*families: Family) -> Node:
            family = self.pick(*families)
            if INT in family and self.chance(0.2):  # a flow that crosses parents
                return dot(source, Node("cast", (call("count", self.flow(inner, 0, self.pick(*SPANS))),), "int"))
            return dot(source, self.scalar(inner, 0, family))

        def in_order() -> Node:
            node = column((INT,), TEXTS)
            if self.chance(0.4):
                node = pipe(node, self.pick("sort", "reverse"))
            return call("array_agg", node) if check(node, scope).type == INT else call("string_agg", node, literal(","))

        def membership(among: Node) -> Node:
            return call("in", self.alike(scope, 0, pipe(among, "first")), among)

        def values() -> Node:
            return source if self.chance(0.3) else column(*FAMILIES)

        return self.choose(scope, {
            "count": (2, lambda: call("count", source)),
            "count distinct": (2.5, lambda: call("count", call("unique", dot(source, self.key(inner, 0))))),
            "number": (3, lambda: call(self.pick("sum", "sum", "mean"), column(NUMBERS, INTEGERS))),
            "extreme": (1.5, lambda: call(self.pick("max", "min"), column(NUMBERS, TEXTS))),
            "exists": (1.5, lambda: call("exists", source)),
            "quantifier": (2.5, lambda: call(self.pick("any", "all"), column(BOOLEANS))),
            "in": (1.5, lambda: membership(self.pick(source, values()))),
            "in order": (2, in_order),
            "end": (2, lambda: pipe(values(), self.pick("first", "last"))),
            "list": (2, values),
            "other": (1, lambda: self.aggregate(scope, 0, self.pick(*FAMILIES))),
        })
