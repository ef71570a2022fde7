"""The form's choices in a site file, and a fit that moves between site files."""

import tomllib
from importlib.resources import files

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from config.choices import Choices, Column, changed_site, choices_in, new_site, with_reading
from config.fitted import site_with_fit_of
from config.loading import load_site, parse_site
from daq.errors import InputError

COLUMNS = [Column("T (Ohm)", "t", "Ohm"), Column("air", "air", "degF"), Column("b", "b", "")]
FIT = "\n[rigs.roof.fit]\nparameters = { absorptance = { value = 0.5, uncertainty = 0.1 } }\n"


def choices(**changes):
    columns = {"T (Ohm)": {"role": "temp_surface", "unit": "pt100"}}
    columns["air"] = {"role": "temp_air", "unit": "degF"}
    usual = {"name": "lab", "latitude": 40, "longitude": -3.5, "timezone": "UTC", "preset": "roof"}
    usual |= {"columns": columns, "constants": {"wind_speed": "2 m/s"}}
    return Choices(**usual | {"parameters": {"thickness": "5 mm"}} | changes)


def test_choices_give_a_valid_site_and_are_read_back_from_it():
    text = new_site(choices(hours="20:00-06:00"), COLUMNS, 60)
    rig = parse_site(text, "site.toml").rigs["roof"]
    assert rig.channels == {"temp_surface": ("t",), "temp_air": ("air",)}
    assert (rig.setup.number("thickness"), rig.setup.constants) == (0.005, {"wind_speed": 2})
    assert choices_in(text).model_dump() == choices(hours="20:00-06:00").model_dump()
    assert "# absorptance = 0.65" in text


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.text(st.sampled_from("\"'\\#[]{}=.\n\t\x7f\ufffd é𝕏a"), max_size=8))
def test_any_text_stays_text_in_the_site_file(tmp_path_factory, text):
    column, path = f"a{text}b", tmp_path_factory.getbasetemp() / "any.toml"
    uses = {column: {"role": "temp_air", "unit": "K"}, "b": {"role": "temp_surface", "unit": "K"}}
    written = new_site(choices(columns=uses), [Column(column, "odd", ""), COLUMNS[2]], 60)
    written = with_reading(written, {"sheet": column, "start": "2024-01-01T00:00:00"}, [column])
    path.write_bytes(written.encode())
    site = load_site(path)
    assert (site.channels["odd"].input, site.recording.sheet) == (column, column)
    assert list(site.recording.files) == [column]
    assert tomllib.loads(new_site(choices(name=text), COLUMNS, 60))["site"]["name"] == text


def test_a_change_keeps_what_was_written_by_hand_and_only_a_changed_rig_loses_its_fit():
    text = new_site(choices(), COLUMNS, 60).replace('"pt100"', '"pt100", uncertainty = "0.1 K"')
    text = f'# my roof\n{text}{FIT}\n# each night\n[runs.night]\nhours = "sunset-sunrise"\n'
    assert changed_site(text, choices(), COLUMNS) == text
    assert "[rigs.roof.fit]" in changed_site(text, choices(hours="08:00-18:00"), COLUMNS)
    uses = choices().model_dump()["columns"] | {"b": {"role": "temp_surface", "unit": "K"}}
    changed = changed_site(text, choices(columns=uses, parameters={"tilt": "30"}), COLUMNS)
    rig = parse_site(changed, "site.toml").rigs["roof"]
    assert (rig.channels["temp_surface"], rig.setup.fitted) == (("t", "b"), set())
    assert (rig.setup.number("tilt"), rig.setup.number("thickness")) == (30, 0.0005)
    assert all(kept in changed for kept in ("# my roof", '"0.1 K"', "# each night\n[runs.night]"))
    other = changed_site(text, choices(preset="radiator", parameters={}), COLUMNS)
    assert list(parse_site(other, "site.toml").rigs) == ["radiator"]
    assert ("# each night" in other, "wet_absorptance" in other) == (True, False)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"parameters": {"thickness": "5 kg"}}, "thickness: "),
        ({"parameters": {"absorptance": "nan"}}, "not a number"),
        ({"constants": {"wind_speed": "900"}}, "outside"),
        ({"columns": {"b": {"role": "temp_air", "unit": "m/s"}}}, "say which unit 'b' is in"),
        ({"columns": {"c": {"role": "temp_air", "unit": "K"}}}, "unknown column"),
        ({"preset": None}, "need a rig"),
    ],
)
def test_a_wrong_choice_is_named(changes, said):
    with pytest.raises(InputError, match=said):
        new_site(choices(**changes), COLUMNS, 60)


def test_a_fit_is_taken_out_and_put_back_and_every_comment_stays():
    text = (files("config") / "examples/facade.toml").read_text("utf-8")
    text += '\n# each night\n[runs.night]\nhours = "sunset-sunrise"\n'
    bare = site_with_fit_of(text, "facade", None)
    assert not parse_site(bare, "site.toml").rigs["facade"].setup.fitted
    again = site_with_fit_of(bare, "facade", text)
    assert tomllib.loads(again) == tomllib.loads(text)
    assert sorted(line for line in again.splitlines() if "#" in line) == sorted(
        line for line in text.splitlines() if "#" in line
    )
