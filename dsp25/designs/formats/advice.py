"""When a reading is unstable or absurdly loud, finds the options that would give a sane one.

Each piece of advice has been followed, here, before it is given.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

from codegen.designs import leaves
from dsp25.designs import systems
from dsp25.designs.formats import Reading, Signs, option_for
from dsp25.designs.formats.choosing import Choice
from dsp25.designs.formats.meaning import ABSURD_DB, Meaning, meaning_of, peak_db
from dsp25.designs.notices import Notices
from simulator.errors import Dsp25Error

_MOST_POLES = 64  # past this, trying many readings is slow
_NEAR_UNITY_DB = 1.1
_EXACTLY_UNITY_DB = 0.2
_AS_TAPS = ("--read-as taps",)
_DB_PER_BIT = 20 * math.log10(2)


@dataclass(frozen=True)
class _Other:
    options: tuple[str, ...]
    peak_db: float


def judge(choice: Choice, reading: Reading, meaning: Meaning, notices: Notices) -> None:
    """Refuse an unstable reading and warn of an absurd one, with what was assumed."""
    system = systems.without_running_sum(meaning.system, Notices())
    try:
        systems.check(system, Notices())
    except systems.UnstableError as error:
        others = _sane_readings(choice, reading, meaning, None)
        cause = str(error) if not others else error.cause
        raise Dsp25Error(f"{cause} {_assumed(choice, meaning)}{_offered(others)}") from None
    level = peak_db(system)
    if abs(level) > ABSURD_DB:
        others = _sane_readings(choice, reading, meaning, level)
        notices.warnings.append(
            f"the peak gain is {level:+.1f} dB, which is unlikely to be meant. "
            f"{_assumed(choice, meaning)}{_offered(others) or ' Look for a gain kept elsewhere.'}"
        )
    elif meaning.is_point_assumed and abs(level) > _NEAR_UNITY_DB:
        others = _sane_readings(choice, reading, meaning, level)
        if exact := [other for other in others if abs(other.peak_db) < _EXACTLY_UNITY_DB]:
            notices.warnings.append(f"as read, the peak gain is {level:+.1f} dB.{_offered(exact)}")


def _assumed(choice: Choice, meaning: Meaning) -> str:
    names = choice.names
    roles = [f"{names['b']} as b and {names['a']} as a"] if "a" in names else []
    point = ["values as they stand, with no binary point"] * (meaning.bits == 0)
    return f"It was read as: {'; '.join([*roles, *meaning.remarks, *point])}."


def _offered(others: list[_Other]) -> str:
    offers = []
    for other in others:
        options = " ".join(other.options)
        offers.append(f"With {options} it is stable, with a peak gain of {other.peak_db:+.1f} dB.")
    return "".join(" " + offer for offer in offers)


def _sane_readings(
    choice: Choice, reading: Reading, meaning: Meaning, level: float | None
) -> list[_Other]:
    """The best two. `level` is the peak gain of `meaning`, if that is stable."""
    if sum(len(part.a) - 1 for part in leaves(meaning.system)) > _MOST_POLES:
        return []
    found = []
    for options, other_choice, other_reading in _variations(choice, reading, meaning, level):
        with suppress(Dsp25Error):
            system = meaning_of(other_choice, other_reading).system
            if systems.is_stable(system):
                found.append(_Other(options, peak_db(system)))
    sane = [other for other in found if abs(other.peak_db) <= ABSURD_DB]
    # A design's peak is most often unity; failing that, the fewer changes the likelier.
    # Any values are stable as taps, so that is the last resort.
    ranked = sorted(
        sane or [other for other in found if level is None and len(other.options) == 1],
        key=lambda other: (
            other.options == _AS_TAPS,
            abs(other.peak_db) > _NEAR_UNITY_DB,
            len(other.options),
            abs(other.peak_db),
        ),
    )
    simpler = [x for x in ranked[1:] if len(x.options) < len(ranked[0].options)]
    return ranked[:1] + [x for x in simpler if x.options != _AS_TAPS][:1]


def _variations(
    choice: Choice, reading: Reading, meaning: Meaning, level: float | None
) -> Iterator[tuple[tuple[str, ...], Choice, Reading]]:
    choices = {"": choice}
    if choice.names.keys() == {"b", "a"}:
        b, a = choice.names["b"], choice.names["a"]
        choices[option_for(f"{a},{b}")] = Choice(choice.found, {"b": a, "a": b})
    points: list[int | None] = [None]
    if meaning.bits is not None:
        near = {meaning.bits + round(level / _DB_PER_BIT)} if level is not None else set()
        if meaning.signs and meaning.largest:
            size = math.frexp(meaning.largest)[1]
            near |= set(range(size - 4, size + 3))
        points += sorted(bits for bits in near - {meaning.bits} if 0 <= bits <= 64)
    conventions: list[Signs | None] = [None]
    if meaning.signs and (level is None or not choice.found.signs):
        conventions.append("scipy" if meaning.signs == "reversed" else "reversed")
    for variable, bits, signs in product(choices, points, conventions):
        options = [variable] * bool(variable)
        other = reading
        if bits is not None:
            options.append(f"--fraction-bits {bits}")
            other = replace(other, fraction_bits=bits)
        if signs:
            options.append(f"--feedback-signs {signs}")
            other = replace(other, feedback_signs=signs)
        if options:
            yield tuple(options), choices[variable], other
    if level is None and len(choice.names) == 1 and not (reading.read_as or choice.found.signs):
        yield _AS_TAPS, choice, replace(reading, read_as="taps")
