"""Reads and writes that go astray: the wrong page, no memory, or a delay line that cannot move."""

from collections import defaultdict
from collections.abc import Iterator

from dsp25.diagnosis.mistake import Mistake
from dsp25.diagnosis.replay import Moment, Replay
from dsp25.diagnosis.usage import MOVES, STATUS_STORES
from simulator.memory import EXTERNAL, MAPPED_AS_PROGRAM, PAGE_WORDS, REGISTER, REGISTERS


def named_pages(replay: Replay) -> Iterator[Mistake]:
    """Direct operands on another page than the source named, by the instruction that set DP.

    A routine may serve several pages, so an instruction that ever reaches its symbol is right,
    unless it is in a handler that takes whatever page it interrupts.
    """
    named, setter = replay.image.direct_operands, None
    right: set[int] = set()
    wrong: list[tuple[Moment, Moment | None]] = []
    for moment in replay.moments:
        if moment.is_direct and moment.address in named:
            if moment.target == named[moment.address]:
                right.add(moment.address)
            else:
                wrong.append((moment, setter))
        if "DP" in moment.usage.writes:
            setter = moment
    causes = defaultdict(list)
    for moment, setter in wrong:
        inherited = setter is not None and setter.depth < moment.depth
        if inherited or moment.address not in right:
            causes[setter.address if setter and not inherited else None].append(moment)
    for set_at, moments in causes.items():
        echoes = frozenset(moment.address for moment in moments)
        yield _wrong_page(moments[0], named[moments[0].address], set_at, echoes)


def _wrong_page(moment: Moment, meant: int, set_at: int | None, echoes: frozenset[int]) -> Mistake:
    values = {
        "meant": meant,
        "reached": moment.target,
        "set_at": set_at,
        "status_store": moment.name in STATUS_STORES,
    }
    return Mistake("wrong-page", moment.address, values, echoes, misdirects=True)


def implied_page(replay: Replay, unset_matters: bool) -> Mistake | None:
    """With no symbols to go by: a word that is stored in vain, and its twin on another page.

    Either a direct store misses the head of a delay line, or a direct read misses a word that was
    made ready for it.
    """
    readers: dict[int, Moment] = {}
    writers: dict[int, Moment] = {}  # the last of each word
    moved: set[int] = set()
    for moment in replay.moments:
        for access in moment.data_reads():
            readers.setdefault(access.address, moment)
            if moment.name in MOVES and not moment.is_direct:
                moved.add(access.address)
        for access in moment.data_writes():
            writers[access.address] = moment
        if moment.is_direct and moment.target is not None and not moment.data_reads():
            writers[moment.target] = moment  # even where there is no memory
    direct = frozenset(moment.address for moment in replay.moments if moment.is_direct)
    in_vain = defaultdict(list)
    for address, writer in writers.items():
        if address not in readers and writer.name not in MOVES:
            in_vain[address % PAGE_WORDS].append(address)
    for address, reader in readers.items():
        writer_here = writers.get(address)
        is_fed = writer_here is not None and writer_here.index > reader.index
        for twin in in_vain[address % PAGE_WORDS]:
            writer = writers[twin]
            repeats = writer.is_direct and writer.index > reader.index
            if address in moved and not is_fed and repeats and _is_unnamed(replay, writer):
                return _wrong_page(writer, address, _page_set_at(replay, writer), direct)
            is_blank = not (writer_here or address in replay.image.data or address < len(REGISTERS))
            is_doubted = unset_matters and _is_unnamed(replay, reader)
            if is_blank and is_doubted and reader.is_direct and writer.index < reader.index:
                return _wrong_page(reader, twin, _page_set_at(replay, reader), direct)
    return None


def _is_unnamed(replay: Replay, moment: Moment) -> bool:
    return moment.address not in replay.image.direct_operands


def _page_set_at(replay: Replay, moment: Moment) -> int | None:
    earlier = reversed(replay.moments[: moment.index])
    return next((each.address for each in earlier if "DP" in each.usage.writes), None)


def lost_stores(replay: Replay) -> Iterator[Mistake]:
    astray = [
        (moment, moment.target, kind)
        for moment in replay.moments
        if moment.target is not None
        and (kind := replay.maps[moment.cnf].data_kinds[moment.target]) > REGISTER
    ]
    for moment, target, kind in astray:
        if not moment.data_reads() or moment.name == "BLKD":
            values = {
                "address": target,
                "is_program": kind == MAPPED_AS_PROGRAM,
                "direct": moment.is_direct,
            }
            echoes = frozenset(each.address for each, _, other in astray if other == kind)
            yield Mistake("no-memory", moment.address, values, echoes, misdirects=True)
            return


def delay_lines(replay: Replay) -> Iterator[Mistake]:
    """A move that did not happen, whose word is then read; or one onto a word still to be moved."""
    stuck: dict[int, Moment] = {}  # where a word should have arrived
    arrived = None  # where the last move put a word, if nothing has been stored since
    movers = frozenset(moment.address for moment in replay.moments if moment.name in MOVES)
    for moment in replay.moments:
        kinds, moves = replay.maps[moment.cnf].data_kinds, moment.name in MOVES
        for space, address, _, replaced in moment.accesses:
            if space != "data":
                continue
            if replaced is not None:
                stuck.pop(address, None)
                arrived = address if moves and moment.name != "DMOV" else None
            elif address in stuck and (moves or "T" in moment.usage.writes or moment.name == "OUT"):
                values = {"instruction": stuck[address].name, "address": address - 1}
                yield Mistake("line-off-chip", stuck[address].address, values, movers, True)
                return
            elif moves and address == arrived and moment.name != "DMOV":
                values = {"instruction": moment.name, "address": address}
                yield Mistake("line-backwards", moment.address, values, misdirects=True)
                return
            elif moves and max(kinds[address], kinds[address + 1]) >= EXTERNAL:
                stuck[address + 1] = moment
