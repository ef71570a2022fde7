"""Takes an uploaded file into a temporary folder."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from anyio import open_file
from fastapi import Request
from starlette.requests import ClientDisconnect

from daq.errors import InputError
from drivers.recordings.limits import FILE_BYTES
from services.web.context import Context
from services.workbench.files import plain_name


@contextmanager
def scratch(context: Context) -> Iterator[Path]:
    """Makes a temporary folder. The caller must remove it, unless the block fails."""
    context.run_config.folder.scratch.mkdir(exist_ok=True)
    folder = Path(tempfile.mkdtemp(dir=context.run_config.folder.scratch))
    try:
        yield folder
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


async def receive(request: Request, folder: Path, name: str) -> Path:
    """Writes the request's body to a file in `folder`, under a safe form of `name`."""
    path, size = folder / plain_name(name), 0
    try:
        async with await open_file(path, "wb") as copy:
            async for block in request.stream():
                if (size := size + len(block)) > FILE_BYTES:
                    raise InputError(f"the file is over the limit of {FILE_BYTES:,} bytes.")
                await copy.write(block)
    except (OSError, ClientDisconnect) as error:
        raise InputError(f"the upload was not kept: {error}.") from None
    return path
