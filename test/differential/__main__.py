"""Compares the extension with the interpreter, on the server that the PG* variables name, as a superuser."""

import argparse
import resource
import sys
from collections.abc import Iterable
from functools import partial
from math import ceil
from multiprocessing import Pool

from .comparison import PARAMETERS_JSON
from .runner import QUERIES_PER_SEED, Report, replay, run_seed
from .schemas import Schema
from .server import scratch_database
from .syntax import parse

WORKER_MEMORY = 512 * 1024 * 1024


def main() -> int:
    parser = argparse.ArgumentParser(prog="differential", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help=f"the first seed; each gives {QUERIES_PER_SEED} queries")
    parser.add_argument("--count", type=int, default=1000, help="how many queries to compare")
    parser.add_argument("--jobs", type=int, default=1, help="how many seeds to run at once")
    parser.add_argument("--query", type=parse, help="compare only this query, on the seed's schema")
    parser.add_argument("--schema", action="store_true", help="print the seed's schema as SQL, and stop")
    options = parser.parse_args()

    if options.schema:
        print(f"-- params: {PARAMETERS_JSON}\n{Schema(options.seed).sql}", end="")
        return 0
    with scratch_database() as database:
        if options.query:
            return summarize([replay(database, options.seed, [options.query])])
        seeds = range(options.seed, options.seed + ceil(options.count / QUERIES_PER_SEED))
        with Pool(options.jobs, limit_memory) as pool:
            return summarize(pool.imap(partial(run_seed, database), seeds))


def limit_memory() -> None:
    """Nested flows can give the interpreter billions of values; such a query is then skipped."""
    resource.setrlimit(resource.RLIMIT_AS, (WORKER_MEMORY, WORKER_MEMORY))


def summarize(reports: Iterable[Report]) -> int:
    compared = failed = 0
    for number, report in enumerate(reports, 1):
        compared += report.compared
        if number % 10 == 0:
            print(f"{compared} queries so far", file=sys.stderr)
        failed += len(report.failures)
        for failure in report.failures:
            print(failure, flush=True)
    print(f"{compared} queries compared, {failed} differences")
    return 0 if compared and not failed else 1


if __name__ == "__main__":
    sys.exit(main())
