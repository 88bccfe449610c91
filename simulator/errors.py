"""The one error type that users see. It lives in the lowest layer so that every layer has it."""

import difflib
from collections.abc import Iterable


class Dsp25Error(Exception):
    """A refused input or a failed run. The message gives the place, the cause and a remedy."""

    def __reduce__(self) -> tuple[object, ...]:
        # Not through __init__, whose arguments differ from one subclass to the next.
        return _unpickled, (type(self),), {"args": self.args, **vars(self)}


def _unpickled(kind: type[Dsp25Error]) -> Dsp25Error:
    return kind.__new__(kind)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that names the choice nearest to `word`, or "" when none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
