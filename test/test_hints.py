"""What a hint proposes compiles, and what a warning proposes also silences it."""

import re
import unittest
from pathlib import Path

import psycopg

TOP = Path(__file__).resolve().parents[1]
SETUP = """
    CREATE TABLE island (id int PRIMARY KEY, spot point);
    CREATE TABLE palm (island_id int REFERENCES island);
    CREATE SCHEMA far;
    CREATE FUNCTION far.fame(author) RETURNS int LANGUAGE sql STABLE RETURN 1;
    CREATE FUNCTION twofold(date) RETURNS int LANGUAGE sql STABLE RETURN 1;
    CREATE FUNCTION twofold(time) RETURNS int LANGUAGE sql STABLE RETURN 1;
    CREATE TABLE word (a text COLLATE "C", b text COLLATE "POSIX", c json)"""

# What the stand-ins of a hint are taken to be, unless a case says otherwise.
STAND_INS = {"p": "home.book", "q": "home.book", "key": "price", "condition": "price > 1", "n": "1", "m": "1",
             "x": "price", "a": "price", "b": "id", "query": "price", "type": "text", "low": "1", "high": "2",
             "field": "price", "moment": "now()", "employee": "book", "manager": "here", "department": "author"}
OF_BOOK = "book.({})"

# A mistake, the parts of its hint that are proposals, where they go, and other stand-ins.
CASES = [
    ("corr(book.price, book.id)", ["corr(p:select(a, b))"], "{}"),
    ("sum(book)", ["sum(book.x)"], "{}"),
    ("sum(book.(price > 1))", ["count(p:filter(condition))"], "{}"),
    ("sum(book.title)", ["x::numeric"], "sum(book.({}))", {"x": "title"}),
    ("book:filter(price => 1)", ["=", ">="], "book:filter(price {} 1)"),
    ("book.(price:desc)", ["p:sort(key:desc)", "p:desc:sort"], "{}"),
    ("book:sort(price + id:desc)", ["(a + b):desc"], "book:sort({})"),
    ("book.take(1)", ["colon"], "book:take(1)"),
    ("book:max(price)", ["max(book.price)"], "{}"),
    ("book:count(*)", ["book:count"], "{}"),
    ("author:filter(book is null)", ["exists(book)"], "author:filter({})"),
    ("book:define(1)", ["name => query"], "book:define({})"),
    ("if(book.price > 1, 1)", ["p.if(condition, a, b)"], "{}"),
    ("coalesce(book, book)", ["if(exists(p), p, q)"], "{}"),
    ('position("a")', ["position(part in whole)"], "{}", {"part": '"a"', "whole": '"ab"'}),
    ("book.collate(title, C)", ['collate(x, "C")'], OF_BOOK, {"x": "title"}),
    ('twofold("2024-01-31")', ['"2024-01-31"::date'], "twofold({})"),
    ("book.upper(author)", ["upper(author.x)"], OF_BOOK, {"x": "name"}),
    ("book.sqrt(title)", ["x::numeric"], "book.sqrt({})", {"x": "title"}),
    ("book:select(length => 1):length", ["dot"], "book:select(length => 1).length"),
    ("book.lag(price)", ["previous.x", "next.x", "before", "around"], OF_BOOK),
    ('now() - "1 year"', ['interval "1 year"'], "now() - {}"),
    ('current_date + "1 day"', ['interval "1 day"'], "current_date + {}"),
    ('book:filter(author = "Ada")', ["author.name"], 'book:filter({} = "Ada")'),
    ("book.(title + title::text)", ["||"], "book.(title {} title)"),
    ("author:filter(born > 1900)", ["year(x)"], "author:filter({} > 1900)", {"x": "born"}),
    ("book:filter((id = 1) && (id = 2))", ["&", "|"], "book:filter((id = 1) {} (id = 2))"),
    ("book:filter(title = topics)", ["x in array"], "book:filter({})", {"x": "title", "array": "topics"}),
    ("book:filter(id = title)", ["x::text"], "book:filter({} = title)", {"x": "id"}),
    ("book |> take(1)", ["p:take(n)"], "{}"),
    ("book:filter(title = title)", ["$title"], 'book:filter(title = {}):given(title => "x")'),
    ('book:filter(title = "a" || title = "b")', ["|"], 'book:filter(title = "a" {} title = "b")'),
    ('book:sort("price")', ["price"], "book:sort({})"),
    ("book:select(price:desc)", ["p:sort(key:desc)"], "{}"),
    ("book.sort(price)", ["p:sort(price)"], "{}"),
    ("book:filter(price = max(price))", ["max(around.price)"], "book:filter(price = {})"),
    ("exists(book.price > 1)", ["any(condition)"], "{}", {"condition": "book.price > 1"}),
    ("author:filter(book.price > 1)", ["any(condition)", "all(condition)"], "author:filter({})",
     {"condition": "book.price > 1"}),
    ("author:sort(book.price)", ["max(book.price)", "count(book.price)"], "author:sort({})"),
    ("author:sort(book)", ["count(book)"], "author:sort({})"),
    ("book:take(1 / 2)", ["div(a, b)", "x::integer"], "book:take({})", {"a": "1", "b": "2", "x": "(1 / 2)"}),
    ("book:take(-1)", ["p:last(n)"], "{}"),
    ("book:skip(-1)", ["p:reverse:skip(n):reverse"], "{}"),
    ("connect(book)", ["employee.connect(manager)"], "{}"),
    ("book.titel", ["title"], "book.{}"),
    ("book.name", ["author.name"], "book.{}"),
    ("price", ["book.price"], "{}"),
    ("book.uper(title)", ["upper"], "book.{}(title)"),
    ("book:tkae(1)", ["take"], "book:{}(1)"),
    ("book:filter(price > mean(book.price))", ["home.book"], "book:filter(price > mean({}.price))"),
    ("[1].count(book)", ["home.book"], "[1].count({})"),
    ("author.fame", ["far.fame(here)"], "author.{}"),
    ("author.(home.island:filter(exists(born)))", ["outer.born"], "author.(home.island:filter(exists({})))"),
    ("book:filter(title = Moss)", ['"Moss"'], "book:filter(title = {})"),
    ("zzz", ["table.column"], "{}", {"table": "book", "column": "id"}),
    ("book.first", ["colon"], "book:first"),
    ("first", ["p:first", "p:first(n)"], "{}"),
    ("book.notes.lang", ['x ->> "lang"'], OF_BOOK, {"x": "notes"}),
    ("book.title.initcap", ["initcap(x)"], OF_BOOK, {"x": "title"}),
    ("now", ["now()"], "{}"),
    ("book:title", ["p.title"], "{}"),
    ("book(id = 1)", ["book:filter(condition)"], "{}"),
    ("island:select(count(*))", ["count(palm)"], "island:select({})"),
    ("book:group(binding):select(count(*))", ["count(book)"], "book:group(binding):select({})"),
    ("[1].count(*)", ["count(p)"], "{}"),
    ("author.book:filter(id = outer.id)", ["author.(book:filter(...))"], "{}", {"...": "id = outer.id"}),
    ("island.(home.author.book:filter(title = outer.name))", ["home.author.(book:filter(...))"], "island.({})",
     {"...": "title = outer.name"}),
    ("book.price * book.id", ["book.(price * id)"], "{}"),
    ("book.price * [1]", ["p.(a * b)"], "{}"),
    ("book.id > 1 & book.id < 3", ["p.(a > 1 & b > 2)"], "{}"),
    ("book.id = author.id", ["a in b"], "{}", {"a": "book.id", "b": "author.id"}),
    ("word:sort(a || b)", ['collate(x, "C")'], "word:sort({})", {"x": "a || b"}),
    ("word:sort(c)", ["c::jsonb"], "word:sort({})"),
    ("book.if(true, id, title)", ["title::text"], "book.if(true, id::text, {})"),
    ('book:filter(title = "a" | "b")', ['x in ["a", "b"]'], "book:filter({})", {"x": "title"}),
    ("book:filter(pages)", ["exists(pages)"], "book:filter({})"),
    ("author:filter(book)", ["exists(book)"], "author:filter({})"),
    ("book {id}", ["p:select(a, b)", "[1, 2]"], "{}"),
    ("book where id", ["p:filter(condition)"], "{}"),
    ("book order by id", ["p:sort(key)", "p:sort(key:desc)"], "{}"),
    ("book group by id", ["p:group(key)"], "{}"),
    ("book limit 1", ["p:skip(m):take(n)"], "{}"),
    ("book:select(id as n)", ["name => query", "query::type"], "book:select({})"),
    ('book.title collate "C"', ['collate(x, "C")'], OF_BOOK, {"x": "title"}),
    ("book.substring(title from 2)", ["substring(x, 2, 3)"], OF_BOOK, {"x": "title"}),
    ("book union book", ["union(p, q)", "intersect(p, q)", "except(p, q)", "append(p, q)"], "{}"),
    ("book.(case when id)", ["if(condition, a, b)"], OF_BOOK),
    ("book.(distinct id)", ["unique(p)"], "{}"),
    ("book.id isnull", ["x is null", "x is not null"], OF_BOOK),
    ("book:select(id + 1 => 2)", ["select(size => count(p))"], "book:{}"),
    ("book[1]", ["p:skip(n):first", "p:filter(condition)"], "{}"),
    (":take(3)", ["employee:take(3)"], "{}"),
    ("book:select(n: 1)", ["p:take(3)"], "{}"),
    ("book.*", ["p:select(*, name => query)"], "{}"),

    # The warnings about flows, names and counts.
    ("author.(book:filter(rank(price) = 1))", [":frame"], "author.(book:filter(rank(price) = 1){})"),
    ("author.(book:filter(rank(price) = 1))", ["rank(..., by => home)"], "author.(book:filter({} = 1))", {"...": "id"}),
    ("author:select(n => book.count(before))", ["before(home)"], "author:select(n => book.count({}))"),
    ("author.(book.row_number())", ["row_number(by => home)"], "author.(book.{})"),
    ("book:define(r => rank(price)):filter(id > 1).r", ["let"], "book:{}(r => rank(price)):filter(id > 1).r"),
    ("book:define(r => previous):sort(price).r", ["let"], "book:{}(r => previous):sort(price).r"),
    ("book.count(home.book:filter(price > here.price))", ["outer.price"], "book.count(home.book:filter(price > {}))"),
    ("book:filter(id < price):given(price => 2)", ["$price"], "book:filter(id < {}):given(price => 2)"),
    ("count(book.(price > 1))", ["count(p:filter(condition))"], "{}"),
    ("count(book:define(dear => pages is null).dear)", ["count(p:filter(condition))"], "{}"),
    ("book:group(binding).count(binding)", ["count(book)"], "book:group(binding).{}"),
]

# Names from other languages. Each hint proposes the one thing, or several around "or".
OTHER_WORDS = {"where": "{}", "order_by": "{}", "groupby": "{}", "limit": "{}", "offset": "{}", "distinct": "{}",
               "case": OF_BOOK, "nvl": OF_BOOK, "isnull": OF_BOOK, "between": OF_BOOK, "cast": OF_BOOK, "today": "{}"}

# These come close to a slip, and are none.
INNOCENT = [
    "author.book.count(before)", "author:first.(book.count(before))", "author.(book.count(before(author)))",
    "author.(book.rank(price, by => author))", "book:define(r => rank(price)):filter(r > 1)",
    "book:define(r => rank(price)):sort(r):select(r, record(r))", "book:let(r => rank(price)):take(1).r",
    "book:define(d => price * 2):take(1).d", "book:filter(price > here.id)", "book:filter(id < $id):given(id => 2)",
    "count(book:define(dear => price > 1):filter(dear))", "book:group(binding).exists(binding)",
    "book:group(binding).count(book.binding)"]

PROPOSES = re.compile(r"[Ww]rite |as in|Did you|such as| with [a-z]+[(:]")

# They name no text for the query, or need more than this schema; other tests have them.
ELSEWHERE = ("Go on to an attribute, such as the key", "Give each parameter a name", "Pass it in params",
             "Write %s, start", "a path such as")


def hints_in_source():
    for path in [*TOP.glob("src/check/*.c"), *TOP.glob("src/syntax/*.c")]:
        source = re.sub(r'"\s*\n\s*"', "", re.sub(r"(?s)/\*.*?\*/|'\"'", "", path.read_text()))
        for text in re.findall(r'"((?:[^"\\\n]|\\.)*)"', source):
            if PROPOSES.search(text) and not text.startswith(ELSEWHERE):
                yield text.replace('\\"', '"')


def filled(proposal, stand_ins):
    known = STAND_INS | stand_ins
    return re.sub(r'"[^"]*"|\.\.\.|\w+', lambda word: known.get(word[0], word[0]), proposal)


class Hints(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.connection = cls.enterClassContext(psycopg.connect(autocommit=True))
        cls.enterClassContext(cls.connection.transaction(force_rollback=True))
        cls.connection.execute((TOP / "test/support/library.sql").read_text() + SETUP)
        cls.warnings = []
        cls.connection.add_notice_handler(lambda notice: cls.warnings.append(notice.message_hint or "no hint"))

    def complaint(self, query):
        """The hint of the query's first warning or its error, or None if it has neither."""
        self.warnings.clear()
        try:
            with self.connection.transaction():
                self.connection.execute("SELECT rabbit_sql(%s)", [query])
        except psycopg.Error as error:
            self.warnings.append(error.diag.message_hint or error.diag.message_primary)
        return next(iter(self.warnings), None)

    def test_proposals_compile(self):
        for mistake, proposals, place, *stand_ins in CASES:
            for proposal in proposals:
                with self.subTest(mistake=mistake, proposal=proposal):
                    self.assertIn(proposal, self.complaint(mistake) or "")
                    self.assertIsNone(self.complaint(place.format(filled(proposal, dict(*stand_ins)))))

    def test_other_words(self):
        for word, place in OTHER_WORDS.items():
            with self.subTest(word):
                proposal = re.fullmatch(r"Write (.*)\.", self.complaint(f"{word}(1)"))[1]
                self.assertIsNone(self.complaint(place.format(filled(proposal, {}))))

    def test_every_hint_has_a_case(self):
        given = [self.complaint(mistake) or "" for mistake, *_ in CASES]
        texts = set(hints_in_source())
        self.assertGreater(len(texts), 50)
        self.assertEqual([text for text in sorted(texts) if not any(
            re.search(re.sub("%[sc]", ".*", re.escape(text)), hint) for hint in given)], [])

    def test_no_hint_leads_astray(self):
        self.assertNotIn("home.", self.complaint("author.island"))
        for mistake, refused in ("randm()", "random"), ("book.lead_(id)", "lead"), ("nextvl(1)", "nextval"):
            self.assertNotIn(refused + "?", self.complaint(mistake))

    def test_a_missing_link_shows_its_declaration(self):
        for query in "hut.isle", "isle.hut":
            with self.subTest(query), self.connection.transaction(force_rollback=True):
                self.connection.execute("CREATE TABLE isle (id int); CREATE TABLE hut (isle_id int)")
                self.connection.execute(re.search(r"SELECT .*\)", self.complaint(query))[0])
                self.assertIsNone(self.complaint(query))

    def test_innocent_queries_draw_no_warning(self):
        for query in INNOCENT:
            with self.subTest(query):
                self.assertIsNone(self.complaint(query))
