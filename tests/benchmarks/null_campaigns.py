"""How often `compare` calls a difference significant when the treatments do nothing.

python -m tests.benchmarks.null_campaigns tables
python -m tests.benchmarks.null_campaigns simulator

`simulator` imports 240 nights of two simulated radiators, so the monitor judges them as `check`
does. It gives labels that mean nothing to 16 nights in a row, from every start. Those campaigns
overlap, so the shares are rough.
"""

import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import rigwatch
from config.loading import load_site
from models.statistics.comparison import Comparison
from models.statistics.design import Design
from services.runs.building import import_run
from services.storage.folder import DataFolder
from services.storage.run_catalog import Catalog
from services.studies.campaign.nights import nights_of
from services.studies.campaign.observations import sample_of
from services.studies.campaign.question import Question
from services.studies.campaign.table import NightTable
from tests.support.campaigns import Kind, campaign
from tests.support.sites import RADIATORS_SITE

TABLES = {
    "16 nights, alternating": (Kind("ab" * 8), {}),
    "the same, with a control": (Kind("ab" * 8), {"control": "white"}),
    "three treatments": (Kind("abc" * 6), {}),
    "one treatment on drier nights": (Kind("ab" * 8, drier_with_a=10), {}),
    "5 against 15 nights, scatter 3 to 1": (Kind("abbb" * 5, scatter_of_a=3), {}),
    "15 then 15 nights, correlation 0.5": (Kind("a" * 15 + "b" * 15, correlation=0.5), {}),
    "7 then 7 nights, correlation 0.5": (Kind("a" * 7 + "b" * 7, correlation=0.5), {}),
}
PLAIN = {"adjust": ["none"], "errors": "classical"}
NIGHTS, LENGTH = 240, 16


def tables(count=2000):
    rng = np.random.default_rng(0)
    for name, (kind, options) in TABLES.items():
        campaigns = [campaign(kind, rng).to_dict("list") for _ in range(count)]
        ours, plain = (share(campaigns, "cooling", **chosen) for chosen in (options, PLAIN))
        print(f"{name}: {ours:.1%}, and {plain:.1%} by a plain test", flush=True)


def share(campaigns, response, **options):
    """The verdicts of `compare`, without the time that its tables and warnings take."""
    question, verdicts = Question(response, **options), []
    for nights in campaigns:
        sample = sample_of(NightTable(nights, {}, "the campaign"), question)
        comparison = Comparison(Design(sample.observations), errors=question.errors)
        verdicts.append(any(one.is_significant for one in comparison.differences("treatment")))
    return np.mean(verdicts)


def simulated_nights(path):
    (path / "site.toml").write_text(RADIATORS_SITE.read_text().replace('"2 min"', '"10 min"'))
    site, file, start = load_site(path / "site.toml"), path / "nights.csv", date(2009, 1, 1)
    span = {"start": f"{start} 12:00", "end": f"{start + timedelta(NIGHTS)} 12:00"}
    rigwatch.simulate(site, **span, out=file)
    folder = DataFolder(path / "data")
    Catalog(folder.catalog).set_treatments(import_run(site, folder, [file]).run, {"": "none"})
    return pd.DataFrame(nights_of(site, folder, (), Question(control="white"))[0].columns)


def relabelled(nights, response, ways):
    rng, nights = np.random.default_rng(0), nights[nights["left_out"] == ""]
    orders = {
        "random order": lambda: rng.permutation(list("ab" * (LENGTH // 2))),
        "two stretches": lambda: sorted("ab" * (LENGTH // 2)),
    }
    for name, order in orders.items():
        starts = list(range(len(nights) - LENGTH + 1)) * (4 if name == "random order" else 1)
        campaigns = [
            nights.iloc[i : i + LENGTH].assign(treatment=order()).to_dict("list") for i in starts
        ]
        shares = (
            f"{way} {share(campaigns, response, alarms='keep', **options):.1%}"
            for way, options in ways.items()
        )
        print(f"{len(campaigns)} campaigns in {name}: {', '.join(shares)}", flush=True)


def simulator():
    with tempfile.TemporaryDirectory() as path:
        nights = simulated_nights(Path(path))
    ways = {"plain": PLAIN, "weather": {}, "model": {"adjust": ["model"]}}
    relabelled(nights, "cooling_power", ways | {"control": {"control": "white"}})


if __name__ == "__main__":
    {"tables": tables, "simulator": simulator}[sys.argv[1]]()
