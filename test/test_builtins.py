"""Every immutable built-in function, aggregate, operator and cast gives in Rabbit what it gives in SQL."""

import unittest

import psycopg

# Two values of each type: an ordinary one, and one for which a function might give NULL.
SAMPLES = {
    "bool": ("t", "f"), "int2": ("2", "0"), "int4": ("3", "0"), "int8": ("4", "0"), "numeric": ("2.5", "NaN"),
    "float4": ("1.5", "NaN"), "float8": ("0.5", "Infinity"), "money": ("3", "0"),
    "text": ("day", ""), "varchar": ("ab", ""), "bpchar": ("a ", ""), "name": ("ab", ""), "bytea": ("ab", ""),
    "date": ("2020-02-29", "infinity"), "timestamp": ("2020-02-29 12:00", "infinity"),
    "timestamptz": ("2020-02-29 12:00+00", "-infinity"), "time": ("12:30", "00:00"),
    "timetz": ("12:30+01", "00:00+00"), "interval": ("1 day", "0"),
    "jsonb": ('{"day": [1]}', "null"), "json": ('{"day": [1]}', "null"), "jsonpath": ("$.day", "$.a == 1"),
    "inet": ("10.0.0.1/8", "::"), "varbit": ("101", ""), "tsvector": ("day", ""), "tsquery": ("day", "!a"),
    "point": ("(1,2)", "(0,0)"), "box": ("(0,0),(2,2)", "(5,5),(5,5)"), "path": ("[(0,0),(1,1)]", "((0,0),(1,1))"),
    "_int4": ("{3,NULL}", "{}"), "_text": ("{day}", "{}"),
    "int4range": ("[1,5)", "empty"), "int4multirange": ("{[1,5)}", "{}"),
}
STAND_INS = {
    "any": "text", "anyelement": "int4", "anynonarray": "int4", "anycompatible": "int4", "anyarray": "_int4",
    "anycompatiblearray": "_int4", "anyrange": "int4range", "anymultirange": "int4multirange",
}
ROWS = ((0, 0), (0, 1), (1, 0), (1, 1), (0, None), (None, 0))

TYPE_NAMES = """ARRAY(SELECT typname::text FROM unnest({}) WITH ORDINALITY a (oid, n)
    JOIN pg_type USING (oid) ORDER BY n)"""
ROUTINES = f"""SELECT proname, {TYPE_NAMES.format("proargtypes")} FROM pg_proc p JOIN pg_type t ON t.oid = prorettype
    WHERE pronamespace = 'pg_catalog'::regnamespace AND provolatile = 'i' AND prokind = %s AND pronargs > 0
      AND (typtype <> 'p' OR typname LIKE 'any%%') AND p.oid NOT IN (SELECT oprcode FROM pg_operator)
      AND p.oid NOT IN (SELECT amproc FROM pg_amproc) ORDER BY p.oid"""
OPERATORS = f"""SELECT oprname, {TYPE_NAMES.format("ARRAY[oprleft, oprright]")} FROM pg_operator
    WHERE oprnamespace = 'pg_catalog'::regnamespace ORDER BY oid"""
CASTS = f"SELECT casttarget::regtype::text, {TYPE_NAMES.format('ARRAY[castsource]')} FROM pg_cast ORDER BY oid"


class BuiltinTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.connection = cls.enterClassContext(psycopg.connect(autocommit=True))
        columns = ", ".join(f"{side}_{name} {name}" for name in SAMPLES for side in "ab")
        cls.connection.execute(f"CREATE TEMP TABLE sample (id integer PRIMARY KEY, {columns})")
        for number, row in enumerate(ROWS):
            values = [None if pick is None else pair[pick] for pair in SAMPLES.values() for pick in row]
            cls.connection.execute(f"INSERT INTO sample VALUES ({number}{', %s' * len(values)})", values)

    def signatures(self, listing, *arguments):
        """Each name with the columns to pass to it, where the samples have them."""
        found = []
        for name, types in self.connection.execute(listing, arguments or None).fetchall():
            types = [STAND_INS.get(each, each) for each in types]
            if all(each in SAMPLES for each in types):
                found.append((name, [f"{'b' if place else 'a'}_{each}" for place, each in enumerate(types)]))
        self.assertGreater(len(found), 50)
        return found

    def outcome(self, statement, *arguments):
        try:
            return self.connection.execute(statement, arguments or None).fetchone()[0]
        except psycopg.DatabaseError as error:
            return error.sqlstate

    def compare(self, rabbit, sql):
        """The count shows a NULL that was wrongly ruled out. If some row fails, the ordinary one is tried alone."""
        for rows in ("true", "id = 0"):
            values = f"sample:filter({rows}){rabbit}"
            expected = self.outcome(f"""
                SELECT jsonb_build_object('n', count(v), 'v', coalesce(jsonb_agg(v::text), '[]'))
                FROM (SELECT {sql} AS v FROM (SELECT * FROM sample WHERE {rows} ORDER BY id) s) t
                WHERE v IS NOT NULL""")
            query = f"record(n => count({values}), v => append({values})::text)"
            with self.subTest(values):
                self.assertEqual(self.outcome("SELECT rabbit(%s)", query), expected)
            if isinstance(expected, dict):
                break

    def test_functions(self):
        for name, columns in self.signatures(ROUTINES, "f"):
            arguments = ", ".join(columns)
            self.compare(f".`{name}`({arguments})", f'"{name}"({arguments})')

    def test_aggregates(self):
        for name, columns in self.signatures(ROUTINES, "a"):
            if len(columns) == 1 and name not in ("mode", "rank", "dense_rank", "percent_rank", "cume_dist"):
                column = columns[0]
                self.compare(f".{column}:`{name}`", f"{name}({column}) FILTER (WHERE {column} IS NOT NULL)")

    def test_operators(self):
        for name, columns in self.signatures(OPERATORS):
            is_rabbits_own = name in ("&", "|", "!!") or (name == "/" and all(each[2:5] == "int" for each in columns))
            if not is_rabbits_own:
                expression = f" {name} ".join(columns) if len(columns) == 2 else f"{name} {columns[0]}"
                self.compare(f".({expression})", expression)

    def test_casts(self):
        for target, (column,) in self.signatures(CASTS):
            self.compare(f".({column}::{target.replace(chr(34), '`')})", f"{column}::{target}")
