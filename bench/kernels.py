"""The sections on the aggregates in C: their time, and their time and memory with ten times the data."""

import time

from overhead import peak_megabytes
from questions import ROOT
from results import Figure, Result
from server import connect, drained
from speed import chosen, compare, contenders

QUESTIONS = ROOT / "bench/kernels.md"


def kernels(pattern: str) -> Result:
    return compare("Aggregates in C", "city", chosen(QUESTIONS, pattern))


def one_run(statement: str) -> tuple[float, float]:
    """Milliseconds and megabytes, in a new backend. The memory of parallel workers is not counted."""
    with connect("metropolis") as connection:
        connection.execute("LOAD 'rabbit'")
        start = time.perf_counter()
        megabytes = peak_megabytes(connection, drained(statement))
        return (time.perf_counter() - start) * 1000, megabytes


def tenfold(pattern: str) -> Result:
    result = Result(["Question", "Rabbit, ms", "SQL, ms", "Ratio", "Rabbit, MB", "SQL, MB"])
    ratios, peaks = [], []
    for question in chosen(QUESTIONS, pattern):
        with connect("metropolis") as connection:
            statements = contenders(connection, question.rabbit, question.sql)
        (rabbit, rabbit_peak), (sql, sql_peak) = map(one_run, statements)
        ratios.append(rabbit / sql)
        peaks.append((rabbit_peak, sql_peak))
        result.add_row(question.title, rabbit, sql, ratios[-1], rabbit_peak, sql_peak)
    result.summarise("Aggregates in C, ten times the data", "jsonb", ratios)
    if peaks:
        highest = max(peak for peak, _ in peaks) / max(peak for _, peak in peaks)
        result.figures.append(Figure("The same, highest peak of memory", "jsonb", highest))
    return result
