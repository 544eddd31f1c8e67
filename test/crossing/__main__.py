"""Compares expressions with SQL, on the server that the PG* variables name, as a superuser."""

import argparse
import sys

from differential.server import scratch_database

from .runner import differences, sample


def main() -> int:
    parser = argparse.ArgumentParser(prog="crossing", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=sys.maxsize, help="how many cases to draw; by default, all")
    options = parser.parse_args()

    cases, failed = sample(options.seed, options.count), 0
    with scratch_database() as database:
        for failed, difference in enumerate(differences(database, cases), 1):
            print(difference, flush=True)
    print(f"{len(cases)} expressions compared, {failed} differences")
    return 0 if cases and not failed else 1


if __name__ == "__main__":
    sys.exit(main())
