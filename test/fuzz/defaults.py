"""Functions whose defaults are every kind of expression that the server allows there, and calls of them."""

from random import Random

DEFAULTS = (
    ("timestamptz", "current_timestamp(0)"), ("time", "localtime(2)"), ("timetz", "current_time(1)"),
    ("timestamp", "localtimestamp(3)"), ("date", "current_date"), ("name", "user"), ("name", "current_schema"),
    ("boolean", "1 <> ALL (ARRAY[1, 2])"), ("boolean", "1 IN (1, 2)"), ("boolean", "1 IS DISTINCT FROM NULL"),
    ("boolean", "(1, 2) < (1, 3)"), ("boolean", "NULL::boolean IS UNKNOWN"), ("boolean", "ROW(1, NULL) IS NULL"),
    ("boolean", "2 BETWEEN SYMMETRIC 3 AND 1"), ("boolean", "'a' SIMILAR TO '(a|b)'"),
    ("boolean", "NOT (true OR false)"), ("boolean", "'<a/>'::xml IS DOCUMENT"), ("boolean", "'a' IS NFC NORMALIZED"),
    ("int", "nullif(1, 2)"), ("int", "CASE 1 WHEN 1 THEN 5 END"), ("int", "CASE WHEN false THEN 1 / 0 ELSE 2 END"),
    ("int", "coalesce(NULL, 1)"), ("int", "greatest(1, 2)"), ("int", "(ARRAY[1, 2])[2]"), ("int", "('(1,a)'::pair).x"),
    ("int", "'7'::text::int"), ("int", "NULL"), ("int", "-(1 + 1)"), ("small", "5"), ("given_int", "1"),
    ("int[]", "(ARRAY[1, 2, 3])[2:]"), ("bigint[]", "ARRAY[[1], [2]]::int[]"), ("varchar(2)[]", "'{a}'"),
    ("pair", "ROW(1, 'a')"), ("person", "NULL"), ("jsonb", """('{"a": 1}'::jsonb)['a']"""),
    ("interval", "make_interval(days => 3)"), ("numeric", "extract(year FROM date '2020-01-01')"),
    ("text", ''''a' COLLATE "C" '''), ("text", "concat(VARIADIC ARRAY['a', 'b'])"),
    ("text", "trim(BOTH 'x' FROM 'xa')"),
    ("text", "xmlelement(NAME a)::text"), ("regproc", "'abs(int4)'::regprocedure"), ("regclass", "'person'"),
    ("timestamp", "now() AT TIME ZONE 'UTC'"), ("float8", "random()"), ("anyelement", "1.5"), ("anyarray", "ARRAY[1]"),
)

FUNCTIONS = "".join(
    f"""CREATE FUNCTION given_{number}(d {declared} DEFAULT {default}, n int DEFAULT 0,
                                       VARIADIC more int[] DEFAULT '{{}}')
        RETURNS {"SETOF " * (number % 3 == 0)}text LANGUAGE plpgsql STABLE
        AS 'BEGIN RETURN {"NEXT " * (number % 3 == 0)}concat(d, n, more); END';"""
    for number, (declared, default) in enumerate(DEFAULTS))

ARGUMENTS = ("", "n => 1", "n => id", "n => $N", "n => null", "n => [1, 2]", "more => [1]", "n => 1, more => NS",
             "d => null", "null, n => 2", "n => 1, d => $S", "null, 1, 2, 3", "null, 1, tags", "null, 1, []")
PLACES = ("person.{}", "person:select(id, x => {})", "person:filter(any({} != name))", "person.if(id > 2, {})",
          "team:select(name, xs => person.{})", "person:group(k => max({})).count(person)", "person.before.{}")


def call_with_defaults(random: Random) -> str:
    return random.choice(PLACES).format(f"given_{random.randrange(len(DEFAULTS))}({random.choice(ARGUMENTS)})")
