"""Follows each product from its multiplication to the sum that takes it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from dsp25.diagnosis.mistake import Mistake
from dsp25.diagnosis.replay import Moment, Replay
from dsp25.diagnosis.trials import Suspect, Trials

_ONLY_MULTIPLY = ("MPY", "MPYK", "MPYU")
# These add P on the way to something else, so that it is easily overlooked.
_ADD_IN_PASSING = ("LTA", "LTD", "LTS", "MAC", "MACD", "MPYA", "MPYS", "SQRA", "SQRS")
_DECISIONS = frozenset(("ACC", "TC", "C", "OV"))


@dataclass
class _Product:
    made: Moment
    ends_series: bool  # its instruction gave several others to the sum in ACC
    used: bool = False
    spent: bool = False  # it was added to a sum that is now over
    stored_without: Moment | None = None  # the store of the sum, while it waited in P
    added_in_vain: bool = False  # after that store, to a sum that nothing then read
    optional: bool = False  # a branch may have passed over its use


class Products:
    def __init__(self, replay: Replay) -> None:
        self._used_sites: set[int] = set()
        self._dropped: list[_Product] = []
        self.carried: dict[int, Suspect] = {}
        self._in_sum: Counter[int] = Counter()
        self._product: _Product | None = None
        self._added_late: _Product | None = None
        for moment in replay.moments:
            if moment.op:
                self._follow(moment)

    def _follow(self, moment: Moment) -> None:
        reads, writes, product = moment.usage.reads, moment.usage.writes, self._product
        if "ACC" in writes and "ACC" not in reads:
            self._in_sum.clear()
            if self._added_late:
                self._added_late.added_in_vain = True
                self._dropped.append(self._added_late)
        if "ACC" in reads | writes:
            self._added_late = None
        if product and "P" in reads:
            self._use(product, moment)
        elif product:
            self._wait(product, moment)
        if "P" not in writes:
            return
        if product and not product.used and product.made.depth == moment.depth:
            self._dropped.append(product)
        in_series = moment.passes > 1 or self._in_sum[moment.address] > 1
        # The last of a table may be a zero, there only to push the product before it out.
        is_real = moment.factors[-1] if moment.table or moment.name == "MPYK" else moment.product
        self._product = _Product(moment, in_series) if is_real and moment.name != "LPH" else None

    def _use(self, product: _Product, moment: Moment) -> None:
        is_late = moment.samples_in > product.made.samples_in
        if moment.name in _ADD_IN_PASSING and product.made.depth == moment.depth:
            if product.spent or (product.used and is_late):
                suspect = Suspect(moment, "P", changed_at=moment.index)
                self.carried.setdefault(moment.address, suspect)
            elif is_late and product.ends_series and product.stored_without:
                self._dropped.append(product)
        elif moment.name in ("APAC", "SPAC") and product.stored_without and not product.used:
            self._added_late = product
        product.used = True
        self._used_sites.add(product.made.address)
        self._in_sum[product.made.address] += 1

    def _wait(self, product: _Product, moment: Moment) -> None:
        reads, writes = moment.usage.reads, moment.usage.writes
        if product.used:
            product.spent |= "ACC" in writes and "ACC" not in reads
        elif product.stored_without:
            return
        elif moment.name in ("SACH", "SACL"):
            # An update of one word, as in LMS, uses MPYA to add and has no use for its product.
            least = 2 if product.made.name in ("MPYA", "MPYS") else 1
            if self._in_sum.total() >= least or product.ends_series:
                product.stored_without = moment
        elif reads & _DECISIONS and not writes - {"OV"}:
            product.optional = True

    def dropped(self) -> Iterator[Mistake]:
        """Several dropped in one place have one cause, and so do all the sums of a loop."""
        for product in self._dropped:
            made, store = product.made, product.stored_without
            never_used = made.address not in self._used_sites
            if not product.optional and (
                (never_used and (store or made.name in _ONLY_MULTIPLY))
                or (store and (product.ends_series or product.added_in_vain))
            ):
                values = {"instruction": made.name, "made_at": made.address, "stored": bool(store)}
                yield Mistake("product-dropped", (store or made).address, values)
                return

    def carried_over(self, trials: Trials) -> Iterator[Mistake]:
        if suspect := trials.first_that_matters(list(self.carried.values())):
            moment = suspect.moment
            yield Mistake("product-carried", moment.address, {"instruction": moment.name})
