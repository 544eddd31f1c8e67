"""Turns results into Markdown tables, and puts those and a chart into docs/performance.md."""

import os
import platform
import re
from pathlib import Path

import psycopg

import chart
from questions import ROOT, value_of
from results import Result, number

PAGE = ROOT / "docs/performance.md"
CHART = ROOT / "docs/performance.svg"
LOSS = 1.5


def table(columns: list[str], rows: list[list[str]]) -> str:
    rule = ["---", *["---:"] * (len(columns) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [columns, rule, *rows])


def summary(results: dict[str, Result]) -> str:
    rows = [[figure.name, figure.results, number(figure.ratio), number(figure.worst)]
            for result in results.values() for figure in result.figures]
    return table(["Measure", "Both sides give", "Ratio", "Worst"], rows)


def losses(series: dict[str, dict[str, float]]) -> str:
    """Of the series that have no qualifier, such as ", with defaults"."""
    rows = [[f"{title} ({name})", number(ratio)] for name, ratios in series.items()
            if not name.endswith(("defaults", "SQL only")) for title, ratio in ratios.items() if ratio > LOSS]
    if not rows:
        return f"No question takes more than {LOSS} times as long as its SQL."
    return f"These take more than {LOSS} times as long as their SQL.\n\n" + table(["Question", "Ratio"], rows)


def machine() -> str:
    models = re.findall(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.M) or [platform.machine()]
    gigabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2 ** 30
    with psycopg.connect() as connection:
        version = value_of(connection, "SHOW server_version").split()[0]
    return f"Measured with PostgreSQL {version} on {os.cpu_count()} cores ({models[0]}), {gigabytes:.0f} GB of RAM."


def write(results: dict[str, Result]) -> None:
    """Replaces what stands between each <!-- NAME --> and <!-- end --> on the page."""
    series = {name: ratios for result in results.values() for name, ratios in result.series.items()}
    blocks = {"machine": machine(), "summary": summary(results), "losses": losses(series),
              "chart": f"![Rabbit's time divided by plain SQL's, for each question]({CHART.name})"}
    page = re.sub(r"<!-- (\w+) -->\n.*?<!-- end -->",
                  lambda match: f"<!-- {match[1]} -->\n\n{blocks[match[1]]}\n\n<!-- end -->",
                  PAGE.read_text(encoding="utf-8"), flags=re.S)
    PAGE.write_text(page, encoding="utf-8")
    CHART.write_text(chart.draw(series), encoding="utf-8")
