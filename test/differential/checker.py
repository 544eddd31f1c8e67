"""Resolves the names of a query and finds its type.

It accepts less than the extension does: a query whose meaning the manual leaves open counts as ill typed.
"""

from dataclasses import replace
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any

from .functions import AGGREGATES, FUNCTIONS, INTEGERS
from .model import (ARRAY, BIGINT, BOOLEAN, INT, JSON, NULL, NUMERIC, TEXT, VOID, Field, Query, Type, common_type,
                    require)
from .schemas import STORED_FUNCTIONS, Schema
from .syntax import COMPARISONS, INFIX, Node, call, name, parse

SPANS = ("around", "before", "after")
NEIGHBOURS = ("previous", "next")
RANKS = ("rank", "dense_rank")
GROUPINGS = ("group", "rollup", "cube")
KEEP_NAME = ("filter", "sort", "select", "define", "take", "skip", "first", "last", "reverse", "unique", "given",
             "frame", "asc", "desc", "cast", *GROUPINGS)
LITERAL_TYPES = {type(None): NULL, bool: BOOLEAN, int: INT, Decimal: NUMERIC, str: TEXT}

# The parameters that every query is given, as JSON.
PARAMETERS: dict[str, Any] = {"N": 2, "R": Decimal("1.5"), "S": "a", "YES": True, "NONE": None, "NS": [3, 1, 1],
                              "SS": ["b", "a"]}


def _constant(value: Any) -> Query:
    values = value if isinstance(value, list) else [value]
    return Query("constant", LITERAL_TYPES[type(values[0])], values is value, detail=values)


CONSTANTS = {"home": Query("home", VOID)} | {label: _constant(value) for label, value in PARAMETERS.items()}


class Scope:
    """What a query is checked in. It remembers its work, for the generator checks each part again as a query grows."""

    def __init__(self, schema: Schema, input_type: Type = VOID, parameters: tuple[Field, ...] = ()) -> None:
        self.schema = schema
        self.input = input_type
        self.parameters = parameters
        # Both are by id(), and hold on to the object whose id that is.
        self.inner: dict[int, Scope] = {}
        self.checked: dict[int, tuple[Node, Query]] = {}

    def at(self, input_type: Type) -> "Scope":
        if id(input_type) not in self.inner:
            self.inner[id(input_type)] = Scope(self.schema, input_type, self.parameters)
        return self.inner[id(input_type)]

    def given(self, label: str, value: Query) -> "Scope":
        require(value.type != NULL)
        return Scope(self.schema, self.input, (*self.parameters, Field(label, _plain(value.type), value.plural)))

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


def _check(node: Node, scope: Scope) -> Query:
    op, args = node.op, node.args
    match op, args:
        case "literal", _:
            return _constant(node.value)
        case "name", _:
            return _look_up(node.value, scope)
        case "cast", _:
            return _check_function(f"::{node.value}", args, scope)
        case "chain", (low, middle, high):
            require(not any(check(arg, scope).plural for arg in args))
            require(middle.op != "||")  # it draws a warning, since it reads as two conditions
            return check(call("&", call(node.value[0], low, middle), call(node.value[1], middle, high)), scope)
        case "record", _:
            return check(call("select", name("here"), *args), scope)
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
    if op in (*SPANS, *NEIGHBOURS, *RANKS):
        require(bool(args) or op not in RANKS)
        keys = _check_keys(args, scope, directed=op in RANKS)
        return Query(op, BIGINT if op in RANKS else scope.input, op in SPANS, keys)
    if op in FUNCTIONS:
        return _check_function(op, args, scope)
    require(bool(args))
    return _check_combinator(node, check(args[0], scope), scope)


def _look_up(label: str, scope: Scope) -> Query:
    query = scope.names.get(label.removeprefix("$"))
    if query is None:
        require(label in SPANS + NEIGHBOURS)
        return check(call(label), scope)
    if query.op == "stored":
        body = check(parse(query.detail.body), Scope(scope.schema, _plain(scope.input)))
        return Query("frame", query.type, query.plural, (body,))
    return query


def _check_combinator(node: Node, source: Query, scope: Scope) -> Query:
    """A combinator that works on the outputs of its first argument."""
    op, rest = node.op, node.args[1:]
    require(source.type != NULL)
    inner = scope.at(source.type)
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
        case "take" | "skip", (limit,):
            count = check(limit, scope)
            require(count.type in (*INTEGERS, NULL) and not count.plural)
            return Query(op, source.type, source.plural, (source, count))
        case "first" | "last" | "reverse" | "frame", ():
            require(op != "reverse" or source.plural or source.type != TEXT)  # that is the function on text
            return Query(op, source.type, source.plural and op in ("reverse", "frame"), (source,))
        case "unique", ():
            require(scope.can_order(source.type))
            return Query(op, _plain(source.type), source.plural, (source,))
        case "connect", ():
            require(source.type == scope.input and scope.can_order(source.type))
            return Query(op, _plain(source.type), True, (source,))
        case "select", (_, *_):
            values = tuple(check(_untagged(arg), inner) for arg in rest)
            return Query(op, Type("record", fields=_fields(rest, values)), source.plural, (source, *values))
        case "define", (_, *_):
            for arg in rest:
                require(arg.op == "tag")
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
            return Query(op, Type("record", fields=(*fields, Field(members, source.type, True))), True, (source, *keys))
    require(op in AGGREGATES)
    args = (source, *(check(arg, scope) for arg in rest))
    require(not any(arg.plural for arg in args[1:]))
    return Query("aggregate", AGGREGATES[op].typing([_plain(arg.type) for arg in args]), False, args, AGGREGATES[op])


def _check_function(op: str, nodes: tuple[Node, ...], scope: Scope) -> Query:
    args = tuple(check(node, scope) for node in nodes)
    plurals = sum(arg.plural for arg in args)
    require(plurals <= 1 and not (op in COMPARISONS and nodes[0] == nodes[1]))
    function = FUNCTIONS[op]
    if op in ("=", "!=") and args[0].type.kind in ("entity", "record"):
        require(args[0].type == args[1].type and scope.can_order(args[0].type))
        result = BOOLEAN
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
        require(node.value not in ("here", "home"))
        return str(node.value).removeprefix("$")
    if node.op == ".":
        return name_of(node.args[1])
    if node.op in KEEP_NAME:
        return name_of(node.args[0])
    return None if node.op in (*INFIX, "literal", "list", "negate", "not", "chain") else node.op
