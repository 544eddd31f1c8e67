"""The share of PostgreSQL's operators, functions and aggregates that generated queries use."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from functools import reduce
from math import ceil, floor
from statistics import median
from typing import Any

from .model import (ARRAY, BIGINT, BOOLEAN, DATE, FLOAT, INT, NULL, NUMBERS, NUMERIC, PAIR, TEXT, Entity, Field,
                    Record, Type, Unspecified, common_type, only, order_of, present, require)

Typing = Callable[[list[Type]], Type]


@dataclass(frozen=True)
class Function:
    typing: Typing  # from the types of the arguments to that of the result
    apply: Callable[..., Any]
    strict: bool = True  # of an aggregate: it gives nothing for nothing
    plural: bool = False
    reads_order: bool = False


def _signature(result: Type | None, *accepted: tuple[Type, ...]) -> Typing:
    """With no result type, the result has the arguments' common type."""
    def typing(types: list[Type]) -> Type:
        require(len(types) == len(accepted) and all(given in wanted for given, wanted in zip(types, accepted)))
        return result or common_type(*types)
    return typing


def _alike(result: Type | None, accepted: tuple[Type, ...]) -> Typing:
    def typing(types: list[Type]) -> Type:
        require(len(types) == 2 and common_type(*types) in accepted)
        return result or common_type(*types)
    return typing


def _sum_type(types: list[Type]) -> Type:
    return BIGINT if _signature(None, NUMBERS)(types) == INT else NUMERIC


def _scale(number: int | Decimal) -> int:
    return max(0, -int(Decimal(number).as_tuple().exponent))


def _leading_digit(number: int | Decimal) -> tuple[int, int]:
    """The position and value of the first digit in base 10,000."""
    weight = Decimal(number).adjusted() // 4 if number else 0
    return weight, floor(abs(Fraction(number)) / Fraction(10000) ** weight)


def _ratio(dividend: int | Decimal, divisor: int | Decimal) -> Fraction:
    if divisor == 0:
        raise Unspecified("division by zero")
    return Fraction(dividend) / Fraction(divisor)


def _divide(dividend: int | Decimal, divisor: int | Decimal) -> Decimal:
    """Rounds where the type numeric does, so that a comparison with a quotient comes out the same."""
    exact = _ratio(dividend, divisor)
    (weight, digit), (divisor_weight, divisor_digit) = _leading_digit(dividend), _leading_digit(divisor)
    scale = max(16 - 4 * (weight - divisor_weight - (digit <= divisor_digit)), _scale(dividend), _scale(divisor))
    digits = floor(abs(exact) * 10 ** scale + Fraction(1, 2))
    return Decimal(-digits if exact < 0 else digits).scaleb(-scale)


def _round(number: int | Decimal) -> int:
    return int(Decimal(number).to_integral_value(ROUND_HALF_UP))


def _logic(decisive: bool) -> Function:
    def apply(*operands: bool | None) -> bool | None:
        return decisive if decisive in operands else None if None in operands else not decisive

    def typing(types: list[Type]) -> Type:
        require(len(types) >= 2 and common_type(*types) == BOOLEAN)
        return BOOLEAN
    return Function(typing, apply, strict=False)


def _comparison(holds: Callable[[Any, Any], bool]) -> Function:
    return Function(_alike(BOOLEAN, (*ORDERED, BOOLEAN)), lambda a, b: holds(order_of(a), order_of(b)))


def _parts(row: Entity | Record) -> list[Any]:
    if isinstance(row, Entity):
        return [row.cells[column] for column in row.table.key or row.table.identity or row.cells]
    return [only(outputs) for outputs in row.fields]


def _row_order(a: Any, b: Any) -> int | None:
    """The sign of a - b, as SQL compares rows."""
    if a is None or b is None:
        return None
    if isinstance(a, Entity) or (isinstance(a, Record) and not a.stored):
        return next((sign for sign in map(_row_order, _parts(a), _parts(b)) if sign != 0), 0)
    return int(order_of(b) < order_of(a)) - int(order_of(a) < order_of(b))


def row_comparison(op: str) -> Function:
    def apply(a: Any, b: Any) -> bool | None:
        sign = _row_order(a, b)
        return None if sign is None else FUNCTIONS[op].apply(sign, 0)
    return Function(lambda _: BOOLEAN, apply)


def _like(wanted: bool, flags: int = 0) -> Function:
    return Function(_signature(BOOLEAN, (TEXT,), (TEXT,)), lambda text, pattern: wanted == bool(
        re.fullmatch(re.escape(pattern).replace("%", ".*").replace("_", "."), text, flags)))


def _distinctness(wanted: bool) -> Function:
    return Function(_alike(BOOLEAN, (*ORDERED, BOOLEAN)), lambda a, b: wanted == (order_of(a) != order_of(b)),
                    strict=False)


def _series(start: int, stop: int, step: int = 1) -> list[int]:
    if step == 0 or abs(stop - start) > 100:
        raise Unspecified("an endless or long series")
    return list(range(start, stop + (1 if step > 0 else -1), step))


def _mode(values: list[Any]) -> Any:
    return max(sorted(values), key=values.count)


def _percentile(values: list[Any], fraction: Decimal) -> Any:
    if fraction not in (0, 0.25, 0.5, 0.75, 1):
        raise Unspecified("a fraction that a float may not hold")
    return sorted(values)[max(ceil(fraction * len(values)), 1) - 1]


def _jsonb_type(types: list[Type]) -> Type:
    require(len(types) == 1 and types[0].kind in ("entity", "record"))
    return Type("jsonb", fields=(Field("value", types[0]),))


def _halves(number: int) -> Record:
    return Record([present(int(number / 2) or None), [number % 2 == 1]])


def _pairs(n: int) -> list[Record]:
    rows = (n, "a"), (None if n == 1 else n, "b"), (n, None)
    return [Record([present(x), present(y)], stored=True) for x, y in rows]


# Results that none of the server's own functions on integers have. FUNCTIONS has their meanings.
SQL_FUNCTIONS = tuple(f"CREATE FUNCTION {head} LANGUAGE sql STABLE STRICT BEGIN ATOMIC {body}; END" for head, body in (
    ("halve(n int, OUT half int, OUT odd boolean)", "SELECT nullif(n / 2, 0), n % 2 <> 0"),
    ("halves(n int) RETURNS TABLE (half int, odd boolean)",
     "SELECT nullif(m / 2, 0), m % 2 <> 0 FROM (VALUES (n + 1), (n)) v (m)"),
    ("pairs(n int) RETURNS SETOF pair", "VALUES (n, 'a'), (nullif(n, 1), 'b'), (n, NULL)"),
))
HALVES = Type("record", fields=(Field("half", INT), Field("odd", BOOLEAN)))

ORDERED = (*NUMBERS, TEXT, DATE)
INTEGERS = (INT, BIGINT)
_ARITHMETIC = _signature(None, NUMBERS, NUMBERS)
_TRUTHS = _signature(BOOLEAN, (BOOLEAN,))

FUNCTIONS = {
    "+": Function(_ARITHMETIC, operator.add),
    "-": Function(_ARITHMETIC, operator.sub),
    "*": Function(_ARITHMETIC, operator.mul),
    "/": Function(_signature(NUMERIC, NUMBERS, NUMBERS), _divide),
    "÷": Function(_ARITHMETIC, lambda a, b: int(_ratio(a, b))),
    "div": Function(_ARITHMETIC, lambda a, b: int(_ratio(a, b))),
    "%": Function(_ARITHMETIC, lambda a, b: a - b * int(_ratio(a, b))),
    "negate": Function(_signature(None, NUMBERS), operator.neg),
    "abs": Function(_signature(None, NUMBERS), abs),
    "round": Function(_signature(NUMERIC, (NUMERIC,)), _round),
    "=": _comparison(operator.eq),
    "!=": _comparison(operator.ne),
    "<": _comparison(operator.lt),
    "<=": _comparison(lambda a, b: not b < a),
    ">": _comparison(operator.gt),
    ">=": _comparison(lambda a, b: not a < b),
    "&": _logic(False),
    "|": _logic(True),
    "not": Function(_TRUTHS, operator.not_),
    "||": Function(_signature(TEXT, (TEXT,), (TEXT,)), operator.add),
    "~": Function(_signature(BOOLEAN, (TEXT,), (TEXT,)), lambda text, pattern: bool(re.search(pattern, text))),
    "like": _like(True),
    "not like": _like(False),
    "ilike": _like(True, re.IGNORECASE),
    "is distinct from": _distinctness(True),
    "is not distinct from": _distinctness(False),
    "collate": Function(_signature(TEXT, (TEXT,), (TEXT,)), lambda text, _: text),
    "year": Function(_signature(INT, (DATE,)), lambda day: day.year),
    "quarter": Function(_signature(INT, (DATE,)), lambda day: (day.month + 2) // 3),
    "month": Function(_signature(INT, (DATE,)), lambda day: day.month),
    "week": Function(_signature(INT, (DATE,)), lambda day: day.isocalendar().week),
    "day": Function(_signature(INT, (DATE,)), lambda day: day.day),
    "length": Function(_signature(INT, (TEXT,)), len),
    "upper": Function(_signature(TEXT, (TEXT,)), str.upper),
    "left": Function(_signature(TEXT, (TEXT,), (INT,)), lambda text, count: text[:count]),
    "cardinality": Function(_signature(INT, (ARRAY,)), len),
    "concat": Function(_signature(TEXT, (TEXT,), (TEXT, *INTEGERS)),
                       lambda *parts: "".join(map(str, present(*parts))), strict=False),
    "coalesce": Function(_alike(None, (*ORDERED, BOOLEAN)), lambda a, b: b if a is None else a, strict=False),
    "nullif": Function(_signature(INT, (INT,), (INT, NULL)), lambda a, b: None if a == b else a, strict=False),
    "greatest": Function(_alike(None, ORDERED), lambda *both: max(present(*both), default=None), strict=False),
    "least": Function(_alike(None, ORDERED), lambda *both: min(present(*both), default=None), strict=False),
    "::int": Function(_signature(INT, (*NUMBERS, BOOLEAN)), _round),
    "::numeric": Function(_signature(NUMERIC, NUMBERS), Decimal),
    "::text": Function(_signature(TEXT, (*INTEGERS, TEXT)), str),
    "make_date": Function(_signature(DATE, (INT,), (INT,), (INT,)), date),
    "to_jsonb": Function(_jsonb_type, lambda value: value),
    "halve": Function(_signature(HALVES, (INT,)), _halves),
    "halves": Function(_signature(HALVES, (INT,)), lambda n: [_halves(n + 1), _halves(n)], plural=True),
    "pairs": Function(_signature(PAIR, (INT,)), _pairs, plural=True),
    "unnest": Function(_signature(INT, (ARRAY,)), list, plural=True),
    "generate_series": Function(lambda types: _signature(None, *[INTEGERS] * min(max(len(types), 2), 3))(types),
                                _series, plural=True),
}

# Each is applied to the list of its first argument's outputs, and to the values of any others.
AGGREGATES = {
    "any": Function(_TRUTHS, any, strict=False),
    "all": Function(_TRUTHS, all, strict=False),
    "sum": Function(_sum_type, sum, strict=False),
    "max": Function(_signature(None, ORDERED), max),
    "min": Function(_signature(None, ORDERED), min),
    "mean": Function(_signature(NUMERIC, NUMBERS), lambda values: _divide(sum(values), len(values))),
    "median": Function(_signature(FLOAT, INTEGERS), lambda values: median(map(Decimal, values))),
    "bool_or": Function(_TRUTHS, any),
    "bit_or": Function(_signature(None, INTEGERS), lambda values: reduce(operator.or_, values)),
    "array_agg": Function(_signature(ARRAY, (INT,)), tuple, reads_order=True),
    "string_agg": Function(_signature(TEXT, (TEXT,), (TEXT,)),
                           lambda values, separator: (separator or "").join(values), reads_order=True),
    "mode": Function(lambda types: _signature(types[0], ORDERED)(types), _mode),
    "percentile_disc": Function(lambda types: _signature(types[0], ORDERED, (NUMERIC,))(types), _percentile),
}
