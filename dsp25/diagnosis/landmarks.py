"""The instructions to look at when the output is wrong, found in a replay."""

import math
from collections.abc import Iterator, Mapping, Sequence

from dsp25.diagnosis.replay import Moment, Replay
from dsp25.diagnosis.usage import MOVES
from simulator.qformat import signed


class Landmarks:
    """Each is an address, or None if the replay did not reach it."""

    def __init__(self, replay: Replay) -> None:
        moments, port = replay.moments, replay.finished.ports.sample_output
        self._moments, self._table_lines = moments, replay.image.table_lines
        self._multiplications = list(_summed_products(moments))
        sends = [
            moment
            for moment in moments
            if any(
                (access.space, access.address) == ("port", port) and access.replaced is not None
                for access in moment.accesses
            )
        ]
        send = sends[-1] if sends else None
        store = send and self._store_for(send)
        earlier = moments[: store.index] if store else []
        shift = next((moment for moment in reversed(earlier) if "PM" in moment.usage.writes), None)
        sites = replay.finished.overflow_sites
        self.overflow = min(sites, key=lambda at: sites[at].first_sample, default=None)
        self.saturates = bool(replay.finished["OVM"])
        self.output = send.address if send else None
        self.store = store.address if store else self.output
        self.product_shift = shift.address if shift and shift.name == "SPM" else None
        # Unknown after LST1, and of no account where nothing multiplies.
        self.pm = None
        if self._multiplications and (shift is None or shift.name == "SPM"):
            self.pm = shift.op.k if shift and shift.op else 0
        self.sum = self._multiplications[0].address if self._multiplications else self.store

    def _store_for(self, send: Moment) -> Moment | None:
        if send.name != "OUT":
            return send
        for moment in reversed(self._moments[: send.index]):
            if moment.name in ("SACH", "SACL", "SPH", "SPL") and moment.target == send.target:
                return moment
        return None

    def low_half_store(self) -> int | None:
        """A SACL that is all that is kept of a sum of products wider than 16 bits."""
        low, has_products, has_high = None, False, False
        for moment in self._moments:
            reads, writes = moment.usage.reads, moment.usage.writes
            if "ACC" in writes:
                if low is not None and not has_high:
                    return low
                has_products = "P" in reads or (has_products and "ACC" in reads)
                low, has_high = None, False
            elif has_products and moment.drops_high_half:
                low = moment.address
            has_high |= moment.name == "SACH"
        return None

    def unread_sample(self) -> tuple[int, int, range] | None:
        """A word that each sample stores in vain: the store, the word, and what the sum reads."""
        moments = [moment for moment in self._moments if moment.samples_in]
        read = {access.address for moment in moments for access in moment.data_reads()}
        summed = {
            access.address
            for moment in moments
            if "T" in moment.usage.writes
            for access in moment.data_reads()
        }
        for moment in self._moments if summed else ():
            if moment.target is None or moment.target in read or moment.name in MOVES:
                continue
            is_copy = moment.samples_in and moment.target + 1 in summed and moment.data_writes()
            if moment.name == "IN" or is_copy:
                return moment.address, moment.target, range(min(summed), max(summed) + 1)
        return None

    def line_overwriter(self) -> Moment | None:
        """A store over a sample that has been moved along and has yet to be read."""
        moved: dict[int, Moment | None] = {}  # and what has overwritten each
        for moment in self._moments:
            for access in moment.data_reads():
                if overwriter := moved.pop(access.address, None):
                    return overwriter
            for access in moment.data_writes():
                if moment.name in MOVES:
                    moved[access.address] = None
                elif access.address in moved and moment.name != "IN" and not access.word:
                    moved[access.address] = moment
        return None

    def sum_restarter(self) -> Moment | None:
        """A load of ACC while it holds products that nothing has stored."""
        holds_products = False
        for moment in self._moments:
            reads, writes = moment.usage.reads, moment.usage.writes
            if holds_products and "ACC" in writes - reads:
                return moment
            if "ACC" in reads | writes:
                holds_products = "ACC" in writes and (holds_products or "P" in reads)
        return None

    def table_word(self, coefficient: float | None) -> int | None:
        """Where the source gives `coefficient`, or with None, the first one that is used."""
        factors = {word for moment in self._multiplications for word in moment.factors if word}
        words = {
            address: signed(word)
            for moment in self._moments
            for address, word in zip(moment.table, moment.factors, strict=False)
            if address in self._table_lines and word in factors
        }
        if not coefficient:
            return next(iter(words), None)
        return _closest({at: _misfit(word, coefficient) for at, word in words.items()})

    def multiplication_by(self, coefficient: float | None) -> int | None:
        """One whose factor is `coefficient`, with any sign and binary point, every time."""
        if not coefficient:
            return self.sum
        worst: dict[int, float] = {}
        for moment in self._multiplications:
            misfit = min(_misfit(signed(word), coefficient) for word in moment.factors)
            worst[moment.address] = max(misfit, worst.get(moment.address, 0))
        closest = _closest(worst)
        return self.sum if closest is None else closest


def _summed_products(moments: Sequence[Moment]) -> Iterator[Moment]:
    """The multiplications whose products go to ACC, unlike those that save or restore P and T."""
    last = None
    for moment in moments:
        if last and "P" in moment.usage.reads and "ACC" in moment.usage.writes:
            yield last
        if "P" in moment.usage.writes:
            last = moment if moment.multiplies else None


def _misfit(word: int, coefficient: float) -> float:
    """How far `word` is from `coefficient` at the nearest binary point. Up to 1 is a match."""
    if abs(word) < 8:
        return math.inf
    point = round(math.log2(abs(word / coefficient)))
    error = abs(abs(word) - abs(coefficient) * 2.0**point) / (1.5 + abs(word) / 1000)
    return error + abs(point - 15) / 20  # of two that differ by a power of two, Q15 is likelier


def _closest(misfits: Mapping[int, float]) -> int | None:
    return min((at for at in misfits if misfits[at] <= 1), key=misfits.__getitem__, default=None)
