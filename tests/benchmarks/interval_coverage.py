"""How often `fit`'s 95% intervals hold the true parameters, over many simulated runs of each rig.

python -m tests.benchmarks.interval_coverage [SEEDS] [FIRST_SEED]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from tests.support.recovery import CASES, errors_and_widths


def main(seeds=200, first=1000):
    print("| Rig | Parameters | Intervals that hold | Largest error |\n|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for preset, (_, truth) in CASES.items():
            runs = pool.map(partial(errors_and_widths, preset), range(first, first + seeds))
            errors, widths = np.abs(list(runs)).transpose(2, 0, 1)
            held = errors <= widths
            each = ", ".join(f"{share:.0%}" for share in held.mean(axis=0))
            names = ", ".join(f"`{name}`" for name in truth)
            print(
                f"| {preset} | {names} | {held.mean():.1%} ({each}) | {errors.max():.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
