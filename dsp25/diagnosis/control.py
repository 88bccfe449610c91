"""The stack, and what interrupt handlers do to the code that they interrupt."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from dsp25.diagnosis.mistake import Mistake
from dsp25.diagnosis.replay import Interruption, Moment, Replay
from dsp25.diagnosis.usage import MODES, POINTERS, SAVES, STATUS_STORES, WATCHED
from simulator.instructions import decode
from simulator.memory import REGISTERS
from simulator.peripherals import INTERRUPTS

_STACK_USERS = ("CALL", "CALA", "TRAP", "PUSH", "PSHD", "RET", "POP", "POPD")
_LOOK_AHEAD = 400  # steps in which the interrupted code may use a register


def runs_into_data(replay: Replay) -> Mistake | None:
    """The run crashed after it went on from an instruction to words that are none."""
    image = replay.image
    for before, moment in pairwise(replay.moments if replay.crashed else ()):
        is_data = moment.address in image.program and moment.address not in image.lines
        if is_data and before.op and before.address in image.lines:
            echoes = frozenset(each.address for each in replay.moments[moment.index :])
            return Mistake("runs-into-data", before.address, {"address": moment.address}, echoes)
    return None


def stack_overflow(replay: Replay) -> Iterator[Mistake]:
    full = [moment for moment in replay.moments if moment.overflows_stack]
    if full:
        echoes = {moment.address for moment in full} | {
            address
            for address, word in replay.image.program.items()
            if (instruction := decode(word)) and instruction.name in _STACK_USERS
        }
        values = {"by": full[0].name, "interrupt": full[0].op is None}
        yield Mistake("stack-overflow", full[0].address, values, frozenset(echoes))


def unset_mask(replay: Replay) -> Iterator[Mistake]:
    """A program with a handler enables interrupts and waits, but has never said which."""
    moments, program = replay.moments, replay.image.program
    enabling = next((moment for moment in moments if moment.name == "EINT"), None)
    finished = replay.finished
    waits = replay.stop in ("idle", "halt") or not finished.samples_out
    is_unmasked = any(finished["IMR"] & interrupt.bit for interrupt in INTERRUPTS.values())
    if not enabling or not waits or finished.samples_in or is_unmasked:
        return
    executed = {moment.address + offset for moment in moments for offset in (0, 1)}
    has_handler = any(
        interrupt.vector in program and interrupt.vector not in executed
        for interrupt in INTERRUPTS.values()
    )
    is_written = REGISTERS["IMR"] in replay.image.data or any(
        access.address == REGISTERS["IMR"] for moment in moments for access in moment.data_writes()
    )
    if has_handler and not is_written and not replay.interruptions:
        yield Mistake("unset-mask", enabling.address)


def handlers(replay: Replay) -> Iterator[Mistake]:
    """One mistake for each handler, with all that it spoils."""
    found: dict[str, dict[str, tuple[Moment, Moment]]] = {}
    resumed = 0
    for handler in replay.interruptions:
        if handler.exit is not None:
            for name, places in _spoiled(replay.moments, handler, handler.exit, resumed).items():
                found.setdefault(handler.name, {}).setdefault(name, places)
            resumed = handler.exit + 1
    for interrupt, spoiled in found.items():
        change, use = min(spoiled.values(), key=lambda places: places[0].index)
        registers = [name for name in WATCHED if name in spoiled]
        values = {"interrupt": interrupt, "registers": registers, "used_at": use.address}
        misdirects = any(name in ("DP", "ARP", "CNF", *POINTERS) for name in registers)
        echoes = frozenset(moment.address for moment in replay.moments if misdirects)
        yield Mistake("handler-spoils", change.address, values, echoes, misdirects)


def handler_left_disabled(replay: Replay) -> Iterator[Mistake]:
    """The first sample's handler returns with no EINT, and the other samples go unread."""
    if len(replay.interruptions) != 1 or replay.finished.samples_in > 1:
        return
    handler = replay.interruptions[0]
    if not (handler.exit and handler.stays_disabled) or handler.name == "TINT":
        return
    if not any(each.name in ("EINT", "IDLE") for each in replay.moments[handler.exit :]):
        address = replay.moments[handler.exit].address
        yield Mistake("handler-stays-disabled", address, {"interrupt": handler.name})


def _spoiled(
    moments: Sequence[Moment], handler: Interruption, end: int, resumed: int
) -> dict[str, tuple[Moment, Moment]]:
    """Each register that was changed and is still needed: where it was changed, and where used."""
    depth = moments[handler.entry].depth
    inside = moments[handler.entry + 1 : end + 1]
    before = [each for each in moments[resumed : handler.entry] if each.op]
    after = [each for each in moments[end + 1 : end + _LOOK_AHEAD] if each.depth == depth]
    lap = _last_lap(before, moments[handler.entry].address)
    waits = (before and before[-1].name == "IDLE") or (
        lap and not any(each.accesses or each.usage.writes for each in lap)
    )
    # The interrupt might as well have come anywhere else in a loop that it broke into.
    exposed = [] if waits or any(each.name == "DINT" for each in lap) else lap
    spoiled = {}
    for name in handler.changed:
        change = next((each for each in inside if name in each.usage.writes), None)
        use = _next_use(after, name) or next((each for each in exposed if _uses(each, name)), None)
        if not change or not use:
            continue
        if name in POINTERS and _next_use([m for m in inside if m.name not in SAVES], name):
            continue  # the handler carries on with it, so the two share it by design
        if waits and name not in (*MODES, *POINTERS) and not (resumed and _is_held(before, name)):
            continue  # the handler may be handing its result over
        if any(
            name in each.usage.writes for each in moments[: handler.entry] if each.depth <= depth
        ):
            spoiled[name] = change, use
    return spoiled


def _last_lap(before: Sequence[Moment], address: int) -> Sequence[Moment]:
    starts = [index for index, moment in enumerate(before) if moment.address == address]
    return before[starts[-1] :] if starts else []


def _uses(moment: Moment, name: str) -> bool:
    if name == "OVM":
        return moment.overflowed
    return name in moment.usage.reads and moment.name not in STATUS_STORES


def _next_use(moments: Sequence[Moment], name: str) -> Moment | None:
    for moment in moments:
        if _uses(moment, name):
            return moment
        if name in moment.usage.writes:
            break
    return None


def _is_held(before: Sequence[Moment], name: str) -> bool:
    """Whether the code computed this register and has not used it yet."""
    for moment in reversed(before):
        if name in moment.usage.writes:
            return True
        if name in moment.usage.reads:
            break
    return False
