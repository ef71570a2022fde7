"""Writing a chart or a table in the format that its file's name asks for."""

from collections.abc import Sequence
from pathlib import Path

from daq.errors import InputError
from services.storage.atomic import replacing


def format_of(path: Path, formats: Sequence[str]) -> str:
    """The format that a file's suffix names. Call it before long work, to refuse a name early."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in formats:
        *others, last = (f".{name}" for name in formats)
        choices = f"{', '.join(others)} or {last}" if others else last
        raise InputError(f"{path} should end in {choices}.")
    return kind


def write(path: Path, content: bytes) -> None:
    """Writes a file whole, or not at all."""
    with replacing(path) as draft:
        draft.write_bytes(content)
