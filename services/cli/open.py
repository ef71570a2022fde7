"""The `open` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from services.cli import options
from services.cli.serving import open_browser
from services.runtime.processes import start_logging, stop_on_signals


def open_files(
    files: Annotated[
        list[Path] | None,
        Argument(metavar="[FILE...]", help="One logger's files, or folders of them."),
    ] = None,
    port: options.Port = None,
    data: Annotated[
        Path, Option("--data", metavar="DIR", help="Where the set-ups and the runs are kept.")
    ] = Path("rigwatch-data/opened"),
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open the board.")] = False,
) -> None:
    """Open logger files in the browser: set a rig up, judge it and fit it, with no site file."""
    stop = stop_on_signals()
    from services.daemon import startup
    from services.daemon.desk import serving
    from services.workbench.files import files_in, keep_copy

    paths = files_in(files or [])
    with startup.data_folder(data) as folder, serving(folder, startup.board_port(port)) as board:
        ids = dict.fromkeys(keep_copy(folder, path) for path in paths)
        address = f"{board.url}#/open" + (f"?files={','.join(ids)}" if ids else "")
        print(f"Board: {address}\nData:  {folder.path}\nRunning. Ctrl-C stops it.", flush=True)
        start_logging("web", folder.logs)
        if not no_browser:
            open_browser(address)
        while board.is_up and not stop.wait(0.5):
            pass
