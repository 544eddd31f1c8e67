"""Types and values.

A scalar is the Python value of its type, and an array is a tuple. The outputs of a query are a list, with nothing in
it for a missing value.
"""

from dataclasses import dataclass, field
from typing import Any

RANKS = ("rank", "dense_rank", "row_number", "percent_rank", "cume_dist", "ntile")
FLOW_READERS = ("around", "before", "after", "previous", "next", *RANKS)


class IllTyped(Exception):
    """The query is not well typed, or the manual does not say that it is."""


class Unspecified(Exception):
    """The query has no one right answer on this data, or the answer takes too long to find."""


@dataclass(frozen=True)
class Type:
    kind: str  # void, null (the literal), scalar, entity, record, or jsonb (made of its one field)
    name: str = ""  # of the SQL type or the table
    fields: tuple["Field", ...] = ()
    aliases: tuple[tuple[str, "Query"], ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Field:
    name: str
    type: Type
    plural: bool = False


@dataclass(frozen=True, eq=False)
class Query:
    """A query with its names resolved and its aliases expanded."""

    op: str
    type: Type
    plural: bool = False
    args: tuple["Query", ...] = ()
    detail: Any = None

    def contains(self, ops: tuple[str, ...], details: list[str] | None = None) -> bool:
        found = self.op in ops and (details is None or self.detail in details)
        return found or any(arg.contains(ops, details) for arg in self.args)

    def reads_flow(self) -> bool:
        framed = self.op in ("frame", "connect")
        return self.op in FLOW_READERS or (not framed and any(map(Query.reads_flow, self.args)))

    def free_parameters(self) -> set[str]:
        """Those that it reads outside any `given` that binds them."""
        if self.op == "parameter":
            return {self.detail}
        read = {label for arg in self.args for label in arg.free_parameters()}
        return read - set(self.detail) if self.op == "given" else read


VOID, NULL = Type("void"), Type("null")
INT, BIGINT, NUMERIC, TEXT, BOOLEAN, DATE, ARRAY, JSON = (
    Type("scalar", name) for name in ("int", "bigint", "numeric", "text", "boolean", "date", "int[]", "json"))
FLOAT = Type("scalar", "float8")
PAIR = Type("record", "pair", (Field("x", INT), Field("y", TEXT)))
NUMBERS = (INT, BIGINT, NUMERIC)


@dataclass
class Table:
    name: str
    columns: dict[str, Type]
    key: tuple[str, ...]
    rows: list["Entity"] = field(default_factory=list)
    identity: tuple[str, ...] = ()  # a unique key that allows no NULL


@dataclass(eq=False)
class Entity:
    table: Table
    cells: dict[str, Any]


@dataclass
class Record:
    fields: list[list[Any]]
    stored: bool = False  # a value of a composite type
    totals: tuple[bool, ...] = field(default=(), compare=False)  # of a group: whether it sums over each key


@dataclass
class Keeper:
    """A value, with the outputs that `let` has computed for it."""

    value: Any
    kept: dict[str, list[Any]]


def bare(value: Any) -> Any:
    return value.value if isinstance(value, Keeper) else value


@dataclass(frozen=True)
class Link:
    """One direction of a foreign key."""

    target: Table
    columns: tuple[str, ...]
    target_columns: tuple[str, ...]
    plural: bool
    to_junction: "Link | None" = None  # then the columns are the junction's


class Bag(list[Any]):
    """Values in an unspecified order."""


@dataclass(frozen=True)
class _Descending:
    value: Any

    def __lt__(self, other: "_Descending") -> bool:
        return bool(other.value < self.value)


def order_of(value: Any, descending: bool = False) -> Any:
    """A hashable stand-in that sorts and compares as the value does. None, for a missing one, comes last."""
    value = bare(value)
    if value is None:
        return (1,)
    if isinstance(value, Entity):
        return 0, tuple(order_of(value.cells[column], descending) for column in value.table.key or value.cells)
    if isinstance(value, Record) and value.stored and descending:
        return 0, _Descending(order_of(value))  # as in SQL, which puts its missing fields first
    if isinstance(value, Record):
        return 0, tuple(order_of(only(outputs), descending) for outputs in value.fields)
    if isinstance(value, tuple):
        value = tuple(order_of(element) for element in value)
    return 0, _Descending(value) if descending else value


def only(outputs: list[Any]) -> Any:
    """The output of a query that is not plural, or None."""
    assert len(outputs) <= 1
    return bare(outputs[0]) if outputs else None


def present(*values: Any) -> list[Any]:
    return [value for value in values if value is not None]


def common_type(*types: Type) -> Type:
    """The type that the branches of `if`, or the operands of `=`, are brought to."""
    known = [each for each in types if each != NULL]
    if known and all(each in NUMBERS for each in known):
        return max(known, key=NUMBERS.index)
    require(bool(known) and all(each == known[0] for each in known))
    return known[0]


def require(condition: bool) -> None:
    if not condition:
        raise IllTyped
