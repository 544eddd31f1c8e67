"""Random well-typed queries, from the whole grammar.

A production proposes a query, and the checker has the last word: a proposal that it refuses is drawn again.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from itertools import count
from random import Random
from typing import TypeVar

from .checker import NEIGHBOURS, OUTER, PARAMETERS, PER_VALUE, SET_OPERATIONS, SPANS, STAR, Scope, check, name_of
from .functions import INTEGERS
from .model import ARRAY, BOOLEAN, DATE, INT, NULL, NUMBERS, NUMERIC, TEXT, VOID, IllTyped, Query, Type, require
from .schemas import VALUES
from .syntax import COMPARISONS, INFIX, Node, call, dot, literal, name, parse, pipe, tag

MAX_CHOICES = 200  # of a production, in one query

T = TypeVar("T")
Family = tuple[Type, ...]  # types that can be compared with each other
Maker = Callable[[Scope], Node]
Productions = dict[str, tuple[float, Callable[[], Node]]]  # each with its weight

TEXTS, BOOLEANS, DATES = (TEXT,), (BOOLEAN,), (DATE,)
FAMILIES = (NUMBERS, NUMBERS, NUMBERS, INTEGERS, INTEGERS, INTEGERS, TEXTS, TEXTS, BOOLEANS, BOOLEANS, DATES)
HERE, HOME = name("here"), name("home")


def _as_outer(node: Node, label: str, levels: int = 0) -> Node:
    """The query with `outer` in the place of a parameter that holds the input of its top combinator."""
    if node.op == "name" and node.value.removeprefix("$") == label:
        require(levels > 0)
        return parse(".".join([str(OUTER)] * levels))
    return replace(node, args=tuple(_as_outer(arg, label, levels + (n > 0 and node.op in PER_VALUE))
                                    for n, arg in enumerate(node.args)))


class Grammar:
    """Each method makes a query with the scope's input. `depth` is how much further it may nest."""

    def __init__(self, random: Random) -> None:
        self.random = random
        self.serial = count(1)
        self.choices_left = MAX_CHOICES
        # Each query has its own favourite productions, which makes rare pairings common.
        self.taste: dict[str, float] = defaultdict(lambda: self.pick(0.1, 0.5, 1, 1, 1, 4))
        # Rewrites match plain shapes, so some queries keep more to the common productions.
        self.plainness = self.pick(1, 1.4, 2)
        # Rewrites look for a part that is used twice, so earlier parts are offered again.
        self.earlier: dict[tuple[str, Type], list[Node]] = {}
        # Inside a branch: makers of integers that are zero or negative only where it is not chosen.
        self.risks: list[Maker] = []

    def query(self, scope: Scope) -> Node:
        depth = self.pick(1, 2, 2, 2, 3, 3, 4)
        return self.choose(scope, {
            "sequence": (3, lambda: self.sequence(scope, depth + 1)),
            "report": (6, lambda: self.then(scope, self.sequence(scope, self.pick(0, 1, depth)),
                                            lambda source, inner: self.select(source, inner, depth))),
            "any value": (2, lambda: self.value(scope, depth + 1)),
        })

    def pick(self, *options: T) -> T:
        return self.random.choice(options)

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def several(self, make: Callable[[], Node]) -> list[Node]:
        return [make() for _ in range(self.pick(1, 1, 1, 2, 2, 3))]

    def apply(self, op: str, *args: Node) -> Node:
        return Node(op, args, piped=op not in INFIX and self.chance(0.2))

    def choose(self, scope: Scope, productions: Productions, wanted: Callable[[Query], bool] = lambda _: True) -> Node:
        self.choices_left -= 1
        require(self.choices_left > 0)
        weights = [weight and weight ** self.plainness * self.taste[label]
                   for label, (weight, _) in productions.items()]
        for _, produce in self.random.choices(list(productions.values()), weights, k=4):
            try:
                node = produce()
                if wanted(check(node, scope)):
                    return node
            except IllTyped:
                pass
        raise IllTyped

    def remember(self, role: str, scope: Scope, node: Node) -> Node:
        self.earlier.setdefault((role, scope.input), []).append(node)
        return node

    def recall(self, role: str, scope: Scope) -> Node:
        require((role, scope.input) in self.earlier)
        return self.pick(*self.earlier[role, scope.input])

    def then(self, scope: Scope, source: Node, finish: Callable[[Node, Scope], Node]) -> Node:
        return finish(source, scope.at(check(source, scope).type))

    def compose(self, scope: Scope, source: Node, step: Maker) -> Node:
        return self.then(scope, source, lambda _, inner: dot(source, step(inner)))

    def named(self, scope: Scope, wanted: Callable[[Query], bool]) -> Node:
        """A name in scope. Aliases and given values are favoured, having been made to be used."""
        local = {each.name for each in scope.parameters} | dict(scope.input.aliases).keys()
        labels = [label for label, query in scope.names.items() if wanted(query)]
        require(bool(labels))
        rare = (*PARAMETERS, "home", "sheet", "note", "peers", "elder", "payroll", "running")
        weights = [5 if label in local else 0.25 if label in rare else 1 for label in labels]
        label = self.random.choices(labels, weights)[0]
        require(label not in PARAMETERS or self.chance(0.3))
        return parse("$" * (label.isupper() and scope.names[label].op != "field" and self.chance(0.3)) + label)

    def wrappers(self, scope: Scope, depth: int, make: Maker) -> Productions:
        """The combinators that can go around any query."""
        return {
            "frame": (0.4 * (depth > 0), lambda: pipe(make(scope), "frame")),
            "given": (0.7 * (depth > 0), lambda: self.given(scope, depth - 1, make)),
            "if": (0.4 * (depth > 0), lambda: self.conditional(scope, depth - 1, make(scope))),
            "risky if": (0.3 * (depth > 0), lambda: self.risky(scope, make)),
        }

    def value(self, scope: Scope, depth: int) -> Node:
        return self.choose(scope, {
            "scalar": (5, lambda: self.scalar(scope, depth, self.pick(*FAMILIES))),
            "aggregate": (4 * (depth > 0), lambda: self.aggregate(scope, depth, self.pick(NUMBERS, *FAMILIES))),
            "column": (1.5, lambda: self.column(scope, depth, self.pick(*FAMILIES))),
            "nested": (1.5, lambda: self.sequence(scope, depth)),
            "single": (1, lambda: self.single(scope, depth)),
            "attribute": (1, lambda: self.named(scope, lambda query: query.type != NULL)),
            "jsonb": (0.4, lambda: call("to_jsonb", self.pick(self.single, self.sequence)(scope, depth - 1))),
            "share": (0.5 * (depth >= 0), lambda: self.rank(scope, depth, self.pick("percent_rank", "cume_dist"))),
            "median": (0.3, lambda: self.apply("median", self.column(scope, depth - 1, INTEGERS))),
            "array": (0.2, lambda: self.apply("array_agg", self.column(scope, depth - 1, (INT,)))),
        })

    def sequence(self, scope: Scope, depth: int) -> Node:
        node = self.source(scope, depth)
        for _ in range(self.pick(0, 0, 1, 1, 1, 2, 2, 3) if depth > 0 else 0):
            node = self.step(scope, depth - 1, node)
        return self.remember("sequence", scope, node)

    def relationship(self, scope: Scope) -> Node:
        return self.named(scope, lambda query: query.plural and query.op != "constant")

    def source(self, scope: Scope, depth: int) -> Node:
        deeper, inside, relationship = depth > 0, scope.input != VOID, self.relationship
        return self.remember("source", scope, self.choose(scope, {
            "relationship": (12, lambda: relationship(scope)),
            "same source": (8 * inside, lambda: self.recall("source", scope)),
            "same sequence": (3 * inside, lambda: self.recall("sequence", scope)),
            "via link": (2 * inside, lambda: self.compose(scope, self.single(scope, 0), relationship)),
            "two steps": (2, lambda: self.compose(scope, relationship(scope), relationship)),
            "flow": (5 if inside else 0.1, lambda: self.flow(scope, depth - 1, self.pick(*SPANS))),
            "moving": (1.5 * inside, lambda: self.moving(scope, depth - 1)),
            "class": (0.7 * inside, lambda: self.compose(scope, HOME, relationship)),
            "join": (1.5 * inside, lambda: self.join(scope, depth - 1)),
            "connect": (2 * inside, lambda: self.connect(scope, depth - 1)),
            "set function": (0.7 * inside, lambda: call(self.pick("halves", "pairs"), self.scalar(scope, 0, (INT,)))),
            "not plural": (0.4, lambda: self.single(scope, depth - 1)),
            "append": (0.7 * deeper, lambda: self.then(scope, self.sequence(scope, depth - 1), lambda first, _: call(
                "append", first, *self.several(lambda: self.alike(scope, depth - 1, first))))),
            "sets": (0.8 * deeper, lambda: self.then(scope, self.sequence(scope, depth - 1), lambda first, _: call(
                self.pick(*SET_OPERATIONS), first, self.alike(scope, depth - 1, first)))),
            "outer": (3 * inside, lambda: self.with_outer(scope, depth - 1)),
            "scalars": (1 * deeper, lambda: self.column(scope, depth - 1, self.pick(*FAMILIES))),
        } | self.wrappers(scope, depth, lambda where: self.sequence(where, depth - 1))))

    def step(self, scope: Scope, depth: int, source: Node) -> Node:
        inner = scope.at(check(source, scope).type)

        def sort() -> Node:
            return pipe(source, "sort", *self.several(lambda: self.directed(self.key(inner, depth))))

        return self.choose(scope, {
            "filter": (6, lambda: pipe(source, "filter", self.scalar(inner, depth + self.pick(0, 1), BOOLEANS))),
            "guarded filter": (0.6, lambda: self.guarded_filter(source, inner)),
            "sort": (2.5, sort),
            "sort values": (0.5, lambda: pipe(self.pick(source, pipe(source, "desc")), "sort")),
            "top": (2, lambda: pipe(sort(), "take", self.limit(scope, depth))),
            "take": (1.5, lambda: pipe(source, "take", self.limit(scope, depth))),
            "skip": (1, lambda: pipe(source, "skip", self.limit(scope, depth))),
            "reverse": (1, lambda: pipe(source, "reverse")),
            "unique": (1.2, lambda: self.apply("unique", source)),
            "unique by": (1, lambda: pipe(source, "unique", *self.several(
                lambda: self.directed(self.key(inner, depth))))),
            "few": (0.8, lambda: pipe(source, self.pick("first", "last"), self.limit(scope, depth))),
            "without": (0.4, lambda: pipe(source, "without", self.named(
                inner, lambda query: query.op in ("column", "field")))),
            "let": (2, lambda: self.let(scope, depth, source)),
            "select": (2.5, lambda: self.select(source, inner, depth)),
            "define": (1.2, lambda: self.define(source, inner, depth)),
            "group": (3, lambda: self.group(scope, depth, source, "group")),
            "rollup": (1, lambda: self.group(scope, depth, source, "rollup")),
            "cube": (0.4, lambda: self.group(scope, depth, source, "cube")),
            "navigate": (3, lambda: dot(source, self.named(inner, lambda query: query.type.kind != "null" and (
                query.plural or query.type.kind != "scalar")))),
            "descend": (2, lambda: dot(source, self.sequence(inner, depth))),
            "compose": (1, lambda: dot(source, self.value(inner, depth))),
            "framed": (0.6, lambda: pipe(source, "frame")),
        })

    def group(self, scope: Scope, depth: int, source: Node, op: str) -> Node:
        inner = scope.at(check(source, scope).type)
        keys = self.several(lambda: self.directed(self.key(inner, depth)))
        return pipe(source, op, *self.fields(keys, name_of(source)))

    def fields(self, queries: list[Node], taken: str | None = None) -> list[Node]:
        """Tags the queries, but for some of those that have a name of their own."""
        labels, fields = {taken}, []
        for query in queries:
            try:
                label = name_of(query)
                require((label is None or label not in labels) and self.chance(0.5))
                labels.add(label)
                fields.append(query)
            except IllTyped:
                fields.append(tag(f"f{next(self.serial)}", query))
        return fields

    def select(self, source: Node, inner: Scope, depth: int) -> Node:
        values = self.several(lambda: self.value(inner, depth))
        if self.chance(0.5):
            values.insert(0, self.value(inner, self.pick(0, depth)))
        fields = self.fields(values)
        if self.chance(0.1):
            replaced = self.named(inner, lambda query: query.op in ("column", "field"))
            fields = [tag(f"f{next(self.serial)}", value) for value in values[1:]]
            fields += [STAR, tag(self.pick(replaced.value, f"f{next(self.serial)}"), values[0])]
            self.random.shuffle(fields)
        return pipe(source, "select", *fields)

    def let(self, scope: Scope, depth: int, source: Node) -> Node:
        """Mostly of something that reads the flow, and with a step after it that changes the flow."""
        inner = scope.at(check(source, scope).type)
        value = self.choose(inner, {
            "kept rank": (2, lambda: self.rank(inner, 0, "row_number")),
            "kept flow": (2, lambda: self.flow(inner, 0, self.pick(*SPANS, *NEIGHBOURS))),
            "kept count": (2, lambda: call("count", self.flow(inner, 0, self.pick(*SPANS)))),
            "kept value": (3, lambda: self.value(inner, max(depth, 1))),
        })
        node = pipe(source, "let", tag(f"k{next(self.serial)}", value))
        return self.step(scope, depth, node) if self.chance(0.7) else node

    def with_outer(self, scope: Scope, depth: int) -> Node:
        label = f"P{next(self.serial)}"
        bound = scope.given(label, check(HERE, scope))
        source = self.compose(scope, HOME, self.relationship) if self.chance(0.3) else self.sequence(scope, depth)
        inner = bound.at(check(source, scope).type)
        theirs = dot(name(label), self.key(scope, 0)) if self.chance(0.7) else name(label)
        test = call(self.pick(*COMPARISONS), self.alike(inner, 0, theirs), theirs)
        node = self.pick(pipe(source, "filter", test), pipe(source, "filter", test), self.step(bound, depth, source),
                         pipe(source, "let", tag(f"k{next(self.serial)}", theirs)))
        require(node.op in PER_VALUE)
        return _as_outer(node, label)

    def rank(self, scope: Scope, depth: int, op: str) -> Node:
        args = self.several(lambda: self.directed(self.key(scope, depth - 1))) if self.chance(0.8) else []
        if self.chance(0.4):
            args.insert(self.pick(0, len(args)), tag("by", self.pick(HOME, *[self.key(scope, depth - 1)] * 4)))
        return call(op, *[literal(self.pick(1, 2, 3))] * (op == "ntile"), *args)

    def define(self, source: Node, inner: Scope, depth: int) -> Node:
        aliases = []
        for _ in range(self.pick(1, 1, 2)):
            aliases.append(tag(f"d{next(self.serial)}", self.value(inner, max(depth, 1))))
            inner = inner.at(check(call("define", HERE, aliases[-1]), inner).type)
        return pipe(source, "define", *aliases)

    def given(self, scope: Scope, depth: int, body: Maker) -> Node:
        bindings = []
        for _ in range(self.pick(1, 1, 2)):
            label, value = f"P{next(self.serial)}", self.value(scope, depth)
            bindings.append(tag(label, value))
            scope = scope.given(label, check(value, scope))
        return pipe(body(scope), "given", *bindings)

    def conditional(self, scope: Scope, depth: int, branch: Node) -> Node:
        branches = [branch]
        if self.chance(0.75):
            branches.append(self.alike(scope, depth, branch) if self.chance(0.75) else literal(None))
        earlier = [self.scalar(scope, depth, BOOLEANS), self.alike(scope, depth, branch)] if self.chance(0.25) else []
        return call("if", *earlier, self.scalar(scope, depth, BOOLEANS), *self.random.sample(branches, len(branches)))

    def alike(self, scope: Scope, depth: int, model: Node) -> Node:
        """A query of the model's type, which is plural only if the model is."""
        query = check(model, scope)
        for family in FAMILIES:
            if query.type in family:
                return (self.column if query.plural and self.chance(0.7) else self.scalar)(scope, depth, family)
        inner = scope.at(query.type)

        def fit(node: Node) -> Node:
            return node if query.plural else pipe(node, self.pick("first", "last"))

        return self.choose(scope, {
            "alike name": (3, lambda: self.named(scope, lambda other: other.type == query.type)),
            "alike sequence": (2, lambda: fit(self.sequence(scope, depth))),
            "alike class": (2 * (query.type.kind == "entity"), lambda: fit(
                self.step(scope, depth, dot(HOME, name(query.type.name))))),
            "alike filtered": (2, lambda: pipe(model, "filter", self.scalar(inner, depth, BOOLEANS))),
            "alike moved": (2, lambda: dot(model, fit(self.flow(inner, depth, self.pick(*SPANS, *NEIGHBOURS))))),
        }, lambda other: other.type == query.type and other.plural <= query.plural)

    def flow(self, scope: Scope, depth: int, op: str) -> Node:
        return name(op) if self.chance(0.5) else call(op, *self.several(lambda: self.key(scope, depth))[:2])

    def moving(self, scope: Scope, depth: int) -> Node:
        """The few values next to the current one."""
        span = self.pick("before", "after")
        node = self.flow(scope, depth, span)
        if self.chance(0.9 if span == "before" else 0.1):
            node = pipe(node, "reverse")
        for op in self.pick(["take"], ["take"], ["skip"], ["skip", "take"], ["skip", "take"], ["take", "skip"]):
            node = pipe(node, op, self.limit(scope, depth))
        return node

    def join(self, scope: Scope, depth: int) -> Node:
        """The values of a sequence that match something of the input's."""
        label, value = f"P{next(self.serial)}", self.key(scope, depth)
        outer = scope.given(label, check(value, scope))
        source = self.compose(outer, HOME, lambda where: self.sequence(where, depth)) if self.chance(0.7) \
            else self.sequence(outer, depth)
        inner = outer.at(check(source, outer).type)
        operands = [self.alike(inner, 0, name(label)), name(label)]
        condition = call(self.pick("=", "=", "=", *COMPARISONS), *self.random.sample(operands, 2))
        if self.chance(0.3):
            condition = call(self.pick("&", "&", "|"), condition, self.scalar(inner, 1, BOOLEANS))
        node = pipe(source, "filter", condition)
        return pipe(self.step(outer, depth, node) if self.chance(0.3) else node, "given", tag(label, value))

    def connect(self, scope: Scope, depth: int) -> Node:
        def link(where: Scope, target: Type | None) -> Node:
            return self.named(where, lambda query: query.op in ("link", "stored") and target in (None, query.type))

        def cycle() -> Node:
            return call("%", call("+", HERE, literal(self.pick(1, 2))), literal(self.pick(3, 4)))

        step = self.choose(scope, {
            "own link": (6, lambda: link(scope, scope.input)),
            "round trip": (2, lambda: self.compose(scope, link(scope, None), lambda inner: link(inner, scope.input))),
            "other step": (0.5, lambda: self.alike(scope, depth, self.pick(HERE, call("append", HERE)))),
            "cycle": (2 * (scope.input == INT), cycle),
        })
        return call("connect", self.step(scope, depth, step) if self.chance(0.25) else step)

    def limit(self, scope: Scope, depth: int) -> Node:
        return self.choose(scope, {
            "fixed limit": (8, lambda: literal(self.pick(0, 1, 1, 1, 2, 2, 2, 3, 4))),
            "bound limit": (1, lambda: self.pick(name("N"), name("$N"), name("NONE"), literal(None))),
            "computed limit": (2, lambda: call("abs", self.scalar(scope, depth, INTEGERS))),
        })

    def directed(self, key: Node) -> Node:
        direction = self.pick(None, None, None, None, "desc", "desc", "asc")
        return pipe(key, direction) if direction else key

    def key(self, scope: Scope, depth: int) -> Node:
        return self.remember("key", scope, self.choose(scope, {
            "named key": (6, lambda: self.named(scope, lambda query: not query.plural and query.op != "constant")),
            "same key": (1.5, lambda: self.recall("key", scope)),
            "scalar key": (4, lambda: self.scalar(scope, depth, self.pick(*FAMILIES))),
            "compound key": (1, lambda: self.single(scope, depth)),
        }, lambda query: not query.plural and scope.can_order(query.type)))

    def single(self, scope: Scope, depth: int) -> Node:
        """Mostly an entity or a record, and never plural."""
        deeper = depth > 0

        def link(where: Scope) -> Node:
            return self.named(where, lambda query: not query.plural and query.type.kind in ("entity", "record"))

        return self.choose(scope, {
            "link": (8, lambda: link(scope)),
            "function": (0.4 * (depth >= 0), lambda: call("halve", self.scalar(scope, depth - 1, (INT,)))),
            "two links": (1.5, lambda: self.compose(scope, link(scope), link)),
            "end": (3 if deeper else 0.3, lambda: pipe(self.sequence(scope, depth), self.pick("first", "last"))),
            "neighbour": (1.2 * (depth >= 0), lambda: self.flow(scope, depth - 1, self.pick(*NEIGHBOURS))),
            "record": (deeper, lambda: call("record", *self.fields(self.several(
                lambda: self.value(scope, depth - 1))))),
            "single step": (2 * deeper, lambda: self.step(scope, depth - 1, self.single(scope, depth - 1))),
        } | self.wrappers(scope, depth, lambda where: self.single(where, depth - 1)), lambda query: not query.plural)

    def column(self, scope: Scope, depth: int, family: Family) -> Node:
        """A sequence of scalars."""
        def path(within: int) -> Node:
            return self.compose(scope, self.sequence(scope, within),
                                lambda inner: self.scalar(inner, self.pick(0, 0, within), family))

        def lifted() -> Node:
            operands = NUMBERS if family == BOOLEANS and self.chance(0.7) else family
            ops = COMPARISONS if family == BOOLEANS else ("+", "*") if INT in family else ("||", "greatest")
            pair = [self.column(scope, depth - 1, operands), self.scalar(scope, depth - 1, operands)]
            op = self.pick(*ops, "coalesce", *(("&", "|") if operands == BOOLEANS else ()))
            return call(op, *self.random.sample(pair, 2))

        def series() -> Node:
            ends = self.scalar(scope, 0, family), self.scalar(scope, depth - 1, family)
            steps = [self.pick(literal(2), call("negate", literal(1)))] if self.chance(0.5) else []
            return call("generate_series", *ends, *steps)

        def arrays(where: Scope) -> Node:
            return self.named(where, lambda query: query.type == ARRAY)

        integers, deeper = INT in family, depth > 0
        return self.choose(scope, {
            "path": (10, lambda: path(depth)),
            "distinct": (1.5, lambda: self.apply("unique", path(depth - 1))),
            "column step": (1.5 * deeper, lambda: self.step(scope, depth - 1, path(depth - 1))),
            "lifted": ((5 if family == BOOLEANS else 1) * deeper, lifted),
            "named column": (1, lambda: self.named(scope, lambda query: query.plural and query.type in family)),
            "list": (0.4, lambda: call("list", *self.several(lambda: self.scalar(scope, 0, family)))),
            "plural in": (0.5 * (family == BOOLEANS), lambda: self.membership(scope, depth, path(depth - 1))),
            "series": (0.4 * integers, series),
            "unnest": (0.6 * integers, lambda: call("unnest", arrays(scope) if self.chance(0.5) else self.compose(
                scope, self.source(scope, 0), arrays))),
        }, lambda query: query.type in family)

    def scalar(self, scope: Scope, depth: int, family: Family) -> Node:
        """A scalar that is not plural."""
        def attribute(where: Scope) -> Node:
            return self.named(where, lambda query: not query.plural and query.type in family)

        deeper = depth > 0
        return self.choose(scope, {
            "named scalar": (8 if family != BOOLEANS else 3, lambda: attribute(scope)),
            "linked scalar": (2, lambda: self.compose(scope, self.single(scope, min(depth, 0)), attribute)),
            "constant": (0.4 * (family != DATES), lambda: self.constant(family)),
            "test": (8 * (family == BOOLEANS), lambda: self.condition(scope, depth)),
            "summary": (5 if deeper else 0.3 * (depth == 0), lambda: self.aggregate(scope, depth, family)),
            "operation": (3 * deeper, lambda: self.operation(scope, depth - 1, family)),
            "through": (2 * deeper, lambda: self.compose(
                scope, self.single(scope, depth - 1), lambda inner: self.scalar(inner, depth, family))),
            "rank": (1.2 * (INT in family and depth >= 0), lambda: self.rank(
                scope, depth, self.pick("rank", "dense_rank", "row_number", "ntile"))),
            "risk": (12 * bool(self.risks), lambda: self.take_risk(scope, family)),
            "guarded": (0.5 * deeper * (INT in family), lambda: self.guarded(scope, depth - 1)),
        } | self.wrappers(scope, depth, lambda where: self.scalar(where, depth - 1, family)),
            lambda query: not query.plural and query.type in family)

    def constant(self, family: Family) -> Node:
        if family == DATES:
            day = self.pick(1, 2, 3)
            return self.pick(call("make_date", literal(2020), literal(1), literal(day)),
                             Node("typed", (literal(f"2020-01-0{day}"),), "date"))
        value = self.pick(*VALUES[NUMERIC if NUMERIC in family and self.chance(0.2) else family[0]])
        return call("negate", literal(-value)) if family[0] == INT and value < 0 else literal(value)

    def aggregate(self, scope: Scope, depth: int, family: Family) -> Node:
        def over(op: str, values: Family, *others: Node) -> Node:
            return self.apply(op, self.column(scope, depth - self.pick(0, 1), values), *others)

        def sequence() -> Node:
            return self.sequence(scope, depth - self.pick(0, 1))

        integers, truths = INT in family, family == BOOLEANS
        return self.choose(scope, {
            "count": (5 * integers, lambda: self.apply("count", sequence())),
            "count values": (1.5 * integers, lambda: over("count", self.pick(*FAMILIES))),
            "count distinct": (2 * integers, lambda: call("count", call("unique", self.compose(
                scope, sequence(), lambda inner: self.key(inner, 0))))),
            "sum": (4 * integers, lambda: over("sum", family)),
            "mean": (2 * (NUMERIC in family), lambda: over("mean", family)),
            "extreme": (3 * (not truths), lambda: over(self.pick("max", "min"), family)),
            "end value": (1.5, lambda: over(self.pick("first", "last"), family)),
            "exists": (4 * truths, lambda: self.apply("exists", sequence())),
            "quantifier": (5 * truths, lambda: over(self.pick("any", "any", "all", "all", "bool_or"), family)),
            "bit_or": (0.2 * integers, lambda: over("bit_or", INTEGERS)),
            "percentile": (0.3 * (not truths), lambda: over("percentile_disc", family, literal(Decimal("0.5")))),
            "string_agg": (2 * (family == TEXTS), lambda: over(
                "string_agg", family, self.pick(literal(","), self.scalar(scope, 0, family)))),
        })

    def condition(self, scope: Scope, depth: int) -> Node:
        family = self.pick(*FAMILIES)

        def operand() -> Node:
            return self.scalar(scope, self.pick(0, depth) if depth > 0 else depth - 1, family)

        def other() -> Node:
            return self.constant(family) if self.chance(0.5) else operand()

        def same(model: Node) -> Node:
            return call(self.pick("=", "!=", *COMPARISONS), model, self.alike(scope, depth - 1, model))

        def ancestor() -> Node:
            chain = self.connect(scope, depth - 1)
            if self.chance(0.5):
                return call("any", dot(chain, self.scalar(scope, depth - 1, BOOLEANS)))
            return call("any", call("=", dot(chain, operand()), other()))

        def truth() -> Node:
            return self.scalar(scope, depth - 1, BOOLEANS)

        deeper = depth > 0
        return self.choose(scope, {
            "compare": (8, lambda: call(self.pick(*COMPARISONS), operand(), other())),
            "chain": (0.4, lambda: Node("chain", (other(), operand(), other()), (self.pick("<", "<="), "<="))),
            "match": (0.2, lambda: call("~", self.scalar(scope, depth - 1, TEXTS), self.constant(TEXTS))),
            "like": (0.4, lambda: call(self.pick("like", "not like", "ilike"), self.scalar(scope, depth - 1, TEXTS),
                                       literal(self.pick("a%", "_", "%B")))),
            "between": (0.4, lambda: call("between", operand(), other(), other())),
            "among": (0.5, lambda: call("among", operand(), other(), other())),
            "is null": (0.6 * (depth >= 0), lambda: call(
                self.pick("is null", "is not null"), self.key(scope, depth - 1))),
            "is distinct": (0.6, lambda: call(
                self.pick("is distinct from", "is not distinct from"), operand(), other())),
            "same": (1.6 * (depth >= 0), lambda: same(self.single(scope, depth - 1))),
            "in": (2 * (depth >= 0), lambda: self.membership(scope, depth, self.key(scope, depth - 1))),
            "ancestor": (1.5 * deeper, ancestor),
            "logic": (3 * deeper, lambda: call(self.pick("&", "|"), truth(), truth())),
            "not": (1.5 * deeper, lambda: call("not", self.scalar(scope, depth, BOOLEANS))),
        })

    def membership(self, scope: Scope, depth: int, value: Node) -> Node:
        if self.chance(0.1):
            return call("in", value, self.named(scope, lambda query: query.type == ARRAY))
        return call("in", value, self.alike(scope, depth - 1, call("append", value)))

    def operation(self, scope: Scope, depth: int, family: Family) -> Node:
        def of(operands: Family = family) -> Node:
            return self.scalar(scope, depth, operands)

        def cast(operands: Family, target: str) -> Node:
            return Node("cast", (of(operands),), target)

        integers, texts = INT in family, family == TEXTS
        return self.choose(scope, {
            "coalesce": (2, lambda: call("coalesce", of(), of())),
            "greatest": (0.7, lambda: call(self.pick("greatest", "least"), of(), of())),
            "arithmetic": (5 * integers, lambda: call(self.pick("+", "-", "*"), of(), of())),
            "divide": (2 * integers, lambda: call(self.pick("/", "÷", "%", "div"), of(), literal(self.pick(2, 3)))),
            "sign": (integers, lambda: call(self.pick("negate", "abs"), of())),
            "nullif": (0.5 * integers, lambda: call("nullif", of((INT,)), of((INT,)))),
            "length": (0.5 * integers, lambda: self.apply("length", of(TEXTS))),
            "cardinality": (0.3 * integers, lambda: call("cardinality", self.named(scope, lambda q: q.type == ARRAY))),
            "to int": (0.5 * integers, lambda: cast(self.pick(NUMBERS, BOOLEANS), "int")),
            "to numeric": (0.3 * integers, lambda: cast(NUMBERS, "numeric")),
            "round": (0.3 * integers, lambda: self.apply("round", of((NUMERIC,)))),
            "date part": (0.6 * integers, lambda: call(
                self.pick("year", "quarter", "month", "week", "day"), of(DATES))),
            "extract": (0.2 * integers, lambda: Node("extract", (of(DATES),), "day")),
            "collate": (0.6 * texts, lambda: call("collate", of(), literal("C"))),
            "to text": (texts, lambda: cast(INTEGERS, "text")),
            "concatenate": (3 * texts, lambda: call(self.pick("||", "concat"), of(), of())),
            "upper": (texts, lambda: self.apply("upper", of())),
            "left": (texts, lambda: self.apply("left", of(), of((INT,)))),
        })

    def guarded(self, scope: Scope, depth: int) -> Node:
        """An `if` with a branch that would fail where it is not chosen."""
        label = f"P{next(self.serial)}"
        value = self.scalar(scope, depth, INTEGERS)
        require(check(value, scope).contains(("column", "field", "count")))  # a negative constant fails to compile
        bound = self.chance(0.4)
        risk = name(label) if bound else value
        inner = scope.given(label, check(value, scope)) if bound else scope
        branch = self.choose(inner, {
            "quotient": (3, lambda: call(self.pick("÷", "%", "/"), self.scalar(inner, depth, INTEGERS), risk)),
            "quotients": (2 * bound, lambda: call("sum", self.compose(
                inner, self.sequence(inner, depth), lambda where: call("÷", self.scalar(where, 0, INTEGERS), risk)))),
            "risky take": (1, lambda: call("count", pipe(self.sequence(inner, depth), "take", risk))),
        })
        node = self.pick(call("if", call(">", risk, literal(0)), branch),
                         call("if", call("<=", risk, literal(0)), literal(0), branch))
        return pipe(node, "given", tag(label, value)) if bound else node

    def risky(self, scope: Scope, make: Maker) -> Node:
        """An `if` with any branch, which would fail at any depth for the inputs that do not choose it."""
        label = f"P{next(self.serial)}"
        value = self.pick(literal(0), self.scalar(scope, 0, INTEGERS), self.scalar(scope, 1, INTEGERS))
        inner = scope.given(label, check(value, scope))
        never = self.chance(0.4)

        def parameter(where: Scope) -> Node:
            require(any(each.name == label for each in where.parameters))
            return name(label)

        def anything(where: Scope) -> Node:
            return self.pick(literal(0), self.named(where, lambda query: not query.plural and query.type in INTEGERS))

        earlier = {role: list(nodes) for role, nodes in self.earlier.items()}
        self.risks.append(anything if never else parameter)
        try:
            branch = make(inner)
        finally:
            self.risks.pop()
            self.earlier = earlier  # no part of it is safe elsewhere
        require(not check(branch, inner).reads_flow())  # that takes in the inputs that do not choose it
        bound = literal(10 ** 6 if never else 0)
        node = self.pick(call("if", call(">", name(label), bound), branch),
                         call("if", call("not", call(">", call("coalesce", name(label), bound), bound)), literal(None),
                              branch))
        return pipe(node, "given", tag(label, value))

    def take_risk(self, scope: Scope, family: Family) -> Node:
        risk = self.pick(*self.risks)(scope)
        dividend = self.pick(literal(6), self.named(scope, lambda query: not query.plural and query.type in INTEGERS)
                             if self.chance(0.5) else literal(60))
        number = call(self.pick("÷", "%"), dividend, risk)
        if self.chance(0.15):
            number = call("count", pipe(self.source(scope, 0), self.pick("take", "skip"), call("-", risk, literal(1))))
        if family == BOOLEANS:
            return call(self.pick("=", "<", ">"), self.scalar(scope, -1, INTEGERS), number)
        return Node("cast", (number,), "text") if family == TEXTS else number

    def guarded_filter(self, source: Node, inner: Scope) -> Node:
        """A filter that would fail on the values that the one before it drops."""
        divisor = self.named(inner, lambda query: query.op in ("column", "field") and query.type in INTEGERS)
        quotient = call(self.pick("÷", "%", "/"), self.scalar(inner, 0, INTEGERS), divisor)
        return pipe(pipe(source, "filter", call("!=", divisor, literal(0))), "filter", call("<", quotient, literal(2)))
