"""What the user is told about a design that was accepted."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

_SPELLINGS: ContextVar[Mapping[str, str]] = ContextVar("spellings")


@dataclass
class Notices:
    """Notes say what was assumed or chosen; warnings say that the result may not be as meant."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def absorb(self, other: "Notices", prefix: str) -> None:
        self.notes += [prefix + note for note in other.notes]
        self.warnings += [prefix + warning for warning in other.warnings]


def shown(value: object) -> str:
    """A user's value, quoted and short enough for a message."""
    text = repr(value)
    return text if len(text) <= 50 else text[:47] + "..."


def named(key: str) -> str:
    """A key, as the user would write it."""
    return _SPELLINGS.get({}).get(key, f"'{key}'")


@contextmanager
def keys_spelt(spellings: Mapping[str, str]) -> Iterator[None]:
    """Have messages name these keys in another way, such as by a command's flags."""
    token = _SPELLINGS.set(spellings)
    try:
        yield
    finally:
        _SPELLINGS.reset(token)
