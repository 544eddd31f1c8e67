"""Fuzzes the extension, on the server that the PG* variables name, as a superuser."""

import argparse
import sys
from collections import Counter
from math import ceil

from differential.server import scratch_database

from .runner import QUERIES_PER_SEED, run_seed


def main() -> int:
    parser = argparse.ArgumentParser(prog="fuzz", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help=f"the first seed; each gives {QUERIES_PER_SEED} queries")
    parser.add_argument("--count", type=int, default=5000, help="how many queries to try")
    options = parser.parse_args()

    outcomes: Counter[str] = Counter()
    failed = 0
    with scratch_database() as database:
        for seed in range(options.seed, options.seed + ceil(options.count / QUERIES_PER_SEED)):
            report = run_seed(database, seed)
            outcomes += report.outcomes
            failed += len(report.failures)
            for failure in report.failures:
                print(failure, flush=True)
    print(f"{outcomes.total()} queries tried, {failed} failures; by SQLSTATE: {dict(outcomes.most_common())}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
