"""The `open` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from services.cli import options
from services.cli.serving import open_browser
from services.runtime.processes import start_logging, stop_on_signals

# Seconds for the thread that opens the browser, before this process ends.
_BROWSER_START = 2.0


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
    from services.daemon.desk import running_board, serving
    from services.storage.folder import DataFolder
    from services.workbench.files import files_in, keep_copy

    paths = files_in(files or [])

    def show(folder: DataFolder, url: str) -> None:
        ids = dict.fromkeys(keep_copy(folder, path) for path in paths)
        address = f"{url}#/open" + (f"?files={','.join(ids)}" if ids else "")
        print(f"Board: {address}\nData:  {folder.path}", flush=True)
        if not no_browser:
            open_browser(address)

    if url := running_board(folder := DataFolder(data.absolute())):
        show(folder, url)
        print("That board was running already.")
        stop.wait(0 if no_browser else _BROWSER_START)
        return
    with startup.data_folder(data) as folder, serving(folder, startup.board_port(port)) as board:
        start_logging("web", folder.logs)
        show(folder, board.url)
        print("Running. Ctrl-C stops it.", flush=True)
        while board.is_up and not stop.wait(0.5):
            pass
