"""The meaning of a query, by lists and loops.

A query is applied to its whole input flow, and gives a list of outputs for each input.
"""

from collections.abc import Callable, Iterable
from decimal import Decimal, localcontext
from itertools import product
from typing import Any, NamedTuple

from .checker import GROUPINGS, NEIGHBOURS, SPANS
from .model import RANKS, Bag, Entity, Keeper, Link, Query, Record, Table, Unspecified, bare, only, order_of, present

MAX_VALUES = 20000  # that all the parts of a query may give between them
VOID_VALUE = Record([])


class Input(NamedTuple):
    value: Any
    parameters: dict[str, list[Any]]


Flow = list[Input]
Outputs = list[Any]


def interpret(query: Query) -> Outputs:
    with localcontext(prec=1000):
        return _Interpreter().run(query, [Input(VOID_VALUE, {})])[0]


class _Interpreter:
    def __init__(self) -> None:
        self.values_left = MAX_VALUES

    def run(self, query: Query, flow: Flow) -> list[Outputs]:
        results = self.evaluate(query, flow)
        self.values_left -= len(results) + sum(map(len, results))
        if self.values_left < 0:
            raise Unspecified("too many values")
        return results

    def evaluate(self, query: Query, flow: Flow) -> list[Outputs]:
        op, args = query.op, query.args
        if op in SPANS + NEIGHBOURS + RANKS:
            return self.read_flow(query, flow)
        if op in (".", "filter", "sort", "select", "let", "unique by", *GROUPINGS):
            return self.per_value(query, flow)
        match op:
            case "frame":
                return [self.run(args[0], [each])[0] for each in flow]
            case "connect":
                return [self.connect(args[0], each) for each in flow]
            case "given":
                for label, value in zip(query.detail, args[1:]):
                    flow = _like([flow], [Input(each.value, each.parameters | {label: outputs})
                                          for each, outputs in zip(flow, self.run(value, flow))])
                return self.run(args[0], flow)
            case "if":
                return self.choose(args[0], args[1:], flow)
        if not args:
            return [_primitive(query, each) for each in flow]
        return [_combine(query, *operands) for operands in zip(*(self.run(arg, flow) for arg in args))]

    def per_value(self, query: Query, flow: Flow) -> list[Outputs]:
        """The other arguments have as their flow the outputs of the first, across all parents."""
        sources = self.run(query.args[0], flow)
        inner = _like([flow, *sources],
                      [Input(value, each.parameters) for each, values in zip(flow, sources) for value in values])
        rows = zip(*[self.run(arg, inner) for arg in query.args[1:]])
        return [_reshape(query, values, [next(rows) for _ in values]) for values in sources]

    def read_flow(self, query: Query, flow: Flow) -> list[Outputs]:
        if len(flow) ** 2 > 10 * MAX_VALUES:
            raise Unspecified("too many values")
        columns = [self.run(key, flow) for key in query.args]
        keys = [_key(query.args, [column[position] for column in columns]) for position in range(len(flow))]
        if query.op in RANKS:
            return [[_rank(query, keys, position, isinstance(flow, Bag))] for position in range(len(flow))]
        results = []
        for position, key in enumerate(keys):
            peers = _like([flow], [each.value for each, other in zip(flow, keys) if other == key])
            if query.op != "around" and isinstance(peers, Bag) and len(peers) > 1:
                raise Unspecified("a place in an unordered flow")
            place = keys[:position].count(key)
            results.append({"around": peers, "before": peers[:place + 1], "after": peers[place:],
                            "previous": peers[:place][-1:], "next": peers[place + 1:][:1]}[query.op])
        return results

    def connect(self, step: Query, start: Input) -> Outputs:
        reached: dict[Any, Any] = {}
        pending = [start.value]
        while pending:
            for value in self.run(step, [Input(pending.pop(), start.parameters)])[0]:
                if order_of(value) not in reached:
                    reached[order_of(value)] = value
                    pending.append(value)
        return sorted(reached.values(), key=order_of) if step.plural else list(reached.values())

    def choose(self, condition: Query, branches: tuple[Query, ...], flow: Flow) -> list[Outputs]:
        choices = [0 if only(outputs) else 1 for outputs in self.run(condition, flow)]
        results: list[Outputs] = [[] for _ in flow]
        for number, branch in enumerate(branches):
            # A branch sees the whole flow. One that does not look is spared the inputs on which it could fail.
            sees_all = branch.reads_flow()
            positions = [position for position, choice in enumerate(choices) if sees_all or choice == number]
            for position, outputs in zip(positions, self.run(branch, _like([flow], [flow[n] for n in positions]))):
                if choices[position] == number:
                    results[position] = outputs
        return results


def _rank(query: Query, keys: list[tuple[Any, ...]], position: int, unordered: bool) -> int | Decimal:
    divisions, tiles = query.detail
    by_place = query.op in ("row_number", "ntile") or divisions == len(query.args)
    rivals = [key for key in keys if key[:divisions] == keys[position][:divisions]]
    if by_place and unordered and rivals.count(keys[position]) > 1:
        raise Unspecified("a place in an unordered flow")
    ahead = sum(rival < keys[position] for rival in rivals) + by_place * keys[:position].count(keys[position])
    match query.op:
        case "dense_rank" if not by_place:
            return 1 + sum(rival < keys[position] for rival in set(rivals))
        case "percent_rank":
            return Decimal(ahead) / max(len(rivals) - 1, 1)
        case "cume_dist":
            return Decimal(ahead + (1 if by_place else rivals.count(keys[position]))) / len(rivals)
        case "ntile":
            return sorted(place % int(tiles) + 1 for place in range(len(rivals)))[ahead]
    return ahead + 1


def _primitive(query: Query, current: Input) -> Outputs:
    value, detail = bare(current.value), query.detail
    match query.op:
        case "here":
            return [current.value]
        case "kept":
            kept: Outputs = current.value.kept[detail]
            return kept
        case "total":
            return [value.totals[detail]]
        case "home":
            return [VOID_VALUE]
        case "constant":
            return present(*detail)
        case "parameter":
            return current.parameters[detail]
        case "column":
            return present(value.cells[detail])
        case "field":
            outputs: Outputs = value.fields[detail]
            return outputs
        case "class":
            return _entities(detail, lambda _: True)
    assert query.op == "link"
    return _follow(detail, value)


def _follow(link: Link, entity: Entity) -> Outputs:
    sources = _follow(link.to_junction, entity) if link.to_junction else [entity]
    wanted = [[source.cells[column] for column in link.columns] for source in sources]
    wanted = [key for key in wanted if None not in key]
    return _entities(link.target, lambda row: [row.cells[each] for each in link.target_columns] in wanted)


def _entities(table: Table, wanted: Callable[[Entity], bool]) -> Outputs:
    rows = list(filter(wanted, table.rows))
    return sorted(rows, key=order_of) if table.key or len(rows) < 2 else Bag(rows)


def _combine(query: Query, first: Outputs, *rest: Outputs) -> Outputs:
    """A combinator whose arguments all have its own input."""
    match query.op:
        case "key":
            return first
        case "count":
            return [len(first)]
        case "exists":
            return [bool(first)]
        case "aggregate":
            if query.detail.strict and not first:
                return []
            values = list(map(bare, _ordered(first) if query.detail.reads_order else first))
            return present(query.detail.apply(values, *map(only, rest)))
        case "function":
            return _apply(query, (first, *rest))
        case "in":
            among = set(map(order_of, rest[0]))
            return _like([first], [order_of(value) in among for value in first])
        case "append":
            return _concatenate([first, *rest])
        case "unique" | "union":
            return _distinct(_concatenate([first, *rest]))
        case "intersect" | "except":
            among = set(map(order_of, rest[0]))
            return _distinct([value for value in first if (order_of(value) in among) == (query.op == "intersect")])
        case "reverse":
            return _like([first], first[::-1])
        case "first" if not rest:
            return _ordered(first)[:1]
        case "last" if not rest:
            return _ordered(first)[-1:]
    count = only(rest[0])
    if count is None:
        return first
    if count < 0:
        raise Unspecified("a negative count")
    values = _ordered(first) if 0 < count < len(first) else first
    ends = {"skip": slice(count, None), "last": slice(max(len(values) - count, 0), None)}
    return _like([values], values[ends.get(query.op, slice(count))])


def _distinct(values: Outputs) -> Outputs:
    return sorted({order_of(value): value for value in values}.values(), key=order_of)


def _apply(query: Query, operands: tuple[Outputs, ...]) -> Outputs:
    function = query.detail
    choices = [list(map(bare, outputs)) if arg.plural else [only(outputs)]
               for arg, outputs in zip(query.args, operands)]
    results = [function.apply(*values) for values in product(*choices) if not (function.strict and None in values)]
    if function.plural:
        results = _concatenate(results)
    return _like(operands, present(*results))


def _reshape(query: Query, values: Outputs, rows: list[tuple[Outputs, ...]]) -> Outputs:
    """A per-value combinator. Each value has a row, of what the other arguments give for it."""
    match query.op:
        case ".":
            return _like([values], _concatenate([row[0] for row in rows]))
        case "filter":
            return _like([values], [value for value, row in zip(values, rows) if only(row[0])])
        case "select":
            return _like([values], [Record(list(row)) for row in rows])
        case "let":
            return _like([values], [Keeper(bare(value), getattr(value, "kept", {}) | {query.detail: row[0]})
                                    for value, row in zip(values, rows)])
        case "sort" | "unique by":
            ties: dict[Any, Outputs] = {}
            for value, row in zip(values, rows):
                ties.setdefault(_key(query.args[1:], row), []).append(value)
            parts = [_like([values], ties[key]) for key in sorted(ties)]
            return _concatenate(parts) if query.op == "sort" else [_ordered(part)[0] for part in parts]
    return _group(query, values, rows)


def _group(query: Query, values: Outputs, rows: list[tuple[Outputs, ...]]) -> Outputs:
    keys = query.args[1:]
    # For each kind of group, which keys it sums over.
    totals = [summed for summed in product((False, True), repeat=len(keys))
              if query.op == "cube" or not any(summed) or (query.op == "rollup" and list(summed) == sorted(summed))]
    after_missing = (2,)
    groups: dict[Any, list[Outputs]] = {}
    if query.op != "group":
        groups[(after_missing,) * len(keys)] = [[] for _ in range(len(keys) + 1)]
    for summed in totals:
        for value, row in zip(values, rows):
            place = tuple(after_missing if total else part for total, part in zip(summed, _key(keys, row)))
            fields = groups.setdefault(place, [[] if total else part for total, part in zip(summed, row)] + [[]])
            fields[-1].append(value)
    return [Record([*groups[place][:-1], _like([values], groups[place][-1])],
                   totals=tuple(part == after_missing for part in place)) for place in sorted(groups)]


def _key(keys: tuple[Query, ...], row: Iterable[Outputs]) -> tuple[Any, ...]:
    return tuple(order_of(only(outputs), key.detail) for key, outputs in zip(keys, row))


def _concatenate(parts: list[Outputs]) -> Outputs:
    return _like(parts, [value for part in parts for value in part])


def _like(sources: Iterable[list[Any]], values: list[Any]) -> list[Any]:
    """The values, in an order that is only as well specified as that of the lists they come from."""
    return Bag(values) if len(values) > 1 and any(isinstance(source, Bag) for source in sources) else values


def _ordered(values: Outputs) -> Outputs:
    if isinstance(values, Bag) and any(value != values[0] for value in values):
        raise Unspecified("the order of a table with no key")
    return values
