"""One job of the board: ``python -m services.workbench``.

It takes one line of JSON on stdin, and writes lines of JSON: its progress, and then its `result`
or its `problem`. It stops when stdin closes, so it never outlives the board.
"""

import json
import os
import sys
import threading
from pathlib import Path
from typing import Any

from config.loading import parse_site
from daq.errors import InputError
from services.runtime.memory import collect_seldom
from services.runtime.processes import take_stdin
from services.storage.folder import DataFolder
from services.workbench.sites import Sites


def main() -> None:
    """Does the job that stdin describes."""
    collect_seldom(200_000)
    read, line = take_stdin(), b""
    while not line.endswith(b"\n"):
        line += read(65536) or sys.exit(1)
    out = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)

    def end_with_the_board() -> None:
        read(1)
        os._exit(1)

    def tell(stage: str, share: float | None = None, rms: float | None = None) -> None:
        print(json.dumps({"progress": {"stage": stage, "share": share, "rms": rms}}), file=out)

    threading.Thread(target=end_with_the_board, daemon=True).start()
    request = json.loads(line)
    try:
        own = parse_site(request["site_text"], request["site_path"])
        sites = Sites(own, DataFolder(Path(request["data"])))
        answer = {"result": _work(request["job"], sites, tell, request["arguments"])}
    except InputError as error:
        print(json.dumps({"problem": str(error)}), file=out)
    else:
        print(json.dumps(answer), file=out)


def _work(job: str, sites: Sites, tell: Any, arguments: dict[str, Any]) -> dict[str, Any]:
    """Each job imports only what it needs."""
    if job == "preview":
        from services.workbench.preview import preview

        return preview(sites, **arguments)
    if job == "fit":
        from services.workbench.fitting import fit

        return fit(sites, tell, **arguments)
    from services.workbench.judging import judge, judge_again

    return (judge if job == "judge" else judge_again)(sites, tell, **arguments)


if __name__ == "__main__":
    main()
