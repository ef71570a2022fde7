"""Opened files, from their preview to a run, with the jobs' work done in this process."""

import pytest

from daq.errors import InputError
from services.runs.stored import open_run
from services.storage.run_catalog import Catalog
from services.workbench.files import files_in, keep_copy, plain_name
from services.workbench.judging import judge
from services.workbench.preview import preview
from services.workbench.sites import Sites

DAY = "Fecha;T aire (°C);Placa (°C);Otra\n" + "".join(
    f"DATE 23:{n:02};{20 - n / 50:.2f};{16 - n / 40:.2f};{n % 3}\n" for n in range(0, 60, 5)
)
CHOICES = {"name": "roof", "latitude": 40, "longitude": -3, "timezone": "UTC", "preset": "radiator"}
CHOICES["columns"] = {
    "T aire (°C)": {"role": "temp_air", "unit": "degC"},
    "Placa (°C)": {"role": "temp_surface", "unit": "degC"},
}


@pytest.fixture
def sites(lab):
    return Sites(lab.site, lab.folder)


@pytest.fixture
def opened(sites, tmp_path):
    def keep(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        return [keep_copy(sites.folder, tmp_path / name)]

    return keep


def judged(sites, files, choices=None, reading=None, site=None):
    name, version = (site["name"], site["version"]) if site else (None, None)
    return judge(sites, lambda *_: None, files, reading or {}, name, version, choices)["run"]


def test_a_question_is_asked_once_and_the_next_file_reuses_the_set_up(sites, opened):
    first = opened("a.csv", DAY.replace("DATE", "05/06/2024"))
    asked = preview(sites, first, {}, None, False)
    assert (asked["asks"], asked["top"][0]) == (["date_order"], DAY.splitlines()[0])
    assert not {"--", str(sites.folder.path)} & {*asked["problem"].split()}
    assert preview(sites, first, {"date_order": "dmy"}, None, False)["preset"] == "radiator"
    judged(sites, first, CHOICES, {"date_order": "dmy"})

    second = opened("b.csv", DAY.replace("DATE", "07/06/2024"))
    seen = preview(sites, second, {}, None, False)
    assert (seen["site"]["name"], seen["start"][:10]) == ("roof", "2024-06-07")
    assert judged(sites, second, site=seen["site"]) == "b"
    assert preview(sites, second, {}, None, True)["site"] is None


def test_a_changed_mapping_is_the_runs_next_version_and_a_new_set_up_is_a_new_run(sites, opened):
    files = opened("a.csv", DAY.replace("DATE", "15/06/2024"))
    judged(sites, files, CHOICES)
    swapped = dict(zip(CHOICES["columns"], reversed(CHOICES["columns"].values()), strict=True))
    for choices, air in ((CHOICES | {"columns": swapped}, "placa"), (CHOICES, "t_aire")):
        judged(sites, files, choices, site=preview(sites, files, {}, "roof", False)["site"])
        with open_run(sites.own, sites.folder, "a") as stored:
            assert stored.site.rigs["radiator"].channels["temp_air"] == (air,)
    assert len(Catalog(sites.folder.catalog).get("a").versions) == 3
    assert judged(sites, files, CHOICES | {"name": "other roof"}) == "a-2"


def test_no_site_file_is_overwritten_unasked_or_written_for_a_file_that_fails(lab, sites, opened):
    files, own = opened("a.csv", DAY.replace("DATE", "15/06/2024")), lab.site_file.read_text()
    with pytest.raises(InputError, match="no column of numbers"):
        judged(sites, opened("words.csv", "time,a\n2024-06-15 23:00,x\n"), CHOICES)
    assert sites.set_ups() == ([], [])
    judged(sites, files, CHOICES)
    seen, path = preview(sites, files, {}, "roof", False)["site"], sites.path_of("roof")
    path.write_text(edited := f"# by hand\n{path.read_text('utf-8')}", "utf-8")
    for name in ("roof", lab.site.name):
        with pytest.raises(InputError, match="already"):
            judged(sites, files, CHOICES | {"name": name})
    with pytest.raises(InputError, match="changed meanwhile"):
        judged(sites, files, CHOICES | {"latitude": 0}, site=seen)
    mine = preview(sites, opened("n.csv", lab.night.read_text()[:3000]), {}, None, False)["site"]
    assert (mine["own"], mine["choices"]) == (True, None)
    with pytest.raises(InputError, match="not changed here"):
        judged(sites, files, CHOICES | {"name": mine["name"]}, site=mine)
    assert (path.read_text("utf-8"), lab.site_file.read_text()) == (edited, own)
    path.write_text(edited.replace("latitude", "lattitude"), "utf-8")
    assert "Did you mean 'latitude'" in sites.set_ups()[1][0]


def test_elapsed_times_need_a_start_for_each_file(sites, opened):
    text = "Elapsed (s),air (°C)\n0,20\n60,21\n120,{}\n"
    choices = CHOICES | {"preset": None, "columns": {}}
    judged(sites, opened("a.csv", text.format(22)), choices, {"start": "2024-06-15T10:00"})
    files = opened("a.csv", text.format(23))
    asked = preview(sites, files, {}, None, False)
    assert asked["asks"] == ["start"]
    judged(sites, files, None, {"start": "2024-06-16T10:00"}, asked["site"])
    first, second = (Catalog(sites.folder.catalog).get(name) for name in ("a", "a-2"))
    assert second.start - first.start == 86400


def test_a_files_name_cannot_leave_its_folder_and_a_missing_file_is_named(tmp_path):
    names = ("../../a.csv", "C:\\x\\b.csv", "..", "NUL.csv")
    assert [*map(plain_name, names)] == ["_.._a.csv", "C__x_b.csv", "upload", "_NUL.csv"]
    with pytest.raises(InputError, match="there is no"):
        files_in([tmp_path / "none.csv"])
