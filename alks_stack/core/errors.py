"""The errors that users see as one sentence."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """A file, argument or value that we cannot use. The message names the file and place."""


class RunError(Exception):
    """A run that could not be finished, as when a node dies. It counts as an invalid run."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown word: the nearest known one, or else the choices."""
    choices = sorted(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.6)
    if near:
        return f"; did you mean '{by_lower_case[near[0]]}'?"
    if 0 < len(choices) <= 12:
        return f"; choose from {', '.join(choices)}."
    return "."
