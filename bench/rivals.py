"""The section that sets Rabbit beside two other languages that compile to SQL, PRQL and Malloy."""

import json
import os
import shutil
import statistics
import subprocess
import tempfile
from typing import Any

from questions import CITY, PAPER, ROOT, TPCH, Connection, Question, read_questions, sql_as_jsonb
from results import Figure, Result
from server import connect, race
from speed import check, chosen, contenders

HOME = ROOT / "bench/translations"
RIVALS = {"prql": "PRQL", "malloy": "Malloy"}


def table_columns(connection: Connection) -> dict[str, dict[str, str]]:
    rows = connection.execute("""
        SELECT table_name::text, json_object_agg(column_name, data_type)
        FROM information_schema.columns WHERE table_schema = 'public' AND table_name <> 'rabbit_declaration'
        GROUP BY table_name""")
    return {table: columns for table, columns in rows}


def compile_all(questions: list[Question]) -> list[dict[str, str]]:
    """Installs the two compilers in a temporary directory, and returns each question's SQL by language."""
    with connect("city") as city, connect("tpch") as tpch:
        tables = table_columns(city) | table_columns(tpch)
    request: dict[str, Any] = {"tables": tables, "model": (HOME / "model.malloy").read_text(),
                               "questions": [dict(question.blocks) for question in questions]}
    with tempfile.TemporaryDirectory() as directory:
        shutil.copy(HOME / "package.json", directory)
        subprocess.run(["npm", "install", "--silent", "--ignore-scripts", "--no-audit"], cwd=directory, check=True)
        done = subprocess.run(["node", HOME / "compile.js"], input=json.dumps(request), stdout=subprocess.PIPE,
                              env=os.environ | {"NODE_PATH": f"{directory}/node_modules"}, text=True, check=True)
    return list(json.loads(done.stdout))


def times_against_sql(database: str, question: Question, compiled: dict[str, str]) -> tuple[float, dict[str, float]]:
    """The time of the plain SQL, and each language's ratio to it."""
    with connect(database) as connection:
        rabbit, sql = contenders(connection, question.rabbit, question.sql)
        statements = {"Rabbit": rabbit}
        statements |= {RIVALS[tag]: sql_as_jsonb(connection, select) for tag, select in compiled.items()}
        for language, statement in statements.items():
            check(connection, f"{question.title} in {language}", statement, sql)
        sql_time, *times = race(connection, [sql, *statements.values()])
    return sql_time, {language: time / sql_time for language, time in zip(statements, times)}


def rivals(pattern: str) -> Result | None:
    if not shutil.which("npm"):
        print("  skipped, because it needs npm")
        return None
    originals = {question.title: (database, question)
                 for database, path in (("city", PAPER), ("city", CITY), ("tpch", TPCH))
                 for question in read_questions(path)}
    translations = chosen(HOME / "questions.md", pattern)
    result = Result(["Question", "SQL, ms", "Rabbit", *RIVALS.values()])
    measured = []
    for translation, compiled in zip(translations, compile_all(translations)):
        sql_time, ratios = times_against_sql(*originals[translation.title], compiled)
        measured.append(ratios)
        result.add_row(translation.title, sql_time, *map(ratios.get, result.columns[2:]))
    for rival in RIVALS.values():
        if shared := [ratios["Rabbit"] / ratios[rival] for ratios in measured if rival in ratios]:
            result.figures.append(Figure(f"Against {rival}, on {len(shared)} questions", "jsonb",
                                         statistics.geometric_mean(shared), max(shared)))
    return result
