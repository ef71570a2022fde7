"""`rigwatch.report`."""

import pytest

import rigwatch


def test_a_dataframe_gives_the_report_of_the_stored_run(lab, tmp_path):
    stored = rigwatch.report(lab.site_file, run="night")
    direct = rigwatch.report(lab.site_file, rigwatch.read(lab.night, site=lab.site_file))
    assert direct.tables["black-results"].csv() == stored.tables["black-results"].csv()
    assert "2 alarms" in repr(direct)
    assert direct.figures["black-temp-tank"].figure().axes[1].get_ylabel() == "residual (K)"
    assert len(rigwatch.list_runs(lab.site_file)) == 1
    with pytest.raises(rigwatch.InputError, match=r"should end in \.html"):
        direct.save(tmp_path / "report.pdf")
    with pytest.raises(rigwatch.InputError, match="not both"):
        rigwatch.report(lab.site_file, lab.night, run="night")
