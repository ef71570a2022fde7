"""How often the 95% intervals of `collector-test` hold the parameters of a simulated collector.

python -m tests.benchmarks.collector_intervals [TESTS]
"""

import sys
from collections import defaultdict

import numpy as np

import rigwatch
from tests.support.collectors import GLAZED, ROLES, UNGLAZED, collector_site, simulated_days

# The outlet's errors in K: one that lasts about an hour, and one that lasts all day.
CASES = {
    "glazed, 4 days": (GLAZED, 4, 0.1, 0.05),
    "glazed, 12 days": (GLAZED, 12, 0.1, 0.05),
    "unglazed, 4 days": (UNGLAZED, 4, 0.1, 0.05),
}


def main(tests=20):
    for name, (truth, days, slow, daily) in CASES.items():
        site = collector_site(truth, (*ROLES, "longwave_down"))
        held, errors = defaultdict(list), defaultdict(list)
        for seed in range(100, 100 + tests):
            recording = simulated_days(site, days, seed, slow, daily)
            found = rigwatch.collector_test(site, recording).to_dict()
            for term in truth.keys() & found["parameters"].keys():
                row = found["parameters"][term]
                for key in ("all", term):
                    held[key].append(row["low"] <= truth[term] <= row["high"])
                within = abs(row["value"] - truth[term]) <= 2.2 * row["standard_error"]
                held["by the standard error alone"].append(within)
                errors[term].append(row["value"] - truth[term])
            for point in found["power_curve"]:
                peak = 1000 * truth["eta0"] * (0.85 + 0.15 * truth["kd"])
                loss = (truth["a1"] + truth.get("a2", 0) * abs(point["excess"])) * point["excess"]
                held["power curve"].append(point["low"] <= peak - loss <= point["high"])
        print(name)
        for key, holds in held.items():
            bias = f", mean error {np.mean(errors[key]):+.2g}" if key in errors else ""
            print(f"  {key}: {sum(holds)} of {len(holds)}, {np.mean(holds):.0%}{bias}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
