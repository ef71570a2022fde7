"""Takes instants through the checks of their readings, and makes the rigs' frames of them.

Each stage works on arrays, for one live scan as for thousands from a file. No result depends on how
the instants are cut into blocks.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from config.site import RigSpec, Site
from daq.block import Block
from daq.scan import Scan
from models.episodes import Episode
from services.monitor.block_checks import BlockChecks
from services.monitor.channels import ChannelMonitor
from services.monitor.checks import CheckRunner
from services.monitor.folding import STANDSTILLS
from services.monitor.framing import Framer
from services.monitor.instants import Gathering, Layout
from services.monitor.state import MonitorState


class Inspection:
    """Gathers instants until it is `run`. Add each before the state's time moves on to it."""

    def __init__(
        self, site: Site, layout: Layout, state: MonitorState, rigs: Mapping[str, RigSpec]
    ) -> None:
        self._layout, self._state = layout, state
        self._channels = ChannelMonitor(site, layout, state)
        self._checks = CheckRunner(site, layout, state)
        self._blocks = BlockChecks(site, layout, state)
        self._framers = {name: Framer(site, spec) for name, spec in rigs.items()}
        self._begin()

    def _begin(self) -> None:
        self._gathered = Gathering(self._layout, self._state.time)
        self._noted: dict[str | None, list[tuple[int, Episode]]] = defaultdict(list)

    @property
    def readings(self) -> int:
        """How many readings have been gathered."""
        return self._gathered.readings

    def open_episodes(self) -> Iterator[Episode]:
        for watcher in (self._channels, self._checks, self._blocks):
            yield from watcher.open_episodes()

    def restart_at(self, time: float) -> None:
        """Takes it that all that has been inspected so far was at `time`."""
        self._checks.restart_at(time)

    def add(self, scans: Sequence[Scan]) -> None:
        """Adds the scans of one instant, each the newest of its device."""
        self._gathered.add(scans)

    def add_block(self, block: Block) -> None:
        """As `add` for each instant of the block."""
        self._gathered.add_block(block)

    def note(self, episodes: Sequence[Episode], device: str | None = None) -> None:
        """Adds episodes of the last instant. They are told before its own, or that `device`'s."""
        self._noted[device] += ((len(self._gathered) - 1, episode) for episode in episodes)

    def run(self) -> list[tuple[list[Episode], float]]:
        """The episodes of each instant that has any, with the newest time up to that instant."""
        if not self._gathered:
            return []
        gathered, noted, instants = self._gathered, self._noted, self._gathered.instants()
        self._begin()
        news = self._blocks.see(instants, gathered.singles)
        failures: dict[int, set[str]] = defaultdict(set)
        for instant, episode in news.episodes:
            if episode.end is None and episode.cause in STANDSTILLS:
                failures[instant].update(episode.subjects)
        history, of_devices = self._channels.see(instants, news)
        checked = self._checks.see(instants, history, failures)
        for name, framer in self._framers.items():
            if not framer.pacers.isdisjoint(instants.devices):
                framer.add_frames(self._state.rigs[name], instants, history, checked)

        of_sensors = (one for d, own in of_devices.items() for one in (*noted[d], *own))
        told = *noted[None], *news.episodes, *checked.withdrawn, *of_sensors, *checked.episodes
        by_instant: dict[int, list[Episode]] = defaultdict(list)
        for instant, episode in told:
            by_instant[instant].append(episode)
        newest = instants.time.clip(gathered.after)
        return [(by_instant[at], float(newest[: at + 1].max())) for at in sorted(by_instant)]
