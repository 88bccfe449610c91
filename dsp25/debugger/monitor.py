"""The debugger's commands. Each `do_` method is one, and its docstring is its help."""

import inspect
import re
from collections.abc import Callable, Iterable

from dsp25.debugger import views
from dsp25.debugger.timeline import Timeline
from dsp25.debugger.traps import Judge, Trap, Traps, arm_all
from dsp25.debugger.values import count_in, find_region, find_register, find_variable, take_format
from dsp25.places import Places, whole_number
from dsp25.running.dump import dump_lines, word_text
from dsp25.running.statistics import STOP_TEXT
from dsp25.running.trace import StepWriter
from simulator.errors import Dsp25Error, did_you_mean
from simulator.instructions import decode
from simulator.machine import DEFAULT_CYCLE_LIMIT, Machine, Step, Stop
from simulator.ports import PORT_COUNT

_ALIASES = {
    **{"s": "step", "n": "next", "c": "continue", "run": "continue", "u": "until"},
    **{"rs": "back", "reverse-step": "back", "rc": "reverse-continue", "reset": "restart"},
    **{"b": "break", "w": "watch", "d": "delete", "breakpoints": "info"},
    **{"r": "registers", "regs": "registers", "p": "print", "x": "print", "mem": "print"},
    **{"memory": "print", "l": "list", "bt": "stack", "h": "help", "?": "help"},
    **{"q": "quit", "exit": "quit"},
}
REPEATED_BY_ENTER = ("step", "next", "back", "continue", "reverse-continue")
_CALLS = ("CALL", "CALA", "TRAP")
_STEPS_SHOWN = 50
_OUTPUTS_SHOWN = 8


class Monitor:
    """Takes command lines and says what happens. Set `interrupted` to end a long command."""

    def __init__(self, machine: Machine, say: Callable[[str], object]) -> None:
        self.say = say
        self.says_position = True  # a view that shows the position has no need of the line
        self.timeline = Timeline(machine)
        self.interrupted = False
        self.finished = False
        self._machine = machine
        self.places = Places(machine.image)
        self._make = Traps(machine, self.places)
        self.traps: dict[int, Trap] = {}
        self._last_trap_number = 0
        self._warned: set[str] = set()
        self.commands = {
            name[3:].replace("_", "-"): getattr(self, name)
            for name in vars(Monitor)
            if name.startswith("do_")
        }

    def execute(self, line: str) -> str | None:
        """Run one line, and return the command's full name. `#` and `;` start comments."""
        body, *condition = re.split(r"\s+if\s+", re.split("[#;]", line)[0].strip(), maxsplit=1)
        if not body:
            return None
        typed, *words = body.replace(",", " ").replace("=", " ").split() or [body]
        name = self.command_name(typed)
        method = self.commands[name]
        options = {"condition": condition[0]} if condition else {}
        try:
            inspect.signature(method).bind(*words, **options)
        except TypeError:
            raise self._usage(name) from None
        self.interrupted = False
        try:
            method(*words, **options)
        finally:
            fresh = [warning for warning in self._machine.warnings if warning not in self._warned]
            self._warned.update(fresh)
            self._show(f"warning: {warning}" for warning in fresh)
        return name

    def show_position(self) -> None:
        if self.says_position:
            self.say(views.position(self._machine, self.places))

    def do_step(self, count: str = "1") -> None:
        """step [N]: Run N instructions, and show what they change."""
        total = count_in(count)
        for _ in range(total):
            if not self._step_once(shown=total <= _STEPS_SHOWN):
                break
        self.show_position()

    def do_next(self, count: str = "1") -> None:
        """next [N]: As step, but run through calls and interrupt handlers."""
        machine, total = self._machine, count_in(count)
        for _ in range(total):
            depth = machine.stack_depth
            step = self._step_once(shown=total <= _STEPS_SHOWN)
            if not step:
                break
            has_entered = step.interrupt or self._name_of(step) in _CALLS
            if has_entered and not self._advance(self._arrives(machine["STK7"], depth)):
                break
        self.show_position()

    def do_finish(self) -> None:
        """finish: Run until this subroutine or handler returns."""
        machine, depth = self._machine, self._machine.stack_depth
        if not depth:
            raise Dsp25Error("The stack is empty, so there is nothing to return to. Use continue.")
        self._advance(lambda step: machine.stack_depth < depth and self._name_of(step) == "RET")
        self.show_position()

    def do_until(self, where: str) -> None:
        """until WHERE: Run to a label, an address, or a line such as :12 or main.asm:12."""
        self._run(self._make.at_place(where))
        self.show_position()

    def do_continue(self) -> None:
        """continue: Run until something stops the program. Ctrl-C does too."""
        self._run(None)
        self.show_position()

    def do_back(self, count: str = "1") -> None:
        """back [N]: Undo N steps, with their input and output."""
        self._go_back(lambda: lambda step: "" if step.cycles else None, count_in(count))

    def do_reverse_continue(self) -> None:
        """reverse-continue: Go back to the last place where a breakpoint or watchpoint stops."""
        self._go_back(lambda: arm_all(self.traps), 1)

    def do_restart(self) -> None:
        """restart: Go back to reset, undoing every set. Breakpoints stay."""
        self.timeline.restart()
        self.show_position()

    def do_break(self, where: str, *, condition: str | None = None) -> None:
        """break WHERE [if NAME < VALUE]: Stop at a place, or on overflow, interrupt or warning."""
        events = {
            "overflow": self._make.on_overflow,
            "interrupt": self._make.on_interrupt,
            "warning": self._make.on_warning,
        }
        if where.casefold() in events:
            self._add(events[where.casefold()](), condition)
        else:
            self._add(self._make.at_place(where), condition)

    def do_watch(self, name: str, count: str = "", *, condition: str | None = None) -> None:
        """watch NAME [N] [if ...]: Stop when N words are written, or when a register changes."""
        if register := find_register(name, self.places):
            self._add(self._make.on_change(register), condition)
        else:
            self._watch_memory(name, count, condition, reads=False)

    def do_rwatch(self, name: str, count: str = "", *, condition: str | None = None) -> None:
        """rwatch NAME [N] [if ...]: Stop when any of N words of data memory is read."""
        self._watch_memory(name, count, condition, reads=True)

    def do_info(self, _what: str = "") -> None:
        """info: List the breakpoints and watchpoints."""
        listed = [f"{number}: {trap.description}" for number, trap in self.traps.items()]
        self._show(listed or ["There are no breakpoints or watchpoints."])

    def do_delete(self, *numbers: str) -> None:
        """delete [N...]: Remove these breakpoints or watchpoints, or all of them."""
        chosen = set(map(count_in, numbers)) or set(self.traps)
        if unknown := chosen - set(self.traps):
            raise Dsp25Error(f"There is no breakpoint {min(unknown)}. 'info' lists them.")
        for number in sorted(chosen):
            self.say(f"Deleted {number}: {self.traps.pop(number).description}")

    def do_registers(self, q_format: str = "") -> None:
        """registers [qN]: Show every register, with ACC and P in the format named."""
        fraction_bits = take_format(["", q_format])
        if q_format and fraction_bits is None:
            raise self._usage("registers")
        self._show(views.registers(self._machine, fraction_bits))

    def do_print(self, name: str, count: str = "", q_format: str = "") -> None:
        """print NAME [N] [qN]: Show a register, or N words from a symbol, an address or *AR1."""
        words = [word for word in (name, count, q_format) if word]
        fraction_bits = take_format(words)
        register = find_register(name, self.places)
        if len(words) > (1 if register else 2):
            raise self._usage("print")
        if register:
            value = register.text(register.get(self._machine), fraction_bits)
            self.say(f"{register.name}  {value}")
        else:
            size = count_in(words[1]) if words[1:] else None
            region = find_region(name, size, self._machine, self.places)
            self._show(dump_lines(self._machine, self.places, region, fraction_bits))
            self._show(views.mapping_notes(self._machine, region))

    def do_set(self, name: str, value: str, q_format: str = "") -> None:
        """set NAME VALUE [qN]: Change a register or a word. A VALUE such as 0.5 is in Q format."""
        fraction_bits = take_format([name, q_format])
        if q_format and fraction_bits is None:
            raise self._usage("set")
        variable = find_variable(name, self._machine, self.places)
        variable.set(self._machine, variable.parse(value, self.places, fraction_bits))
        self.timeline.mark()
        self.say(f"{variable.name}  {variable.text(variable.get(self._machine), fraction_bits)}")

    def do_interrupt(self, name: str) -> None:
        """interrupt NAME: Request INT0, INT1, INT2, TINT, RINT or XINT."""
        self._machine.request_interrupt(name)
        self.timeline.mark()
        self.say(f"IFR={self._machine['IFR']:02X}h")

    def do_list(self, where: str = "") -> None:
        """list [WHERE]: Show the code around here, or around a place."""
        address = self.places.code_address(where) if where else self._machine["PC"]
        self._show(views.listing(self._machine, self.places, address))

    def do_stack(self) -> None:
        """stack: Show the stack, top first."""
        self._show(views.stack(self._machine, self.places))

    def do_output(self, port: str = "") -> None:
        """output [PORT]: Show the last words written to the sample port, or another."""
        number = whole_number(port) if port else self._machine.ports.sample_output
        if number is None or number not in range(PORT_COUNT):
            raise Dsp25Error(f"There is no port {port}. Choose 0 to {PORT_COUNT - 1}.")
        words = self.timeline.recording.written[number]
        self.say(f"Words written to port {number}: {len(words):,}")
        for index in range(max(len(words) - _OUTPUTS_SHOWN, 0), len(words)):
            self.say(f"{index:8}  {word_text(words[index] & 0xFFFF)}")

    def do_help(self, command: str = "") -> None:
        """help [COMMAND]: Describe the commands."""
        for name in [self.command_name(command)] if command else self.commands:
            short, usage, purpose = self.help_of(name)
            self.say(f"{short:3}{usage:31}{purpose}")

    def do_quit(self) -> None:
        """quit: Write the output files, and leave."""
        self.finished = True

    def command_name(self, typed: str) -> str:
        name = _ALIASES.get(typed.casefold(), typed.casefold())
        fitting = (
            [name] if name in self.commands else [c for c in self.commands if c.startswith(name)]
        )
        if len(fitting) != 1:
            hint = did_you_mean(typed, self.commands) or "'help' lists the commands."
            raise Dsp25Error(f"There is no command '{typed[:40]}'. {hint}")
        return fitting[0]

    def help_of(self, name: str) -> tuple[str, str, str]:
        """A command's short form, usage and purpose."""
        short = next((alias for alias, full in _ALIASES.items() if full == name), "")
        usage, _, purpose = (self.commands[name].__doc__ or name).partition(": ")
        return short if len(short) <= 2 else "", usage, purpose

    def _usage(self, name: str) -> Dsp25Error:
        return Dsp25Error(f"Write it as: {self.help_of(name)[1]}")

    def _show(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.say(line)

    def _add(self, trap: Trap, condition: str | None) -> None:
        trap = self._make.only_if(trap, condition) if condition else trap
        self._last_trap_number += 1
        self.traps[self._last_trap_number] = trap
        self.say(f"{self._last_trap_number}: {trap.description}")

    def _watch_memory(self, name: str, count: str, condition: str | None, *, reads: bool) -> None:
        region = find_region(name, count_in(count) if count else None, self._machine, self.places)
        if reads and region.space == "program":
            raise Dsp25Error(f"'{name}' is in program memory, where only writes can be watched.")
        self._add(self._make.on_access(name, region, reads=reads), condition)

    def _step_once(self, *, shown: bool) -> Step | None:
        """Return the step, or None if the program has stopped at it."""
        writer = StepWriter(self._machine, self.places) if shown else None
        judge, step = arm_all(self.traps), self.timeline.step()
        if writer and step.cycles:
            self.say(writer.line(step, writer.changes(views.without_idle_writes(step))))
        return None if self._report(judge(step), step.stop) else step

    def _name_of(self, step: Step) -> str | None:
        instruction = decode(self._machine.read_program(step.address), self._machine.cpu)
        return instruction.name if instruction and step.kind == "instruction" else None

    def _arrives(self, address: int, depth: int) -> Callable[[Step], bool]:
        return lambda step: self._machine["PC"] == address and self._machine.stack_depth <= depth

    def _run(self, goal: Trap | None) -> None:
        """Use native code as far as the traps allow, and step from there."""
        machine, traps = self._machine, [*self.traps.values(), *filter(None, [goal])]
        at_goal: Judge = goal.arm() if goal else lambda step: None
        if all(trap.tally or trap.addresses for trap in traps):
            judge = arm_all({number: trap for number, trap in self.traps.items() if trap.addresses})
            findings: list[str | None] = []

            def stays() -> bool:
                arrival = Step("instruction", machine["PC"], 1, [])  # these judge only where it led
                if (finding := judge(arrival)) or at_goal(arrival) is not None:
                    findings.append(finding)
                return bool(findings)

            stop = self.timeline.run(
                lambda: self.interrupted,
                lambda: sum(trap.tally() for trap in traps if trap.tally),
                frozenset().union(*(trap.addresses for trap in traps)),
                stays,
            )
            if self._report(findings[0] if findings else None, stop) or findings:
                return
        self._advance(lambda step: at_goal(step) is not None)

    def _advance(self, is_done: Callable[[Step], bool]) -> bool:
        """Step until `is_done`, and say whether that is what ended it."""
        machine, started_at, judge = self._machine, self._machine.cycles, arm_all(self.traps)
        while machine.cycles < (limit := machine.cycle_limit(None, started_at)):
            step = self.timeline.step(limit)
            if self._report(judge(step), step.stop):
                return False
            if is_done(step):
                return True
        self._report(None, "cycle_limit")
        return False

    def _report(self, finding: str | None, stop: Stop | None) -> bool:
        """Say why the program has stopped, if it has."""
        if finding:
            self.say(finding)
        if stop == "cycle_limit":
            self.say(f"Stopped after {DEFAULT_CYCLE_LIMIT:,} cycles without taking input.")
        elif stop:
            self.say(f"The program has ended: {STOP_TEXT[stop]}.")
        elif self.interrupted:
            self.say("Interrupted.")
        return bool(finding or stop or self.interrupted)

    def _go_back(self, search: Callable[[], Judge], count: int) -> None:
        finding = self.timeline.search_back(search, count, lambda: self.interrupted)
        if not self._report(finding, None) and not self._machine.cycles:
            self.say("This is the start.")
        self.show_position()
