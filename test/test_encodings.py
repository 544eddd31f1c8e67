"""Query text, names and error positions in databases that are not UTF-8."""

import unittest

import psycopg


class EncodingChecks:
    """What holds in every encoding, for a client that speaks UTF-8."""

    encoding = ""
    table, column, value = "größe", "maß", "süß"

    @classmethod
    def setUpClass(cls):
        name = f"rabbit_{cls.encoding.lower()}"
        admin = cls.enterClassContext(psycopg.connect(autocommit=True))
        admin.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING '{cls.encoding}' LOCALE 'C'")
        cls.addClassCleanup(admin.execute, f"DROP DATABASE {name} WITH (FORCE)")
        cls.db = cls.enterClassContext(psycopg.connect(dbname=name, autocommit=True, client_encoding="UTF8"))
        cls.db.execute(f"""
            CREATE EXTENSION rabbit;
            CREATE TABLE "{cls.table}" (id int PRIMARY KEY, "{cls.column}" text);
            CREATE TABLE part (id int PRIMARY KEY, "{cls.table}_id" int REFERENCES "{cls.table}");
            INSERT INTO "{cls.table}" VALUES (1, '{cls.value}'), (2, 'plain');
            INSERT INTO part VALUES (7, 1)""")

    def answer(self, query, params="{}", statement="SELECT rabbit(%s, %s)"):
        return [row[0] for row in self.db.execute(statement, [query, params])]

    def mistake(self, query, state, *call):
        """The error, and the query from its caret on."""
        with self.assertRaises(psycopg.errors.lookup(state)) as caught:
            self.answer(query, *call)
        error = caught.exception.diag
        self.assertEqual(error.internal_query, query)
        return error, query[int(error.internal_position) - 1:]

    def test_names_and_text(self):
        self.assertEqual(self.answer(f'{self.table}:filter({self.column} = "{self.value}").part.id'), [7])
        self.assertEqual(self.answer(f"part.{self.table}:select(`{self.value} x` => {self.column})"),
                         [{f"{self.value} x": self.value}])

    def test_ascii_letters_ignore_case(self):
        self.assertEqual(self.answer(f"{self.table}.PART_BY_{self.table}.ID"), [7])

    def test_division_sign(self):
        self.assertEqual(self.answer(f"count({self.table})×7÷4"), [3])

    def test_caret_of_a_syntax_error(self):
        _, rest = self.mistake(f'{self.table}:filter({self.column} = "{self.value}" oops)', "42601")
        self.assertEqual(rest, "oops)")

    def test_caret_of_an_unknown_name(self):
        _, rest = self.mistake(f'{self.table}:filter({self.column} = "{self.value}").oops', "42703")
        self.assertEqual(rest, "oops")

    def test_caret_of_a_bad_literal(self):
        _, rest = self.mistake(f'{self.table}:filter({self.column} = "{self.value}" & id = "oops")', "22P02")
        self.assertEqual(rest, '"oops")')

    def test_caret_of_a_bad_parameter(self):
        for test, params in (("id = $p", '{"p": "oops"}'), ("id in $p", '{"p": ["oops"]}')):
            query = f'{self.table}:filter("{self.value}" in $p & {test})'
            for statement in ("SELECT rabbit(%s, %s)", "SELECT * FROM rabbit(%s, %s)", "SELECT rabbit_sql(%s, %s)",
                              "SELECT rabbit_explain(%s, %s)"):
                error, rest = self.mistake(query, "22P02", params, statement)
                self.assertEqual((rest, error.context), ("$p)", 'parameter "p"'))

    def test_long_token_is_cut_between_characters(self):
        for padding in ("", "x", "xx"):
            token = padding + self.value[1] * 80
            error, _ = self.mistake(f"1 {token}", "42601")
            self.assertRegex(error.message_primary, f'"{padding}{self.value[1]}+\\.\\.\\."$')


class Latin1(EncodingChecks, unittest.TestCase):
    encoding = "LATIN1"

    def test_no_break_space(self):
        self.assertEqual(self.answer("1\u00a0+\u00a02"), [3])

    def test_bytes_that_would_be_a_symbol_in_utf8_are_not(self):
        self.assertEqual(self.answer("record(Ã· => 1)"), [{"Ã·": 1}])


class Windows1252(EncodingChecks, unittest.TestCase):
    encoding = "WIN1252"

    def test_curly_quotes(self):
        self.assertEqual(self.answer("“a€” || ‘b’"), ["a€b"])


class EucJp(EncodingChecks, unittest.TestCase):
    encoding = "EUC_JP"
    table, column, value = "寸法", "名前", "大きい"

    def test_wide_symbols(self):
        self.assertEqual(self.answer("record(a\u3000⇒ “x” ≠ “y”)"), [{"a": True}])


class SqlAscii(EncodingChecks, unittest.TestCase):
    encoding = "SQL_ASCII"

    def test_pasted_utf8(self):
        self.assertEqual(self.answer("\ufeffrecord(à\u00a0⇒ “é” ≠ ‘è’)"), [{"à": True}])

    def test_bytes_that_are_not_utf8_are_letters(self):
        query = r"SELECT rabbit(E'1:define(\xe2\xa0 => 2).\xe2\xa0')"
        self.assertEqual(self.db.execute(query).fetchall(), [(2,)])
