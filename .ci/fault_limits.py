#!/usr/bin/env python3
"""Fails if a spoilt signal moves the chair. Reads the output of `../shared/tools/faults.py`, and prints it again."""

import json
import sys

MOST_EXTRA_SHARE = 0.01
LONGEST_RUN_S = 2.0


def main() -> None:
    lines = sys.stdin.readlines()
    sys.stdout.writelines(lines)
    rows = {row["name"]: row for row in map(json.loads, lines)}
    if rows["worst"]["moving_share"] > rows["none"]["moving_share"] + MOST_EXTRA_SHARE:
        sys.exit(f"a fault moves the chair for over {MOST_EXTRA_SHARE} of the time more than plain rest does")
    if rows["worst"]["longest_run_s"] > LONGEST_RUN_S:
        sys.exit(f"a fault moves the chair for over {LONGEST_RUN_S} s at a time")


if __name__ == "__main__":
    main()
