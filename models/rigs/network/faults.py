"""The faults that follow from a network's links, and those that its user states."""

from models.faults import Fault, heat_loss, optical_loss
from models.rigs.network.description import BETWEEN, Link, Network, in_words


def faults_of(network: Network) -> dict[str, Fault]:
    """The network's faults by cause. A stated fault takes its links from the usual ones."""
    taken = {name for fault in network.faults for name in fault.links}
    free = [link for link in network.links if link.name not in taken]
    faults = {}
    if losses := [link for link in free if link.kind in BETWEEN and network.is_outer(link)]:
        faults["heat_loss"] = heat_loss(
            f"more heat passes through {_listed(losses)}",
            "Look for an opening, or for wet or loose insulation.",
            {f"{link.name}_factor": 1.0 for link in losses},
        )
    if surfaces := [link for link in free if link.kind in ("sun", "sky")]:
        scaled = (link.role or f"{link.name}_factor" for link in surfaces)
        faults["optical_loss"] = optical_loss(
            f"less radiation passes through {_listed(surfaces)}",
            "Look for dirt, a cover or a damaged coating.",
            tuple(dict.fromkeys(scaled)),
        )
    for kind, cause, likely, check in (
        ("flow", "flow_lost", "the flow in {} is too low", "Check the pump or fan, and the meter."),
        (
            "heater",
            "heater_failed",
            "{} gives too little heat",
            "Check it, its fuse and its meter.",
        ),
    ):
        for link in (link for link in free if link.kind == kind):
            name = cause if len(network.of_kind(kind)) == 1 else f"{cause}_{link.name}"
            fault = _weakening((link.name,), likely.format(_listed([link])), check)
            total = "the flow in {} has stopped" if kind == "flow" else "{} gives no heat"
            faults[name] = fault._replace(
                throttles=kind == "flow", total=total.format(_listed([link]))
            )
    for cause, links, strengthens, likely, check in network.faults:
        if strengthens:
            more = heat_loss(likely, check, {f"{name}_factor": 1.0 for name in links})
            faults[cause] = more._replace(sizes=(more.sizes[0], 10.0))
        else:
            faults[cause] = _weakening(links, likely, check)
    return faults


def _weakening(links: tuple[str, ...], likely: str, check: str) -> Fault:
    factors = [f"{name}_factor" for name in links]
    scales, sets = dict.fromkeys(factors, -1.0), dict.fromkeys(factors, 0.0)
    return Fault({}, likely, check, scales=scales, sets=sets, usual=0.3)


def _listed(links: list[Link]) -> str:
    return " or ".join(f"the {in_words(link.name)}" for link in links)
