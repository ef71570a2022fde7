"""Sends many valid and hostile requests to every route, and lists each that gave a 500.

python -m tests.benchmarks.routes --requests 300 --seeds 3

With an even seed, the board has a login.
"""

import argparse
import sys
import tempfile
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from services.web.users import Users
from tests.support.fuzzing import Fuzzer, is_a_job, routes_of
from tests.support.runs import Lab
from tests.support.web import Served, jobs_in_this_process

# These start a process that reads a file, or runs a model.
_WITH_JOBS = ("/preview", "/judge", "/fit", "/fit/restore", "/maintenance")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=300, help="for each route and seed")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--processes", action="store_true", help="run jobs as the daemon does")
    options = parser.parse_args()

    def requests(route):
        is_slow = is_a_job(route) or (route.method == "POST" and route.path.endswith(_WITH_JOBS))
        return options.requests // (10 if is_slow else 1)

    faults, count = [], 0
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        with tempfile.TemporaryDirectory() as folder:
            lab = Lab.made_in(Path(folder))
            served, token = Served.of(lab, "login = true" * (seed % 2 == 0)), None
            if served.context.site.web.needs_login:
                token = Users(served.context.site.web.users_file).make_token("ana", "operator")
            fuzzer = Fuzzer(served, lab.night.read_bytes(), token)
            with nullcontext() if options.processes else jobs_in_this_process():
                fuzzer.try_every_route(requests, seed, partial(print, flush=True))
        print("jobs", dict(fuzzer.statuses.pop("jobs", {})))
        count += sum(statuses.total() for statuses in fuzzer.statuses.values())
        faults += fuzzer.faults
    print(
        *faults,
        f"{count} requests to {len(routes_of(served.app))} routes: {len(faults)} faults",
        sep="\n",
    )
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
