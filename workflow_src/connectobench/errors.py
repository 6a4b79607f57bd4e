"""The error that users see without a traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(Exception):
    """Something the user can fix. The message names the file, the cause and the fix."""


class DivergedError(InputError):
    """The loss stopped being a number."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of each line of an InputError."""
    try:
        yield
    except InputError as error:
        lines = dict.fromkeys(f"{place}: {line}" for line in str(error).splitlines())
        raise InputError("\n".join(lines)) from None


def suggest(word: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid word, or else all of them."""
    choices = {choice.casefold(): choice for choice in valid}
    for nearest in difflib.get_close_matches(word.casefold(), choices, n=1):
        return f"Did you mean '{choices[nearest]}'?"
    return f"Choose from: {listing(choices.values(), most=40)}." if choices else "Remove it."


def listing(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
