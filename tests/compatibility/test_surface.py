"""Every command, site-file key, payload and public Python name can be used as in a release."""

import json

import pytest

from tests.compatibility.releases import CHECKOUT
from tests.compatibility.surface import breaches, python


@pytest.fixture(scope="module")
def surface(release, tmp_path_factory):
    return CHECKOUT.surface(tmp_path_factory.mktemp("surface"), release.surface_file)


@pytest.mark.parametrize("part", ["commands", "site file", "mqtt", "python"])
def test_nothing_has_gone_or_become_required(release, surface, part):
    recorded = json.loads(release.surface_file.read_text("utf-8"))[part]
    assert recorded
    lines = list(breaches(recorded, surface[part]))
    assert not lines, "\n".join(lines)


@pytest.mark.parametrize(
    ("changed", "is_breach"),
    [
        (lambda air, wind=1.0, rain=0.0, *, sun=None: 0, False),
        (lambda air=20.0, wind=1.0: 0, False),
        (lambda temp_air, wind=1.0: 0, True),
        (lambda air, rain=0.0, wind=1.0: 0, True),
        (lambda air, wind=2.0: 0, True),
        (lambda air, *, wind=1.0: 0, True),
        (lambda air, wind=1.0, *, sun: 0, True),
        (None, True),
    ],
)
def test_an_addition_passes_and_any_other_change_is_a_breach(monkeypatch, changed, is_breach):
    def listed(function):
        monkeypatch.setattr("models.sky.example", function, raising=False)
        return python(["models.sky:example"])

    assert bool(list(breaches(listed(lambda air, wind=1.0: 0), listed(changed)))) == is_breach


@pytest.mark.parametrize(
    ("requires", "is_breach"),
    [(["body/new/*/kind"], False), (["body/new"], True), (["body/old/*/kind"], True)],
)
def test_only_a_new_optional_key_may_require_keys_of_its_own(requires, is_breach):
    old = {"offers": ["body/old: array"], "requires": []}
    assert bool(list(breaches({"PUT": old}, {"PUT": old | {"requires": requires}}))) == is_breach
