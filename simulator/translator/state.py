"""The registers while a block is translated: symbolic values, stored only when they must be."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from simulator.memory import SPACE
from simulator.translator.layout import BOUNDS, SLOTS, slot_pointer
from simulator.translator.tally import Tally
from simulator.translator.values import Code, Number, Value, bounds, ref

RARELY = "!prof !0"
METADATA = '!0 = !{!"branch_weights", i32 1, i32 2000}'


class Untranslatable(Exception):
    """The instruction always needs the interpreter."""


class RegisterFile:
    def __init__(
        self, code: Code, tally: Tally, entry_modes: Mapping[str, int], giving_up: int
    ) -> None:
        """`giving_up` is what a guard returns."""
        self.code, self.tally = code, tally
        self.entry_modes = entry_modes
        self.assumed: dict[str, int] = {}  # the entry modes that the block relies on
        self.values: dict[str, Number] = {"cycles": Value(code, "%cycles", *BOUNDS["cycles"])}
        self.values["pass_number"] = 0  # no block starts after the first pass
        self.unstored: dict[str, Number] = {}
        self.written: set[str] = set()
        self.has_effects = False  # on anything but these registers
        self._giving_up = giving_up
        # Where a guard can still go back to: the start of this pass, until it has an effect.
        self._address: Number = 0
        self._before: dict[str, Number] | None = None
        self._cycles_before: Number = 0

    def pointer(self, name: str) -> str:
        return self.code.emit(slot_pointer(SLOTS[name]))

    def get(self, name: str) -> Number:
        if name in self.values:
            return self.values[name]
        if name in self.entry_modes:
            value: Number = self.assumed.setdefault(name, self.entry_modes[name])
        else:
            value = self.code.load(self.pointer(name), 64, *BOUNDS[name])
        self.values[name] = value
        return value

    def set(self, name: str, value: Number) -> None:
        (low, high), (least, most) = bounds(value), BOUNDS[name]
        is_count = most > 2**32
        assert is_count or least <= low <= high <= most, f"{name} may leave its bounds"
        self.values[name] = value if isinstance(value, Value) else int(value)
        self.written.add(name)
        if name != "cycles":  # it travels as an argument
            self.unstored[name] = value

    def store(self, values: Iterable[tuple[str, Number]]) -> None:
        for name, value in values:
            # LLVM would narrow a change of one flag to a byte, and the next read would stall.
            kind = "volatile i64" if name == "ifr" else "i64"
            self.code.lines.append(f"store {kind} {ref(value)}, ptr {self.pointer(name)}")

    def store_now(self, name: str) -> None:
        """Bring one slot up to date, for a helper that reads it."""
        if name in self.unstored:
            self.store([(name, self.unstored[name])])

    def store_all(self) -> None:
        self.store(self.unstored.items())
        self.unstored, self._before = {}, None

    def begin_pass(self, address: Number) -> None:
        self._address, self._before = address, dict(self.unstored)
        self._cycles_before = self.values["cycles"]

    def commit(self) -> None:
        """Mark that this pass has had an effect that cannot be undone."""
        self._before, self.has_effects = None, True

    def interpret_if(self, condition: Number) -> None:
        """Give this pass to the interpreter, from its start, when `condition` holds."""
        assert self._before is not None, "a checked access follows an effect"
        if not isinstance(condition, Value):
            if condition:
                raise Untranslatable
            return
        code = self.code
        leave, stay = code.name("leave"), code.name("stay")
        code.lines.append(f"br i1 {code.flag(condition)}, label %{leave}, label %{stay}, {RARELY}")
        code.start(leave)
        with code.aside():
            self.store(self._before.items())
            self.give_up(self._address, self._cycles_before)
        code.start(stay)

    def give_up(self, address: Number, cycles: Number) -> None:
        self.store((("pc", address), ("cycles", cycles)))
        self.tally.note_exit()
        self.code.lines.append(f"ret i64 {self._giving_up}")

    def jump(self, table: Number, address: Number) -> None:
        """Leave for the function that `table` has for `address`."""
        code = self.code
        start = code.emit(f"getelementptr inbounds i64, ptr %state, i64 {ref(table)}")
        self.tail_call(code.pointer(start, 64, address, SPACE), address)

    def tail_call(self, pointer: str, address: Number) -> None:
        self.hand_over(self.code.emit(f"load ptr, ptr {pointer}"), address)

    def hand_over(self, function: str, address: Number) -> None:
        code = self.code
        self.store_all()
        self.tally.note_exit()
        arguments = f"ptr %state, ptr %memory, i64 {ref(address)}, i64 {ref(self.get('cycles'))}"
        code.lines.append(f"ret i64 {code.emit(f'musttail call i64 {function}({arguments})')}")

    @contextmanager
    def exit_if(self, condition: Value, hint: str = "") -> Iterator[None]:
        """Write a way out of the function. What follows goes on from the state before it."""
        code = self.code
        leave, stay = code.name("leave"), code.name("stay")
        weights = f", {hint}" if hint else ""
        code.lines.append(f"br i1 {code.flag(condition)}, label %{leave}, label %{stay}{weights}")
        code.start(leave)
        saved = dict(self.values), dict(self.unstored), set(self.written), self.has_effects
        with code.aside(), self.tally.aside():
            yield
        self.values, self.unstored, self.written, self.has_effects = saved
        self._before = None
        code.start(stay)

    @contextmanager
    def only_if(self, condition: Value) -> Iterator[None]:
        """Write code that may be skipped. What it changes goes through memory."""
        code = self.code
        self.store_all()
        flag, before = code.flag(condition), code.label
        inside, joined = code.name("inside"), code.name("joined")
        code.lines.append(f"br i1 {flag}, label %{inside}, label %{joined}")
        code.start(inside)
        values, written, self.written = dict(self.values), self.written, set()
        with code.aside():
            yield
            self.store_all()
        ways = f"[{ref(values['cycles'])}, %{before}], [{ref(self.get('cycles'))}, %{code.label}]"
        code.lines.append(f"br label %{joined}")
        code.start(joined)
        self.values = {name: value for name, value in values.items() if name not in self.written}
        self.values["cycles"] = Value(code, code.emit(f"phi i64 {ways}"), *BOUNDS["cycles"])
        self.written |= written
