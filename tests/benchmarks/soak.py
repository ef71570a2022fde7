"""Memory, threads and open files of the whole daemon over ninety days of data."""

import tempfile
from pathlib import Path

import psutil

from tests.benchmarks.performance.memory import megabytes
from tests.support.databases import InfluxDB
from tests.support.season import Season, is_forwarded
from tests.support.servers import Daemons, wait_for

DAYS = 90


def main():
    with tempfile.TemporaryDirectory() as folder, Daemons(Path(folder)) as daemons:
        season = Season(daemons.folder, DAYS)
        site = season.site(daemons.keep(InfluxDB(daemons.folder)).table)
        daemon = daemons.start("run", site)
        print("day  PSS, MB  threads  files  store, MB")
        for day in range(1, DAYS + 1):
            season.feed(day / DAYS)

            def is_level():
                monitor = daemon.wait_healthy()["roles"]["monitor"]
                judged = sum(monitor["cursors"].values()) >= season.fed - 10
                return judged and not monitor["unsolved"] and is_forwarded(site, daemon.data)

            wait_for(is_level, f"day {day}")
            if day == 1 or day % 10 == 0:
                family = [psutil.Process(daemon.process.pid), *daemon.family()]
                memory = sum(megabytes([one.pid for one in family]).values())
                threads = sum(one.num_threads() for one in family)
                files = sum(one.num_fds() for one in family)
                size = daemon.health()["roles"]["recorder"]["store_bytes"] / 1e6
                print(f"{day:3} {memory:8.0f} {threads:8} {files:6} {size:10.1f}", flush=True)


if __name__ == "__main__":
    main()
