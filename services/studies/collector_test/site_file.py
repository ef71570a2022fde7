"""Writes a test's parameters into a site file, and leaves the rest as the user had it."""

from typing import Any

import numpy as np
import tomlkit

from config.loading import parse_site
from config.site import Site
from services.studies.collector_test.analysis import Outcome


def site_with_test(site: Site, outcome: Outcome) -> str:
    """The site file's text, with the tested rig described by the test.

    The parameters that the test replaces go, and so does an earlier fit of them. A new one's
    uncertainty joins the sensors' part and its own 95% margin. The dropped terms add nothing to
    that, since the rig has the set that stands in for them.
    """
    form, spec, found = outcome.samples.form, outcome.samples.spec, outcome.document["parameters"]
    document: Any = tomlkit.parse(site.text)
    rig, values = document["rigs"][spec.name], form.parameters(outcome.fit.values)
    rig.pop("fit", None)
    gone = form.replaced | {"capacity", "slow_lag"}
    if kept := [name for name in spec.to_fit if name in values or name not in gone]:
        rig["to_fit"] = kept
    else:
        rig.pop("to_fit", None)
    for key in ("parameters", "uncertainty"):
        for name in gone & set(rig.setdefault(key, tomlkit.inline_table())):
            del rig[key][name]
    for name, value in values.items():
        if isinstance(value, tuple):
            rig["parameters"][name] = np.array(value).tolist()
            continue
        unit = spec.type.parameters[name].unit
        rig["parameters"][name] = _quantity(float(f"{value:.5g}"), unit)
    for term, estimate in outcome.fit.estimates.items():
        if term != "b0":
            spread = (estimate.margin**2 + found[form.name(term)]["sensor_uncertainty"] ** 2) ** 0.5
            rig["uncertainty"][form.key(term)] = _quantity(float(f"{spread:.2g}"), form.unit(term))
    text = tomlkit.dumps(document)
    parse_site(text, site.path)  # so that no file is written that would not load
    return text


def _quantity(number: float, unit: str) -> float | str:
    return f"{number:g} {unit}" if unit else number
