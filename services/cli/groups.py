"""Commands with subcommands, of which `list` may be left out."""

from pathlib import Path
from typing import Any

import typer
from typer.core import TyperGroup


class _ListsByDefault(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A bare word that names no file is taken for a command, to be corrected if misspelt."""
        first = args[0] if args else "--help"
        word = first[:1].isalpha() and first.replace("-", "").isalpha()
        is_command = first in self.commands or (word and not Path(first).is_file())
        asks_help = first in ctx.help_option_names
        return super().parse_args(ctx, args if is_command or asks_help else ["list", *args])


def listing_group(name: str, purpose: str) -> typer.Typer:
    return typer.Typer(
        name=name,
        cls=_ListsByDefault,
        no_args_is_help=True,
        rich_markup_mode=None,
        help=f"{purpose} `{name} SITE` is short for `{name} list SITE`.",
    )
