"""The error that users can act on, and the spelling help that goes with it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave is wrong. The message says what, and stands without a traceback."""


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    by_folded = {choice.casefold(): choice for choice in choices}
    matches = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    return by_folded[matches[0]] if matches else None


def unknown(kind: str, word: str, choices: Iterable[str]) -> str:
    """A sentence saying that `word` is no known `kind`, with the nearest one or all of them."""
    known = list(choices)
    if match := nearest(word, known):
        return f"unknown {kind} {word!r}. Did you mean {match!r}?"
    if not known:
        return f"unknown {kind} {word!r}: there is none to choose from."
    return f"unknown {kind} {word!r}. Choose from: {', '.join(known)}."
