"""Query trees, and their text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
OR, AND, NOT, COMPARISON, OTHER, SUM, PRODUCT, PREFIX, POSTFIX = range(9)
WORDS = ("in", "like", "not like", "ilike", "is distinct from", "is not distinct from")
INFIX = {"|": OR, "&": AND, "||": OTHER, "~": OTHER, "+": SUM, "-": SUM,
         "*": PRODUCT, "/": PRODUCT, "÷": PRODUCT, "%": PRODUCT} | dict.fromkeys(COMPARISONS + WORDS, COMPARISON)
BINDINGS = INFIX | dict.fromkeys(("between", "is null", "is not null"), COMPARISON)
KEYWORDS = {"true": True, "false": False, "null": None}
TOKEN = re.compile(r'"(?:[^"]|"")*"|\d+(?:\.\d+)?|not like|is (?:not )?(?:null|distinct from)|\$?[a-zA-Z_]\w*'
                   r'|=>|::|[!<>]=|\|\||\S')


@dataclass(frozen=True)
class Node:
    """An operator, a combinator or a function, or else one of these:

    literal, name   have only a value          tag     value => args[0]
    list            [args]                     cast    args[0]::value
    negate          -args[0]                   chain   args, with the two comparisons of value between them
    typed           value "args[0]"            among   args[0] in (the other args)
    extract         extract(value from args[0])
    """

    op: str
    args: tuple["Node", ...] = ()
    value: Any = None
    piped: bool = field(default=False, compare=False)  # written as p:f(q), not f(p, q)

    def walk(self) -> Iterator["Node"]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    def __str__(self) -> str:
        return _text(self, OR)


def call(op: str, *args: Node) -> Node:
    return Node(op, args)


def pipe(first: Node, op: str, *args: Node) -> Node:
    return Node(op, (first, *args), piped=True)


def dot(first: Node, step: Node) -> Node:
    return call(".", first, step)


def name(text: str) -> Node:
    return Node("name", value=text)


def literal(value: Any) -> Node:
    return Node("literal", value=value)


def tag(text: str, query: Node) -> Node:
    return Node("tag", (query,), text)


def _text(node: Node, least: int) -> str:
    """The node's text, in brackets only if it binds more loosely than `least`."""
    text, binding = _unbracketed(node)
    return text if binding >= least else f"({text})"


def _unbracketed(node: Node) -> tuple[str, int]:
    op, args, value = node.op, node.args, node.value
    if op in INFIX:
        binding = INFIX[op]
        return f"{_text(args[0], binding + (binding == COMPARISON))} {op} {_text(args[1], binding + 1)}", binding
    match op:
        case "literal" if isinstance(value, str):
            return '"' + value.replace('"', '""') + '"', POSTFIX
        case "literal" if value is None or isinstance(value, bool):
            return next(word for word, meaning in KEYWORDS.items() if meaning is value), POSTFIX
        case "literal":
            return str(value), PREFIX  # a dot after a number would be a decimal point
        case "name":
            return value, POSTFIX
        case "tag":
            return f"{value} => {args[0]}", OR
        case "list":
            return f"[{_listed(args)}]", POSTFIX
        case "cast":
            return f"{_text(args[0], POSTFIX)}::{value}", PREFIX  # a dot after a type would qualify it
        case "negate":
            return f"-{_text(args[0], POSTFIX)}", PREFIX
        case "not":
            return f"not {_text(args[0], NOT)}", NOT
        case "chain":
            low, middle, high = (_text(arg, OTHER) for arg in args)
            return f"{low} {value[0]} {middle} {value[1]} {high}", COMPARISON
        case "between":
            return "{} between {} and {}".format(*(_text(arg, OTHER) for arg in args)), COMPARISON
        case "is null" | "is not null":
            return f"{_text(args[0], OTHER)} {op}", COMPARISON
        case "among":
            return f"{_text(args[0], OTHER)} in ({_listed(args[1:])})", COMPARISON
        case "typed":
            return f"{value} {args[0]}", PREFIX
        case "extract":
            return f"extract({value} from {args[0]})", POSTFIX
        case ".":
            step, binding = _unbracketed(args[1])
            bare = binding == POSTFIX and step[:1].isalpha() and not (args[1].piped or args[1].op in ("literal", "."))
            return f"{_text(args[0], POSTFIX)}.{step if bare else f'({step})'}", POSTFIX
    if node.piped and args:
        return f"{_text(args[0], POSTFIX)}:{op}" + (f"({_listed(args[1:])})" if args[1:] else ""), POSTFIX
    return f"{op}({_listed(args)})", POSTFIX


def _listed(args: tuple[Node, ...]) -> str:
    return ", ".join(map(str, args))


def parse(text: str) -> Node:
    """Reads the part of the syntax that str() writes."""
    parser = _Parser(text)
    query = parser.expression(OR)
    parser.expect("")
    return query


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens: list[str] = ["", ""] + TOKEN.findall(text)[::-1]

    def accept(self, token: str) -> bool:
        found = self.tokens[-1] == token
        if found:
            self.tokens.pop()
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise ValueError(f"expected {token!r}, found {self.tokens[-1]!r}")

    def expression(self, least: int) -> Node:
        if self.accept("not"):
            left = call("not", self.expression(NOT))
        elif self.accept("-"):
            left = call("negate", self.expression(PREFIX))
        else:
            left = self.postfix()
        while BINDINGS.get(self.tokens[-1], -1) >= least:
            left = self.operation(left, self.tokens.pop())
        return left

    def operation(self, left: Node, op: str) -> Node:
        if op.endswith("null"):
            return call(op, left)
        if op == "between":
            low = self.expression(OTHER)
            self.expect("and")
            return call(op, left, low, self.expression(OTHER))
        if op == "in" and self.starts_list():
            self.expect("(")
            return call("among", left, *self.arguments(")"))
        right = self.expression(INFIX[op] + 1)
        if op in COMPARISONS and self.tokens[-1] in COMPARISONS:
            ops = (op, self.tokens.pop())
            return Node("chain", (left, right, self.expression(OTHER)), ops)
        return call(op, left, right)

    def starts_list(self) -> bool:
        depth = 0
        for token in reversed(self.tokens):
            depth += (token in ("(", "[")) - (token in (")", "]"))
            if depth == 0 or (depth == 1 and token == ","):
                break
        return self.tokens[-1] == "(" and depth == 1

    def postfix(self) -> Node:
        query = self.primary()
        while True:
            if self.accept("."):
                query = dot(query, self.primary())
            elif self.accept("::"):
                query = Node("cast", (query,), self.tokens.pop())
            elif self.accept(":"):
                op = self.tokens.pop()
                query = pipe(query, op, *(self.arguments(")") if self.accept("(") else ()))
            else:
                return query

    def primary(self) -> Node:
        token = self.tokens.pop()
        if token == "(":
            query = self.expression(OR)
            self.expect(")")
            return query
        if token == "[":
            return call("list", *self.arguments("]"))
        if token[0] == '"':
            return literal(token[1:-1].replace('""', '"'))
        if token[0].isdigit():
            return literal(Decimal(token) if "." in token else int(token))
        if token in KEYWORDS:
            return literal(KEYWORDS[token])
        if self.tokens[-1].startswith('"'):
            return Node("typed", (self.primary(),), token)
        if token == "extract" and self.tokens[-1] == "(":
            _, part, _ = (self.tokens.pop() for _ in range(3))
            return Node(token, tuple(self.arguments(")")), part)
        return call(token, *self.arguments(")")) if self.accept("(") else name(token)

    def arguments(self, closer: str) -> list[Node]:
        args = []
        while not self.accept(closer):
            if self.tokens[-2] == "=>":
                label, _ = self.tokens.pop(), self.tokens.pop()
                args.append(tag(label, self.expression(OR)))
            else:
                args.append(self.expression(OR))
            self.accept(",")
        return args
