"""Moves a machine forwards and backwards.

A run is deterministic, so going back is restoring a checkpoint and running forwards to an earlier
cycle. Checkpoints thin out as the run grows, so their number grows with its logarithm.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from dsp25.running.recording import Recording
from simulator.errors import Dsp25Error
from simulator.machine import Machine, Step, Stop

_Finding = TypeVar("_Finding")
# Called with the machine at the start of a stretch; what it returns then judges each step.
Search = Callable[[], Callable[[Step], _Finding | None]]

_LEAST_SPACING = 20_000  # cycles between checkpoints
_THINNING = 16
_FIRST_WINDOW = 1_000


class Timeline:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.recording = Recording(machine)
        self._reset = self.recording.save()
        self._checkpoints = [self._reset]
        self._first_blocks = {port: feed.block for port, feed in machine.ports.inputs.items()}
        self.took: dict[int, int] = {}  # each instruction's cycles, when it was last stepped
        self.last_step: Step | None = None

    def words_read(self, port: int, most: int) -> tuple[int, list[int]]:
        """How many words a port has given so far, and the last of them."""
        feed, block = self.machine.ports.inputs[port], self._first_blocks[port]
        count, words = 0, block.words[:0]
        while block is not feed.block and block.next:
            count, words = count + len(block.words), words[-most:] + block.words[-most:]
            block = block.next
        words += block.words[max(feed.position - most, 0) : feed.position]
        return count + feed.position, words[-most:].tolist()

    def step(self, limit: int | None = None) -> Step:
        if self.machine.cycles >= self._next_checkpoint():
            self.mark()
        step = self.last_step = self.machine.step(limit)
        if step.kind == "instruction" and step.cycles:
            self.took[step.address] = step.cycles
        return step

    def run(
        self,
        interrupted: Callable[[], bool],
        tally: Callable[[], int],
        addresses: frozenset[int] = frozenset(),
        stays: Callable[[], bool] = lambda: True,
    ) -> Stop | None:
        """Run at full speed to a stop, or else until `interrupted` or just before `tally` grows.

        At each arrival at one of `addresses`, `stays` says whether to end there.
        """
        machine, started_at, before = self.machine, self.machine.cycles, tally()
        while not interrupted():
            limit, unchanged_at = machine.cycle_limit(None, started_at), machine.cycles
            if machine.cycles >= limit:
                return "cycle_limit"
            if machine.cycles >= self._next_checkpoint():
                self.mark()
            try:
                stop = machine.run_to(addresses, min(limit, self._next_checkpoint()))
            except Dsp25Error:
                if tally() == before:
                    raise
            if tally() != before:
                self._bisect(unchanged_at, lambda: tally() == before)
                break
            if stop == "cycle_limit":
                stop = None
                self._finish_waiting(limit)
            has_arrived = machine.cycles > unchanged_at and machine["PC"] in addresses
            if (has_arrived and stays()) or stop:
                return stop
        return None

    def _bisect(self, earliest: int, is_before: Callable[[], bool]) -> None:
        """Go back to where `is_before` holds, near enough to its end for stepping."""
        latest = self.machine.cycles
        self._go_to(earliest)
        while latest - earliest > _LEAST_SPACING:
            middle = (earliest + latest) // 2
            self.mark()
            with suppress(Dsp25Error):  # stepping will meet it again, after the change
                self._run_to(middle)
                self._finish_waiting(latest)
            if is_before() and self.machine.cycles > earliest:
                earliest = self.machine.cycles
            else:
                latest = middle
                self._go_to(earliest)

    def mark(self) -> None:
        """Save the present. Call it after any change by hand, which running would not repeat."""
        self._forget_from(self.machine.cycles)
        self._checkpoints.append(self.recording.save())

    def restart(self) -> None:
        self._checkpoints = [self._reset]
        self.recording.restore(self._reset)

    def search_back(
        self, search: Search[_Finding], count: int, interrupted: Callable[[], bool]
    ) -> _Finding | None:
        """Go back to just after the `count`-th earlier step at which `search` finds something.

        With too few of those, go to the start (or as far as an interruption) and return None.
        """
        now = end = self.machine.cycles
        window = _FIRST_WINDOW
        while end > 0 and not interrupted():
            begin = self._open_window(end, window)
            judge, findings = search(), []
            while self.machine.cycles < end:
                step = self.machine.step(end)
                if (finding := judge(step)) is not None and self.machine.cycles < now:
                    findings.append((self.machine.cycles, finding))
                if not step.cycles:
                    break
            if len(findings) >= count:
                self._go_to(findings[-count][0])
                return findings[-count][1]
            count, end, window = count - len(findings), begin, min(2 * window, 10 * _LEAST_SPACING)
        self._go_to(end)
        return None

    def _open_window(self, end: int, length: int) -> int:
        """Go to a step about `length` cycles before `end`, with no checkpoint in between."""
        checkpoint = next(saved for saved in reversed(self._checkpoints) if saved.cycles < end)
        while True:
            self.recording.restore(checkpoint)
            if end - length <= checkpoint.cycles:
                return checkpoint.cycles
            self._run_to(end - length)
            self._finish_waiting(end)
            if self.machine.cycles < end:
                self._keep_for_the_way_back(checkpoint.cycles)
                return self.machine.cycles
            length *= 2  # one instruction spanned the window

    def _finish_waiting(self, limit: int) -> None:
        """A cycle limit can cut a wait in two, where stepping would not have stopped."""
        if self.machine.is_waiting and self.machine.cycles < limit:
            self.machine.step(limit)

    def _keep_for_the_way_back(self, replayed_from: int) -> None:
        if self.machine.cycles - replayed_from > _LEAST_SPACING:
            self._checkpoints.append(self.recording.save())
            self._checkpoints.sort(key=lambda saved: saved.cycles)

    def _go_to(self, cycle: int) -> None:
        self._forget_from(cycle + 1)
        self.recording.restore(self._checkpoints[-1])
        self._run_to(cycle)

    def _run_to(self, cycle: int) -> None:
        # A user may have stepped on past a halt, so that is no reason to stop here.
        while self.machine.cycles < cycle:
            before = self.machine.cycles
            self.machine.run(cycle)
            if self.machine.cycles == before:
                break

    def _forget_from(self, cycle: int) -> None:
        self._checkpoints = [saved for saved in self._checkpoints if saved.cycles < cycle]

    def _next_checkpoint(self) -> int:
        last = self._checkpoints[-1].cycles
        return last + max(_LEAST_SPACING, last // _THINNING)
