"""Resolves the names of a query and finds its type.

It accepts less than the extension does: a query whose meaning the manual leaves open counts as ill typed.
"""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache, reduce
from typing import Any

from .functions import AGGREGATES, FUNCTIONS, INTEGERS, row_comparison
from .model import (ARRAY, BIGINT, BOOLEAN, DATE, FLOAT, INT, JSON, NULL, NUMERIC, RANKS, TEXT, VOID, Field, Query,
                    Type, common_type, require)
from .schemas import FOREIGN_KEYS, STORED_FUNCTIONS, Schema
from .syntax import BINDINGS, COMPARISONS, Node, call, name, parse, tag

SPANS = ("around", "before", "after")
NEIGHBOURS = ("previous", "next")
SET_OPERATIONS = ("union", "intersect", "except")
GROUPINGS = ("group", "rollup", "cube")
KEEP_NAME = ("filter", "sort", "select", "define", "take", "skip", "first", "last", "reverse", "unique", "given",
             "frame", "asc", "desc", "cast", "let", "without", "collate", *GROUPINGS)
PER_VALUE = ("filter", "sort", "select", "let", "unique", *GROUPINGS)  # where `outer` is the combinator's input
RANK_TYPES = {"percent_rank": FLOAT, "cume_dist": FLOAT, "ntile": INT}
OUTER, STAR = name("outer"), name("*")
LITERAL_TYPES = {type(None): NULL, bool: BOOLEAN, int: INT, Decimal: NUMERIC, str: TEXT, date: DATE}

# The parameters that every query is given, as JSON.
PARAMETERS: dict[str, Any] = {"N": 2, "R": Decimal("1.5"), "S": "a", "YES": True, "NONE": None, "NS": [3, 1, 1],
                              "SS": ["b", "a"]}


def _constant(value: Any) -> Query:
    values = value if isinstance(value, list) else [value]
    return Query("constant", LITERAL_TYPES[type(values[0])], values is value, detail=values)


CONSTANTS = {"home": Query("home", VOID)} | {label: _constant(value) for label, value in PARAMETERS.items()}


class Scope:
    """What a query is checked in. It remembers its work, for the generator checks each part again as a query grows."""

    def __init__(self, schema: Schema, input_type: Type = VOID, parameters: tuple[Field, ...] = (),
                 outers: tuple[Type, ...] = ()) -> None:
        self.outers = outers  # the innermost last
        self.schema = schema
        self.input = input_type
        self.parameters = parameters
        # Both are by id(), and hold on to the object whose id that is.
        self.inner: dict[int, Scope] = {}
        self.checked: dict[int, tuple[Node, Query]] = {}

    def at(self, input_type: Type) -> "Scope":
        if id(input_type) not in self.inner:
            self.inner[id(input_type)] = Scope(self.schema, input_type, self.parameters, self.outers)
        return self.inner[id(input_type)]

    def given(self, label: str, value: Query) -> "Scope":
        require(value.type != NULL)
        return Scope(self.schema, self.input, (*self.parameters, Field(label, _plain(value.type), value.plural)),
                     self.outers)

    @cached_property
    def as_outer(self) -> "Scope":
        return Scope(self.schema, self.input, self.parameters, (*self.outers, _plain(self.input)))

    @cached_property
    def names(self) -> dict[str, Query]:
        """What each name means here. A later entry hides an earlier one."""
        names = {"here": Query("here", self.input)} | CONSTANTS
        for each in self.parameters:
            names[each.name] = Query("parameter", each.type, each.plural, detail=each.name)
        for index, each in enumerate(self.input.fields if self.input.kind == "record" else ()):
            names[each.name] = Query("field", each.type, each.plural, detail=index)
        if self.input.kind in ("void", "entity"):
            names |= _catalog_names(self.schema, self.input.name)
        return names | dict(self.input.aliases)

    def can_order(self, value_type: Type) -> bool:
        if value_type.kind == "record":
            return all(not each.plural and self.can_order(each.type) for each in value_type.fields)
        return value_type.kind != "jsonb" and value_type not in (VOID, NULL, JSON)


@lru_cache
def _catalog_names(schema: Schema, table: str) -> dict[str, Query]:
    """What an entity of the table has, or with no table, the classes."""
    if not table:
        return {label: Query("class", Type("entity", label), True, detail=each)
                for label, each in schema.tables.items()}
    names = {label: Query("column", each, detail=label) for label, each in schema.tables[table].columns.items()}
    for label, link in schema.links[table].items():
        names[label] = Query("link", Type("entity", link.target.name), link.plural, detail=link)
    for function in STORED_FUNCTIONS:
        if function.table == table:
            result = function.returns.removeprefix("SETOF ")
            result_type = Type("entity" if result in schema.tables else "scalar", result)
            names[function.name] = Query("stored", result_type, result != function.returns, detail=function)
    return names


def check(node: Node, scope: Scope) -> Query:
    if id(node) not in scope.checked:
        scope.checked[id(node)] = node, _check(node, scope)
    return scope.checked[id(node)][1]


def _link_for_key(values: Node, label: str, scope: Scope) -> Node | None:
    """Where a name can only be of the row that a key's column refers to: the values, with the link for the column."""
    if values.op == "." and values.args[1].op == "name" and values.args[1] != OUTER:
        last = _link_for_key(values.args[1], label, scope.at(check(values.args[0], scope).type))
        return last and Node(".", (values.args[0], last))
    column = scope.names.get(values.value) if values.op == "name" else None
    for key in FOREIGN_KEYS if column and column.op == "column" else ():
        if ((key.table, key.columns) == (scope.input.name, (values.value,)) and label not in scope.at(INT).names
                and scope.names[key.forward].op == "link" and label in scope.schema.tables[key.target].columns):
            return name(key.forward)
    return None


def _check(node: Node, scope: Scope) -> Query:
    op, args = node.op, node.args
    match op, args:
        case "literal", _:
            return _constant(node.value)
        case "name", _:
            return _look_up(node.value, scope)
        case ".", (first, step) if step == OUTER:
            levels = _outer_levels(node)
            require(levels > 0 or OUTER not in (first, *first.args[1:]))
            if levels:
                return _outer(scope, levels)
        case ".", (first, step) if step.op == "name" and (link := _link_for_key(first, step.value, scope)):
            return check(Node(".", (link, step)), scope)
        case "typed", (text,):
            return _constant(date.fromisoformat(text.value))
        case "extract", _:
            return check(Node("cast", (call(node.value, *args),), "numeric"), scope)
        case "between", (value, low, high):
            return check(Node("chain", (low, value, high), ("<=", "<=")), scope)
        case "among", (value, *items):
            require(len(items) > 1 and not any(check(arg, scope).plural for arg in args))
            return check(reduce(lambda a, b: call("|", a, b), (call("=", value, item) for item in items)), scope)
        case "is null" | "is not null", (value,):
            require(not check(value, scope).plural)
            return check(call("not", call("exists", value)) if op == "is null" else call("exists", value), scope)
        case "grouping", (key,):
            require(key.op == "name")
            return _look_up(f"grouping({key})", scope)
        case "if", (first_test, then, _, _, *_):
            return check(call(op, first_test, then, call(op, *args[2:])), scope)
        case "union" | "intersect" | "except", (_, _, *more):
            parts = [check(arg, scope) for arg in args]
            require((op == "union" or not more) and scope.can_order(_joined(parts)))
            return Query(op, _joined(parts), True, tuple(parts))
        case "cast", _:
            return _check_function(f"::{node.value}", args, scope)
        case "chain", (low, middle, high):
            require(not any(check(arg, scope).plural for arg in args))
            require(middle.op != "||")  # it draws a warning, since it reads as two conditions
            return check(call("&", call(node.value[0], low, middle), call(node.value[1], middle, high)), scope)
        case "&" | "|", (left, *rest) if left.op == op:  # written without brackets, a run is one operation
            return check(call(op, *left.args, *rest), scope)
        case "record", _:
            return _check_combinator(call("select", name("here"), *args), check(name("here"), scope), scope, scope)
        case "given", (body, _, *_):
            return _check_given(body, args[1:], scope)
        case "if", (_, _) | (_, _, _):
            condition, *branches = (check(arg, scope) for arg in args)
            require(condition.type == BOOLEAN and not condition.plural)
            return Query(op, _joined(branches), any(each.plural for each in branches), (condition, *branches))
        case "append" | "list", (_, *_):
            parts = [check(arg, scope) for arg in args]
            return Query("append", _joined(parts), True, tuple(parts))
        case "in", (left, right):
            require(left != right)
            return _check_in(check(left, scope), check(right, scope), scope)
        case "sort", (Node("desc", (values,)),):
            return check(call(op, values, call("desc", name("here"))), scope)
    if op in RANKS:
        return _check_rank(op, args, scope)
    if op in (*SPANS, *NEIGHBOURS):
        return Query(op, scope.input, op in SPANS, _check_keys(_without_home(args), scope, directed=False))
    if op in FUNCTIONS:
        return _check_function(op, args, scope)
    require(bool(args))
    if op not in PER_VALUE:
        return _check_combinator(node, check(args[0], scope), scope, scope)
    query, label = _check_combinator(node, check(args[0], scope), scope, scope.as_outer), f"#{len(scope.outers)}"
    if label not in query.free_parameters():
        return query
    return Query("given", _plain(query.type, [label]), query.plural, (query, Query("here", scope.input)), [label])


def _outer_levels(node: Node) -> int:
    """How many steps a path has, if each is `outer`; else 0."""
    if node.op == "." and node.args[1] == OUTER and _outer_levels(node.args[0]):
        return _outer_levels(node.args[0]) + 1
    return int(node == OUTER)


def _outer(scope: Scope, levels: int) -> Query:
    require(levels <= len(scope.outers) and scope.outers[-levels] != VOID)
    return Query("parameter", scope.outers[-levels], detail=f"#{len(scope.outers) - levels}")


def _without_home(keys: tuple[Node, ...]) -> tuple[Node, ...]:
    return tuple(key for key in keys if key != name("home"))


def _check_rank(op: str, args: tuple[Node, ...], scope: Scope) -> Query:
    """Its detail is how many of its keys divide the flow, and how many tiles there are."""
    require(bool(args) or op not in ("rank", "dense_rank", "ntile"))
    tiles, args = (args[0].value, args[1:]) if op == "ntile" else (1, args)
    require(isinstance(tiles, int) and tiles > 0 and all(arg.value == "by" for arg in args if arg.op == "tag"))
    divisions = _check_keys(_without_home(tuple(arg.args[0] for arg in args if arg.op == "tag")), scope, directed=False)
    keys = _check_keys(tuple(arg for arg in args if arg.op != "tag"), scope)
    # With a constant for its second argument, it is the server's aggregate of that name.
    require(op not in ("percent_rank", "cume_dist") or len(args) != 2 or args[1].op == "tag" or args[0].op == "tag"
            or keys[1].contains(("column", "field", "link", "here")) and not keys[1].contains(("parameter",)))
    return Query(op, RANK_TYPES.get(op, BIGINT), False, (*divisions, *keys), (len(divisions), tiles))


def _attributes(scope: Scope) -> list[str]:
    """What `*` stands for. An alias of one of those names would get in the way of writing them out."""
    require(scope.input.kind in ("entity", "record"))
    labels = list(scope.schema.tables[scope.input.name].columns) if scope.input.kind == "entity" \
        else [each.name for each in scope.input.fields]
    require(not set(labels) & dict(scope.input.aliases).keys())
    return labels


def _expand_star(fields: tuple[Node, ...], scope: Scope) -> tuple[Node, ...]:
    if STAR not in fields:
        return fields
    require(fields.count(STAR) == 1)
    tagged = {each.value: each for each in fields if each.op == "tag"}
    star = [tagged.get(label, tag(label, name(label))) for label in _attributes(scope)]
    return tuple(part for each in fields for part in (star if each == STAR else [each] * (each not in star)))


def _look_up(label: str, scope: Scope) -> Query:
    query = scope.names.get(label.removeprefix("$"))
    if label.startswith("$") and query is not None:
        require(query.op in ("parameter", "constant"))  # else it is hidden here, and $ would reach past that
    if query is None and label == "outer":
        return _outer(scope, 1)
    if query is None:
        require(label in (*SPANS, *NEIGHBOURS, *RANKS))
        return check(call(label), scope)
    if query.op == "stored":
        body = check(parse(query.detail.body), Scope(scope.schema, _plain(scope.input)))
        return Query("frame", query.type, query.plural, (body,))
    return query


def _check_combinator(node: Node, source: Query, scope: Scope, per_value: Scope) -> Query:
    """A combinator that works on the outputs of its first argument."""
    op, rest = node.op, node.args[1:]
    require(source.type != NULL)
    inner = per_value.at(source.type)
    match op, rest:
        case ".", (step,):
            then = check(step, inner)
            require(then.type != NULL)
            return Query(op, then.type, source.plural or then.plural, (source, then))
        case "count" | "exists", ():
            return Query(op, BIGINT if op == "count" else BOOLEAN, False, (source,))
        case "filter", (test,):
            condition = check(test, inner)
            require(condition.type == BOOLEAN and not condition.plural)
            return Query(op, source.type, source.plural, (source, condition))
        case "sort", _:
            return Query(op, source.type, source.plural, (source, *_check_keys(rest or (name("here"),), inner)))
        case "take" | "skip" | "first" | "last", (limit,):
            count = check(limit, scope)
            require(count.type in (*INTEGERS, NULL) and not count.plural)
            return Query(op, source.type, source.plural or op in ("first", "last"), (source, count))
        case "first" | "last" | "reverse" | "frame", ():
            require(op != "reverse" or source.plural or source.type != TEXT)  # that is the function on text
            return Query(op, source.type, source.plural and op in ("reverse", "frame"), (source,))
        case "unique", ():
            require(scope.can_order(source.type))
            return Query(op, _plain(source.type), source.plural, (source,))
        case "unique", _:
            return Query("unique by", source.type, source.plural, (source, *_check_keys(rest, inner)))
        case "without", (_, *_):
            require(all(arg.op == "name" and arg.value in _attributes(inner) for arg in rest))
            others = [name(label) for label in _attributes(inner) if name(label) not in rest]
            require(bool(others))
            return _check_combinator(call("select", node.args[0], *others), source, scope, scope)
        case "let", (_, *_):
            for arg in rest:
                require(arg.op == "tag")
                value = check(arg.args[0], inner)
                require(value.type != NULL)
                kept = Query("kept", _plain(value.type), value.plural, detail=arg.value)
                inner = per_value.at(replace(inner.input, aliases=(*inner.input.aliases, (arg.value, kept))))
                source = Query(op, inner.input, source.plural, (source, value), arg.value)
            return source
        case "connect", ():
            # A step sees no kept value, not even in an alias that it leaves unused.
            hidden = [name(alias) for alias, query in scope.input.aliases if query.contains(("kept", "total"))]
            require(not source.contains(("kept", "total")) and not any(each in hidden for each in node.walk()))
            require(source.type == scope.input and scope.can_order(source.type))
            return Query(op, _plain(source.type), True, (source,))
        case "select", (_, *_):
            rest = _expand_star(rest, inner)
            values = tuple(check(_untagged(arg), inner) for arg in rest)
            return Query(op, Type("record", fields=_fields(rest, values)), source.plural, (source, *values))
        case "define", (_, *_):
            for arg in rest:
                require(arg.op == "tag" and OUTER not in arg.walk())
                aliases = (*inner.input.aliases, (arg.value, check(arg.args[0], inner)))
                inner = scope.at(replace(inner.input, aliases=aliases))
            return replace(source, type=inner.input)
        case "group" | "rollup" | "cube", (_, *_):
            keys = _check_keys(tuple(map(_untagged, rest)), inner)
            fields = _fields(rest, keys)
            members = name_of(node.args[0])
            if members is None or members in (each.name for each in fields):
                members = "items"
            require(members not in (each.name for each in fields))
            totals = tuple((f"grouping({each.name})", Query("total", BOOLEAN, detail=index))
                           for index, each in enumerate(fields) if op != "group")
            return Query(op, Type("record", "", (*fields, Field(members, source.type, True)), totals), True,
                         (source, *keys))
    require(op in AGGREGATES)
    args = (source, *(check(arg, scope) for arg in rest))
    require(not any(arg.plural for arg in args[1:]))
    return Query("aggregate", AGGREGATES[op].typing([_plain(arg.type) for arg in args]), False, args, AGGREGATES[op])


def _check_function(op: str, nodes: tuple[Node, ...], scope: Scope) -> Query:
    args = tuple(check(node, scope) for node in nodes)
    plurals = sum(arg.plural for arg in args)
    require(plurals <= 1 and not ((op in COMPARISONS or "distinct" in op) and nodes[0] == nodes[1]))
    function = FUNCTIONS[op]
    if op in ("=", "!=") and args[0].type.kind in ("entity", "record"):
        require(args[0].type == args[1].type and scope.can_order(args[0].type))
        result = BOOLEAN
    elif op in COMPARISONS and args[0].type.kind in ("entity", "record"):
        require(args[0].type == args[1].type and scope.can_order(args[0].type))
        result, function = BOOLEAN, row_comparison(op)
    else:
        result = function.typing([_plain(arg.type) for arg in args])
    return Query("function", result, function.plural or plurals > 0, args, function)


def _check_in(value: Query, among: Query, scope: Scope) -> Query:
    if among.type == ARRAY and value.type == INT:
        among = Query("function", INT, True, (among,), FUNCTIONS["unnest"])
    require(NULL not in (value.type, among.type) and value.type != ARRAY)
    require(scope.can_order(common_type(value.type, among.type)))
    return Query("in", BOOLEAN, value.plural, (value, among))


def _check_given(body: Node, bindings: tuple[Node, ...], scope: Scope) -> Query:
    values = []
    for binding in bindings:
        require(binding.op == "tag")
        values.append(check(binding.args[0], scope))
        scope = scope.given(binding.value, values[-1])
    labels = [binding.value for binding in bindings]
    query = check(body, scope)
    return Query("given", _plain(query.type, labels), query.plural, (query, *values), labels)


def _check_keys(nodes: tuple[Node, ...], scope: Scope, directed: bool = True) -> tuple[Query, ...]:
    keys = []
    for node in nodes:
        has_direction = directed and node.op in ("asc", "desc") and len(node.args) == 1
        key = check(node.args[0] if has_direction else node, scope)
        require(not key.plural and scope.can_order(key.type))
        keys.append(Query("key", key.type, False, (key,), node.op == "desc"))
    return tuple(keys)


def _fields(nodes: tuple[Node, ...], values: tuple[Query, ...]) -> tuple[Field, ...]:
    labels = [name_of(node) or f"column{position}" for position, node in enumerate(nodes, 1)]
    require(len(set(labels)) == len(labels) and all(value.type != NULL for value in values))
    return tuple(Field(label, _plain(value.type), value.plural) for label, value in zip(labels, values))


def _joined(branches: list[Query]) -> Type:
    return _plain(common_type(*(branch.type for branch in branches)))


def _plain(value_type: Type, ended: list[str] | None = None) -> Type:
    """The type without its aliases, or only without those that read the parameters that have ended."""
    kept = tuple(alias for alias in value_type.aliases if ended and not alias[1].contains(("parameter",), ended))
    fields = tuple(replace(each, type=_plain(each.type, ended)) for each in value_type.fields)
    return replace(value_type, aliases=kept, fields=fields)


def _untagged(node: Node) -> Node:
    return node.args[0] if node.op == "tag" else node


def name_of(node: Node) -> str | None:
    """The name that a query gives to a field."""
    if node.op in ("name", "tag"):
        require(node.value not in ("here", "home", "outer", "*"))
        return str(node.value).removeprefix("$")
    if node.op == ".":
        return name_of(node.args[1])
    if node.op in KEEP_NAME:
        return name_of(node.args[0])
    return None if node.op in (*BINDINGS, "literal", "typed", "list", "negate", "not", "chain", "among") else node.op
