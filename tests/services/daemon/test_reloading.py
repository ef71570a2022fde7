"""A running daemon takes up a changed site file."""

import signal

from tests.support.counting import Counting, counts, flowing, stored
from tests.support.servers import is_forked, wait_for
from tests.support.sites import rigwatch


def test_a_reload_leaves_no_gap_and_an_invalid_one_changes_nothing(daemons):
    logger = daemons.keep(Counting(daemons.folder))
    site = logger.site()
    daemon, text = daemons.start("run", site), site.read_text()
    logger.start(daemon)
    flowing(daemon)

    def pids():
        return {name: service["pid"] for name, service in daemon.wait_healthy()["roles"].items()}

    before = pids()
    site.write_text(text.replace("pt100", "pt10O"))
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "nothing has changed" in daemon.stderr, "the refusal")
    site.write_text(text.replace("roof lab", "another"))
    refused = rigwatch("reload", site, "--data", daemon.data)
    assert (refused.returncode, "needs a restart" in refused.stderr) == (2, True)
    assert pids() == before

    changed = text.replace('"pt100"', '"pt100", calibration = { offset = 50 }')
    site.write_text(changed.replace("rigs.plate", "rigs.renamed"))
    assert rigwatch("reload", site, "--data", daemon.data).returncode == 0
    assert pids()["acquirer"] == before["acquirer"]
    assert all(map(is_forked, pids().values()))
    assert daemon.get("/api/v1/site").json()["rigs"][0]["name"] == "renamed"
    flowing(daemon)
    logger.pause()
    wait_for(lambda: counts(daemon) == list(range(1, logger.sent + 1)), "every scan")
    airs = [dict(row.readings())["air"].value for row in stored(daemon)]
    assert airs[0] < 30 < 70 < airs[-1]

    rewired = changed.replace("input = 2", "input = 1").replace("input = 1", "input = 2", 1)
    site.write_text(rewired)
    assert rigwatch("reload", site, "--data", daemon.data).returncode == 0
    wait_for(lambda: logger.wire.write(b"\n7,8\n") and counts(daemon)[-1] == 8, "the new input")
    assert daemon.stop() == 0
    assert "no daemon is running" in rigwatch("reload", site, "--data", daemon.data).stderr
