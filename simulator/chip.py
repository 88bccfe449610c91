"""The machine operations that peripherals and events are written against.

Like an instruction, a peripheral is written once, under the rules in core.py: the interpreter runs
it on integers and the translator on symbolic values. `rarely` is the one way to branch on a machine
value. What it guards is plain Python, since native code leaves that case to the interpreter.
"""

from abc import ABC, abstractmethod

from simulator.board import Board, Via
from simulator.ports import Ports
from simulator.registers import Registers


class Chip(Registers, ABC):
    board: Board
    ports: Ports
    clocked_by: Via | None  # how real-time samples are announced
    follows_codec: bool  # their rate is the one that the program sets in the codec
    here: int  # the instruction that is running or ran last

    @abstractmethod
    def select(self, condition: int, if_true: int, if_false: int, /) -> int: ...

    @abstractmethod
    def rarely(self, condition: int, /) -> bool: ...

    @abstractmethod
    def warn_if(self, condition: int, message: str, /) -> None: ...

    @abstractmethod
    def take_word(self, port: int, /) -> int:
        """The next word of a connected input port. Raises `InputUsedUp`."""

    @abstractmethod
    def put_word(self, port: int, word: int, /) -> None:
        """Give a word to a connected output port."""

    @abstractmethod
    def write_port(self, port: int, word: int, /) -> None: ...

    @abstractmethod
    def program_place(self, address: int, /) -> int: ...

    @abstractmethod
    def count(self, address: int, runs: int, cycles: int, /) -> None:
        """Add to the profile, if one is kept."""


def least(m: Chip, first: int, second: int) -> int:
    return m.select(first < second, first, second)


def greatest(m: Chip, first: int, second: int) -> int:
    return m.select(first > second, first, second)


def attend_if(m: Chip, condition: int) -> None:
    """Have events looked at again as soon as this instruction ends."""
    m.horizon = m.select(condition, 0, m.horizon)
