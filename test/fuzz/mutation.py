"""Damages queries and parameters."""

import json
import re
from dataclasses import replace
from random import Random

from differential.checker import PARAMETERS
from differential.generator import generate
from differential.schemas import Schema
from differential.syntax import Node, name

from .defaults import call_with_defaults

# Forms that generated queries do not have.
SAMPLES = (
    '\ufeffPerson:Filter(Name ≠ “a” and\u00a0pay ≥ 1 or !ok) -- note\r\n:SELECT(who ⇒ `name`, /* a /* b */ */ id,);',
    "person:filter(born < '2020-01-02'::date + '1 day'::interval):select(born::timestamp(0), rate::numeric(5, 2))",
    "person:select(memo ->> 'k', tags @> '{1}', tags || tags, 1 in tags, spot.x, spot::text, to_jsonb(here))",
    "person:group(month => date_trunc('month', born):desc):select(month, jsonb_agg(person), stddev(person.pay))",
    "team:select(percentile_cont(person.rate, 0.5), mode(person.name), corr(person.pay, 2), json_object_agg(name, 1))",
    "person.jsonb_each(memo::jsonb):select(key, value, regexp_split_to_table(key, ''), format('%s %s', key, 1e3))",
    "pg_catalog.pg_am:select(amname, amhandler::regproc, amname::character varying(2), oid::int8 <> $1)",
    "person:filter(0 <= pay < .5e1 == true & name in [$S, 'b',] & id::text in SS):take($N):sort(spot, tags:desc)",
    "team:let(n => ntile(2, id, by => open)).(person:filter(born is not null & name not ilike outer.name || '%'))",
    "person:select(*, id => extract(year from born + interval '1' day) between 1 and 2, numeric(3, 1) '1' in (1, 2))",
    "append([], null, [null, 1], if(null, null)):given(`a b` => home, X => record(n => null, t => 'x'))",
)

PIECES = (
    *"""( ) [ ] { } , . : :: ; => ⇒ = == != <> ≠ < <= ≤ > ≥ & | ! + - * / ÷ % ^ || ~ @> -> ->> <-> # ? @ $ $0 $1
    $99999999999 $N ` `` " "" ' '' “ ” ‘ ’ \\ -- /* */ and or not in true false null here home around before after
    previous next rank dense_rank frame given define select record filter sort asc desc take skip first last reverse
    unique group rollup cube connect if append count exists any all sum max min mean div coalesce nullif greatest
    concat unnest generate_series string_agg array_agg percentile_cont row_number lag random now current_date
    outer let without union intersect except ntile percent_rank cume_dist by grouping median year hour collate
    like ilike between is distinct from interval extract
    person team note sheet peers spot memo tags name id ctid xmin tableoid public pg_catalog SELECT FROM
    0 -1 1. .1 1e 1e-400 1e999999 0x1F 1_000 2147483648 9223372036854775808 "NaN" "{1,2}" "(1,a)" "%s%n" é 名 😀
    ::int ::text ::bool ::date ::json ::jsonb ::int[] ::pair ::person ::record ::anyelement ::internal ::void
    ::unknown ::cstring ::trigger ::point ::char(2) ::numeric(0) ::name""".split(),
    " ", "\t", "\r\n", "\x01", "\x7f", "\u00a0", "\u200b", "\ufeff", "x" * 70, f"`{'é' * 40}`", "[]", "()",
)

# Ways to make a value of a type that generated queries do not have, out of any value or none.
EXOTIC = (
    "to_jsonb({})", "to_json({})", "jsonb_agg({})", "array_agg({})", "array_agg(record(a => {}))", "pg_typeof({})",
    "({})::text::char(2)", "({})::text::name", "({})::text::varchar(1)", "({})::text::bytea", "num_nulls({}, 1)",
    "string_to_array(({})::text, null)", "to_tsvector(({})::text)", "point(count({}), 1)", "int8range(0, count({}))",
    "count({})::float4", "count({})::int2", "count({})::small", "count({})::given_int", "make_interval(count({})::int)",
    "jsonb_each(jsonb_build_object(1, {}))", "unnest(array_agg({}))", "mode({})", "record(a => {}, b => null)",
    "coalesce({}, null)", "if(true, null, {})", "[{}, null]", "({}).null", "({}).[]", "({}).('text')", "({}).home",
    "({}).current_date", "({}).(home.pg_catalog.pg_am)", "({}).('(1,)'::pair)", "({}).(null::person)",
)

# Steps that take values of any type through the operators that have to store or compare them.
SEQUELS = ("", "", ":unique", ":sort", ":group(k => 1)", ":rollup(k => here)", ".previous", ".before", ":last",
           ".connect(here)", ".if(rank(1) = 1, here)", ".(here in around)", ".append(here, next)", ".to_jsonb(here)")

ODD_JSON = ('null', 'true', '0', '-1', '1.5', '1e400', '9223372036854775808', '""', '"a"', '"\'); --"', '"2020-01-02"',
            '[]', '[null]', '[1, null]', '[1, "a"]', '[1, 2.5]', '[true]', '[[1], [2, 3]]', '[{"a": 1}]', '{}',
            '{"a": {"b": []}}')

TOKEN = re.compile(r'"[^"]*"|\'[^\']*\'|\$?\w+|=>|::|\s+|.', re.DOTALL)


class Mutator:
    def __init__(self, schema: Schema, random: Random, functions: list[str]) -> None:
        self.schema = schema
        self.random = random
        self.functions = functions

    def query(self) -> str:
        """Damage to the text tries the lexer and the parser. Damage to the tree gets past them."""
        if self.random.random() < 0.1:
            return call_with_defaults(self.random)
        if self.random.random() < 0.6:
            damage = self.random.choice((self._damage_tree, self._change_type))
            return str(damage(generate(self.schema, self.random)))
        tokens: list[str] = TOKEN.findall(self._sound_text())
        for _ in range(self.random.choice((1, 1, 1, 2, 3, 8))):
            self._damage_tokens(tokens)
        return "".join(tokens)

    def parameters(self) -> str:
        if self.random.random() < 0.02:
            return self.random.choice(ODD_JSON)
        values = {label: json.dumps(value, default=float) for label, value in PARAMETERS.items()}
        for _ in range(self.random.choice((0, 0, 1, 4))):
            values[self.random.choice([*PARAMETERS, "n", "", "1", "name", "here"])] = self.random.choice(ODD_JSON)
        return "{" + ", ".join(f'"{label}": {value}' for label, value in values.items()) + "}"

    def _sound_text(self) -> str:
        return self.random.choice(SAMPLES) if self.random.random() < 0.5 else str(generate(self.schema, self.random))

    def _damage_tokens(self, tokens: list[str]) -> None:
        start = self.random.randrange(len(tokens) + 1)
        end = start + self.random.choice((0, 1, 1, 1, 2, 5))
        chosen = "".join(tokens[start:end])
        match self.random.randrange(8):
            case 0:
                del tokens[start:end]
            case 1:
                tokens[start:] = [chosen[:self.random.randrange(len(chosen) + 1)]]
            case 2:
                tokens[start:end] *= self.random.choice((2, 3, 50))
            case 3:
                tokens[start:end] = TOKEN.findall(self._sound_text())[:self.random.randrange(1, 12)]
            case 4:
                tokens[start:end] = [chosen.swapcase()]
            case _:
                tokens[start:end] = [self.random.choice(PIECES)]

    def _damage_tree(self, node: Node) -> Node:
        parts = list(node.walk())
        victim = self.random.choice(parts)
        word = self.random.choice([piece for piece in PIECES if piece.isidentifier()])
        operands = tuple(self.random.choices(parts, k=self.random.randrange(3)))
        # In capitals, the name of a function cannot be taken for a kind of node.
        substitute = self.random.choice((
            self.random.choice(parts),
            name(self.random.choice(PIECES)),
            Node("cast", (victim,), self.random.choice([piece[2:] for piece in PIECES if piece.startswith("::")])),
            Node(word.upper(), victim.args or operands),
            Node(self.random.choice(("=", "in", "||", "+", ".", "append")), (victim, self.random.choice(parts))),
            Node(self.random.choice(self.functions).upper(), (victim, *operands)),
        ))
        return _replaced(node, victim, substitute)

    def _change_type(self, node: Node) -> Node:
        """A field, a key or a result may have any type, so this mostly reaches the planner."""
        victims = [part.args[0] for part in node.walk() if part.op in ("tag", "count", "exists", "asc", "desc")]
        victim = self.random.choice([node, *victims])
        changed = _replaced(node, victim, name(f"({self.random.choice(EXOTIC).format(victim)})"))
        return name(f"({changed}){self.random.choice(SEQUELS)}")


def _replaced(node: Node, victim: Node, substitute: Node) -> Node:
    if node is victim:
        return substitute
    return replace(node, args=tuple(_replaced(arg, victim, substitute) for arg in node.args))
