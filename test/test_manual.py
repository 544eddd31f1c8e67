"""Every example in README.md and docs/ prints what its page says.

Each page is one psql session, with rabbit.psql loaded, on its own copy of the demo city.

- A ```sql block is typed into psql, and a ```rabbit block is shown as a table, as by ":rabbit '...' :show".
- What it prints must equal the ```output or ```mermaid block right below it, or be nothing if there is none.
- A ```sql block right below a ```rabbit block must print the same rows, and at least one.
- In a table that ends with the columns Example and Result, the result is what rabbit() gives for the example.
- "<!-- output varies -->" above a block asks only that it does not fail; "<!-- not run: REASON -->" skips it.
- ```text, ```sh, ```c and ```ini blocks are not examples.  Any other block is an error, so that none is overlooked.

To rewrite the printed results, which you must then read:

    scripts/with-server /usr/bin/python3 test/test_manual.py --write [PAGE]...
"""

import re
import subprocess
import sys
import textwrap
import unittest
from dataclasses import dataclass
from pathlib import Path

TOP = Path(__file__).resolve().parents[1]
PAGES = [TOP / "README.md", *sorted(TOP.glob("docs/*.md"))]
CITY = "rabbit_manual_city"
SCRATCH = "rabbit_manual_page"
SEPARATOR = "-- next example --"

BLOCK = re.compile(r"(?ms)^(?: *<!-- (?P<marker>output varies|not run: [^\n]+) -->\n+)?"
                   r"(?P<indent> *)```(?P<language>[^\n]*)\n(?P<body>.*?)^(?P=indent)```$")
TABLE = re.compile(r"(?m)^.*\| Example \| Result \|\n.*\n(?P<rows>(?:\|.*\n)+)")
LAST_CELLS = re.compile(r".*\| `(?P<query>(?:[^|]|\\\|)+)` \|(?P<result>[^|]*)\|")
UNFENCED_CODE = re.compile(r"(?m)^.*(```|~~~|<pre).*|(?<=\n\n)(    |\t).*")


class BadPage(Exception):
    pass


@dataclass
class Example:
    line: int
    script: str
    result: slice | None = None  # where the page has the printed result
    indent: str = ""
    in_table: bool = False
    varies: bool = False
    twin: bool = False  # it is the SQL for the Rabbit above it
    printed: str = ""

    def as_in_page(self):
        if not self.in_table:
            return textwrap.indent(self.printed + "\n", self.indent)
        if self.printed.startswith("ERROR:"):
            return f" error {self.printed.split()[1]} "
        return f" `{self.printed}` " if self.printed else " nothing "


def line_at(text, offset):
    return text.count("\n", 0, offset) + 1


def block_examples(text):
    examples = []
    above = None  # the block of examples[-1], while only blank lines have followed it
    for block in BLOCK.finditer(text):
        language, line = block["language"], line_at(text, block.start("language"))
        if above and text[above.end():block.start()].strip():
            above = None
        if language in ("output", "mermaid") and above:
            examples[-1].result, examples[-1].indent = slice(*block.span("body")), block["indent"]
            above = None
        elif language in ("text", "sh", "c", "ini", "mermaid") or (block["marker"] or "").startswith("not run"):
            above = None
        elif language in ("sql", "rabbit"):
            body = textwrap.dedent(block["body"]).rstrip()
            if language == "rabbit":
                script = f":rabbit $example${body}$example$ :show"
            else:
                # psql must be left with nothing unsent, or it would run as part of the next example.
                script = body + "\n;"
            twin = language == "sql" and above is not None and above["language"] == "rabbit"
            examples.append(Example(line, script, varies=bool(block["marker"]), twin=twin))
            above = block
        else:
            raise BadPage(f"line {line}: this ```{language} block would not be checked")
    return examples


def table_examples(text):
    for table in TABLE.finditer(text):
        for row in re.compile(".+").finditer(text, *table.span("rows")):
            cells, line = LAST_CELLS.fullmatch(text, *row.span()), line_at(text, row.start())
            if not cells:
                raise BadPage(f"line {line}: this row has no example to run")
            query = cells["query"].replace("\\|", "|")
            yield Example(line, result=slice(*cells.span("result")), in_table=True, script=(
                "\\set VERBOSITY sqlstate\n"
                f"SELECT string_agg(v::text, ', ') FROM rabbit($example${query}$example$) v"
                " \\g (format=unaligned tuples_only)\n"
                "\\set VERBOSITY default"))


def find_examples(text):
    stray = UNFENCED_CODE.search(BLOCK.sub("", text))
    if stray:
        raise BadPage(f"this code would not be checked: {stray[0].strip()}")
    return sorted([*block_examples(text), *table_examples(text)], key=lambda example: example.line)


def psql(database, script, *options):
    done = subprocess.run(["psql", "-Xq", "-d", database, *options], input=script, encoding="utf-8", cwd=TOP,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if done.returncode != 0:
        raise RuntimeError(done.stdout)
    return done.stdout


def administer(script):
    psql("postgres", script, "-v", "ON_ERROR_STOP=1")


def setUpModule():
    administer(f"DROP DATABASE IF EXISTS {CITY};\nCREATE DATABASE {CITY};\n\\c {CITY}\n"
               "CREATE EXTENSION rabbit;\n\\i demo/city.sql")


def tearDownModule():
    administer(f"DROP DATABASE {CITY}")


def run(examples):
    if not examples:
        return examples
    script = f"\n\\echo '{SEPARATOR}'\n".join(example.script for example in examples)
    roles = re.findall(r"CREATE (?:ROLE|USER) (?!MAPPING)(\w+)", script)
    administer(f"CREATE DATABASE {SCRATCH} TEMPLATE {CITY}")
    try:
        outputs = psql(SCRATCH, f"\\encoding UTF8\n\\i rabbit.psql\n{script}\n").split(SEPARATOR + "\n")
    finally:
        administer(f"DROP DATABASE {SCRATCH};" + "".join(f"DROP ROLE IF EXISTS {role};" for role in roles))
    if len(outputs) != len(examples):
        raise BadPage(f"{len(outputs)} of {len(examples)} examples ran; is a quote left open?")
    for example, output in zip(examples, outputs):
        example.printed = re.sub(r"(?m) +$", "", output).strip("\n")
    return examples


def faults(text):
    examples = run(find_examples(text))
    for example, following in zip(examples, [*examples[1:], None]):
        if following and following.twin:
            wrong = example.printed != following.printed or not re.search(r"\([1-9]\d* rows?\)$", example.printed)
            expected = f"and its SQL prints\n{following.printed}"
        elif example.result:
            wrong = text[example.result] != example.as_in_page()
            expected = f"but the page says\n{text[example.result]}"
        else:
            wrong = "ERROR:" in example.printed if example.varies or example.twin else example.printed != ""
            expected = "but the page shows no result"
        if wrong:
            yield f"line {example.line} prints\n{example.printed}\n{expected}"


def with_fresh_results(text):
    for example in reversed(run(find_examples(text))):
        if example.result:
            text = text[:example.result.start] + example.as_in_page() + text[example.result.stop:]
    return text


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


class Manual(unittest.TestCase):
    def test_examples(self):
        for page in PAGES:
            with self.subTest(page.name):
                found = list(faults(page.read_text("utf-8")))
                self.assertFalse(len(found), "\n\n".join(found))

    def test_links(self):
        for page in PAGES:
            for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
                with self.subTest(page=page.name, link=path, anchor=anchor):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(target))

    def test_every_combinator_has_an_example(self):
        names = re.findall(r'(?m)^\t\{"(\w+)", \d', "".join(file.read_text() for file in TOP.glob("src/check/*.c")))
        examples = find_examples((TOP / "docs/combinators.md").read_text("utf-8"))
        used = {word for example in examples for word in re.findall(r"\w+", example.script)}
        self.assertIn("filter", names)
        # One of SQL's session values stands for them all.
        self.assertEqual([name for name in names if name not in used and not re.match("current_|local|session_", name)],
                         [])


class Checker(unittest.TestCase):
    RIGHT = ("```rabbit\ncount(department)\n```\n\n```sql\nSELECT count(*) FROM department\n```\n\n"
             "```output\n count\n-------\n     9\n(1 row)\n```\n\n"
             "| Example | Result |\n| --- | --- |\n| `[1, 2]` | `1, 2` |\n| `1 / 0` | error 22012 |\n")

    def test_rewrites_wrong_results(self):
        self.assertEqual(list(faults(self.RIGHT)), [])
        self.assertEqual(with_fresh_results(self.RIGHT.replace("9", "8").replace("`1, 2`", "")), self.RIGHT)

    def test_finds_each_wrong_result(self):
        wrong = [self.RIGHT.replace("9", "8"),
                 self.RIGHT.replace("`1, 2`", "`2, 1`"),
                 self.RIGHT.replace("count(department)", "count(employee)"),
                 "```rabbit\ndepartment:take(0).id\n```\n```sql\nSELECT id FROM department LIMIT 0\n```\n",
                 "- item\n  ```sql\n  SELECT 1;\n  ```\n",
                 "<!-- output varies -->\n```sql\nSELECT 1 / 0;\n```\n"]
        self.assertEqual(len(list(faults("\nNext.\n\n".join(wrong)))), len(wrong))

    def test_refuses_what_it_would_not_run(self):
        for text in ["```\nSELECT 1;\n```\n", "```psql\nSELECT 1;\n```\n", "Try:\n\n    SELECT 1;\n",
                     "```sql\nSELECT 1;\n", "```sql\nSELECT 1;\n```\nIt prints:\n```output\n1\n```\n",
                     "| Example | Result |\n| --- | --- |\n| count(department) | `9` |\n",
                     "```sql\nSELECT 'open\n```\n```sql\nSELECT 1;\n```\n"]:
            with self.subTest(text), self.assertRaises(BadPage):
                list(faults(text))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--write"]:
        setUpModule()
        try:
            for path in map(Path, sys.argv[2:] or PAGES):
                path.write_text(with_fresh_results(path.read_text("utf-8")), "utf-8")
        finally:
            tearDownModule()
    else:
        unittest.main()
