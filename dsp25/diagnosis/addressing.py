"""Reads and writes that go astray: the wrong page, no memory, or a delay line that cannot move."""

from collections import defaultdict
from collections.abc import Container, Iterator
from itertools import pairwise

from dsp25.diagnosis.mistake import Mistake
from dsp25.diagnosis.replay import Moment, Replay
from dsp25.diagnosis.usage import MOVES, POINTERS, STATUS_STORES
from simulator.memory import B2, EXTERNAL, MAPPED_AS_PROGRAM, PAGE_WORDS, REGISTER


def named_pages(replay: Replay) -> Iterator[Mistake]:
    """Direct operands on another page than the source named, by the instruction that set DP.

    A routine may serve several pages, so an instruction that ever reaches its symbol is right,
    unless it is in a handler that takes whatever page it interrupts.
    """
    named = replay.image.direct_operands
    right: set[int] = set()
    wrong: list[Moment] = []
    for moment in replay.moments:
        if moment.is_direct and moment.address in named:
            if moment.target == named[moment.address]:
                right.add(moment.address)
            else:
                wrong.append(moment)
    causes = defaultdict(list)
    for moment in wrong:
        setter = moment.page_setter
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


def implied_page(replay: Replay, blank: Container[int]) -> Mistake | None:
    """With no symbols to go by: a word that is stored in vain, and its twin on another page.

    Either a direct store misses the head of a delay line, or a direct read finds one of the `blank`
    words, and misses one that was made ready for it. Of two twins, one in B2 is taken as meant.
    """
    readers, writers, moved = _traffic(replay)
    at_offset = defaultdict(list)
    for address, writer in writers.items():
        if writer.name not in MOVES:
            at_offset[address % PAGE_WORDS].append(address)
    for address, reader in readers.items():
        writer_here = writers.get(address)
        is_fed = writer_here is not None and writer_here.index > reader.index
        is_blank = address in blank and not writer_here
        for twin in at_offset[address % PAGE_WORDS]:
            writer, in_vain, found = writers[twin], twin not in readers, None
            starves_line = address in moved and not is_fed and writer.index > reader.index
            if in_vain and (starves_line or (is_blank and address in B2)):
                found = _blame(replay, writer, address)
            elif is_blank and (twin in B2 or (in_vain and writer.index < reader.index)):
                found = _blame(replay, reader, twin)
            if found:
                return found
    return None


def _traffic(replay: Replay) -> tuple[dict[int, Moment], dict[int, Moment], set[int]]:
    """Each word's first reader and last writer, and the words that a pointer moves along."""
    readers: dict[int, Moment] = {}
    writers: dict[int, Moment] = {}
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
    return readers, writers, moved


def _blame(replay: Replay, moment: Moment, meant: int) -> Mistake | None:
    if not moment.is_direct or moment.address in replay.image.direct_operands:
        return None
    direct = frozenset(each.address for each in replay.moments if each.is_direct)
    setter = moment.page_setter
    return _wrong_page(moment, meant, setter.address if setter else None, direct)


def drifting_pointers(replay: Replay, blank: Container[int]) -> Iterator[Mistake]:
    """A sum's pointer is never loaded again, so each sample takes it further, out of its data."""
    loaded: set[str] = set()
    walks: dict[int, list[Moment]] = defaultdict(list)
    for moment in replay.moments:
        if not moment.samples_in:
            continue
        loaded |= moment.usage.writes - moment.usage.reads
        if moment.target is not None and not moment.is_direct and moment.usage.writes & {"T", "P"}:
            walks[moment.address].append(moment)
    for address, walk in walks.items():
        starts = {moment.samples_in: moment.target or 0 for moment in reversed(walk)}
        strides = {earlier - later for earlier, later in pairwise(starts.values())}
        pointers = sorted(walk[0].usage.writes.intersection(POINTERS) - loaded)
        if len(starts) < 3 or len(strides) != 1 or abs(min(strides)) < 2 or not pointers:
            continue
        if any(
            access.address in blank or replay.maps[moment.cnf].data_kinds[access.address] > REGISTER
            for moment in walk
            for access in moment.data_reads()
        ):
            values = {"register": pointers[0], "stride": min(strides)}
            echoes = frozenset(each.address for each in replay.moments if each.usage.has_operand)
            yield Mistake("pointer-drifts", address, values, echoes, misdirects=True)
            return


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


def overrunning_sums(replay: Replay) -> Iterator[Mistake]:
    """A sum's pointer walks off the end of its data, to where there is no memory."""
    last_read: dict[int, int] = {}  # by instruction
    for moment in replay.moments:
        if moment.is_direct or not moment.usage.writes & {"T", "P"}:
            continue
        kinds = replay.maps[moment.cnf].data_kinds
        for access in moment.data_reads():
            last = last_read.get(moment.address, access.address)
            is_next = abs(last - access.address) == 1
            if is_next and kinds[last] <= EXTERNAL and kinds[access.address] > REGISTER:
                values = {"instruction": moment.name, "last": last, "address": access.address}
                echoes = frozenset([moment.address])
                yield Mistake("sum-overruns", moment.address, values, echoes, misdirects=True)
                return
            last_read[moment.address] = access.address
