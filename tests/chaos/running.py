"""One chaos run, from its seed to what the audit finds."""

import time
from random import Random

from tests.chaos.audit import audit, results
from tests.chaos.faults import FAULTS
from tests.chaos.world import World
from tests.support.servers import wait_for


def schedule(count, seed):
    """Each kind in turn, in a new order each round."""
    random, names = Random(seed), []
    while len(names) < count:
        names += random.sample(list(FAULTS), len(FAULTS))
    return names[:count]


def undisturbed(daemons, season):
    world = World(daemons, season, 0, "undisturbed")
    world.finish(900)
    return results(world)


def disturbed(daemons, season, names, seed, expected, acknowledge=True, say=print):
    world, random = World(daemons, season, seed, acknowledge=acknowledge), Random(seed)
    world.share = 0.5 / (len(names) + 1)
    wait_for(lambda: season.taken(world.folder.path), "the first scans")
    for done, name in enumerate(names):
        world.share = (done + 1) / (len(names) + 1)
        say(f"{done + 1:3} {name}, with {season.taken(world.folder.path)} scans stored")
        FAULTS[name](world, random)
        time.sleep(random.uniform(0, 1))
    world.finish(180 + len(names) * 2)
    return audit(world, expected)
