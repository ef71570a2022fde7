"""Writes a report as one HTML page, which has no script and needs no other file.

Its pictures are the very SVG files that its links download.
"""

import base64
from collections.abc import Iterator
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from daq.errors import InputError
from services.analysis.recording import Progress
from services.plots.chart import Chart
from services.report.document import Block, Document
from services.storage.atomic import replacing

_TYPES = {
    "svg": "image/svg+xml",
    "pdf": "application/pdf",
    "csv": "text/csv",
    "tex": "application/x-tex",
    "sha256": "text/plain",
    "toml": "application/toml",
}


def check_name(path: Path) -> None:
    """Refuses a name for the page that does not end in .html."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} should end in .html. For a PDF, print the page from a browser.")


def save_page(document: Document, path: Path, progress: Progress = lambda *_: None) -> None:
    """Writes the report as HTML. The template escapes every value."""
    check_name(path)
    environment = Environment(
        loader=PackageLoader("services.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["chart"] = lambda shown: isinstance(shown, Chart)

    def blocks() -> Iterator[tuple[str, Block]]:
        for number, block in enumerate(document.blocks):
            progress("drawing", number / len(document.blocks))
            yield type(block).__name__, block

    template = environment.get_template("report.html")
    with replacing(path) as draft:
        page = template.render(document=document, blocks=blocks(), address=_address)
        draft.write_bytes(page.encode("utf-8", "replace"))


def _address(name: str, content: bytes) -> str:
    return f"data:{_TYPES[name.rpartition('.')[2]]};base64,{base64.b64encode(content).decode()}"
