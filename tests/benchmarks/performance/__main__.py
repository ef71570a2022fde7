"""`make bench`: see docs/evidence/performance.md."""

import argparse
import pkgutil
import sys
import tempfile
from pathlib import Path

LINES = {
    "ingest": "ingest:measure",
    "check": "checking:measure",
    "year": "checking:year",
    "sam": "yearly:agreement",
    "yield": "yearly:speed",
    "solvers": "solvers:measure",
    "replay": "replay:measure",
    "query": "storage:query",
    "disk": "storage:disk",
    "five": "live:five",
    "hundred": "live:hundred",
    "start": "startup:measure",
}


def main():
    parser = argparse.ArgumentParser(prog="make bench ARGS=")
    parser.add_argument("lines", nargs="*", help=f"of {', '.join(LINES)}; by default all")
    asked = parser.parse_args().lines or list(LINES)
    for name in set(asked) - set(LINES):
        parser.error(f"there is no line {name!r}")
    missed = 0
    for name in asked:
        with tempfile.TemporaryDirectory(prefix="rigwatch-bench-") as folder:
            for verdict in pkgutil.resolve_name(f"{__package__}.{LINES[name]}")(Path(folder)):
                print(verdict, flush=True)
                missed += not verdict.holds
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
