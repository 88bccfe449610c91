"""How each structure splits a design into sections, and the forms that those may take."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from codegen.analysis.controllers import with_states_apart
from codegen.analysis.delays import has_long_delay, is_running_sum, with_delays_whole
from codegen.analysis.factoring import (
    MOST_FACTORED_ORDER,
    biquads,
    collapse,
    order,
    rational,
    stages,
    system_poles,
)
from codegen.analysis.marginal import is_marginal
from codegen.analysis.spectra import Grid
from codegen.designs import (
    Bank,
    Chain,
    Complexes,
    Equations,
    FilterDesign,
    Lattice,
    Rational,
    System,
    WrittenSection,
    is_written,
    leaves,
)
from codegen.filters.ordering import quietest
from codegen.polynomials import LONG_DELAY, is_sparse
from simulator.errors import Dsp25Error


class UnsuitedError(Dsp25Error):
    """The structure cannot realise this design. The message says why."""


def arrange(
    design: FilterDesign, structure: str, *, keep_order: bool, real_branches: bool = False
) -> System:
    """The design as a tree whose leaves are the structure's sections."""
    recipe = _RECIPES[structure]
    if recipe.fir_only and order(design.system):
        raise UnsuitedError("it is for FIR filters, and this design has poles")
    if structure == "polyphase" and design.up == design.down == 1:
        raise UnsuitedError("it is for decimators and interpolators, and this design is neither")
    if structure == "as-written" and not is_written(design.system):
        raise UnsuitedError("it is for a design given by 'equations' or 'reflection'")
    if is_marginal(design.system) and not recipe.takes_marginal:
        raise UnsuitedError("it cannot keep a pole exactly on the unit circle")
    arranged = recipe.split(design.system)
    if real_branches:
        return _with_real_branches(arranged)
    return _reordered(arranged) if recipe.reorders and not keep_order else arranged


def forms(structure: str, section: Rational) -> tuple[str, ...]:
    """The forms that one section of the structure may take."""
    if structure == "as-written" and isinstance(section, Lattice | WrittenSection):
        return ("lattice" if isinstance(section, Lattice) else "equations",)
    if structure in ("running-sum", "integrating") and is_running_sum(section):
        return (
            ("running",) if structure == "running-sum" or len(section.b) > LONG_DELAY else ("df1",)
        )
    suited = {
        "coupled": len(section.a) == 3 and not is_marginal(section),
        # One delay line then does for both the input and the output.
        "df2": structure not in ("sparse", "running-sum", "integrating")
        or (is_sparse(section.b) and is_sparse(section.a)),
        "allpass": len(section.a) > 1 and _is_mirrored(section),
    }
    return tuple(form for form in _RECIPES[structure].forms if suited.get(form, True)) or ("df1",)


def has_short_rings(structure: str) -> bool:
    """The others lay out a long delay as saved realisations of version 1 have it."""
    return structure in ("sparse", "running-sum", "integrating", "as-written")


def _reordered(system: System) -> System:
    if isinstance(system, Bank):
        return Bank(tuple((weight, _reordered(part)) for weight, part in system.branches))
    if isinstance(system, Rational):
        return system
    sections = [stage for stage in system.stages if isinstance(stage, Rational)]
    banks = [_reordered(stage) for stage in system.stages if not isinstance(stage, Rational)]
    return Chain((*banks, *quietest(sections)))


def _check_size(degree: int) -> None:
    if degree > MOST_FACTORED_ORDER:
        raise UnsuitedError(
            f"it splits polynomials up to order {MOST_FACTORED_ORDER}, not {degree}"
        )


def _cascade(system: System, *, split_fir: bool = True) -> System:
    if split_fir and not order(system):
        if isinstance(system, Chain) and all(len(leaf.b) <= 3 for leaf in leaves(system)):
            return Chain(tuple(map(collapse, system.stages)))
        whole = collapse(system)
        _check_size(len(whole.b) - 1)
        return Chain(tuple(biquads(whole)))
    _check_size(max(len(leaf.a) for leaf in leaves(system)) - 1)
    inner = partial(_cascade, split_fir=False)
    return Chain(
        tuple(
            Bank(tuple((weight, inner(part)) for weight, part in stage.branches))
            if isinstance(stage, Bank)
            else stage
            for stage in stages(system)
        )
    )


def _as_written(system: System) -> System:
    """Equations and lattices stay as they are, and what stands beside them becomes sections."""
    if isinstance(system, Equations | Lattice):
        return system
    if isinstance(system, Rational) or not is_written(system):
        return _cascade(system, split_fir=False)
    if isinstance(system, Chain):
        return Chain(tuple(map(_as_written, system.stages)))
    return Bank(tuple((weight, _as_written(part)) for weight, part in system.branches))


def _lattice(system: System) -> System:
    return system if isinstance(system, Lattice) else collapse(system)


def _value(system: System, z: Complexes, without: Rational) -> Complexes:
    """A series of sections at the points z, with one section's denominator left out."""
    value = np.ones_like(z)
    for leaf in leaves(system):
        value = value * np.polyval(leaf.b[::-1], 1 / z)
        if leaf is not without:
            value = value / np.polyval(leaf.a[::-1], 1 / z)
    return value


def _parallel(system: System) -> System:
    if not order(system):
        raise UnsuitedError("it needs poles, and this is an FIR filter")
    if isinstance(system, Bank):
        return _cascade(system)
    whole = any(isinstance(stage, Bank) for stage in stages(system))
    series = _cascade(collapse(system) if whole else system)
    # Fresh objects, so that equal sections can be told apart.
    series = Chain(tuple(Rational(leaf.b, leaf.a) for leaf in leaves(series)))
    found = system_poles(series)
    if (np.abs(found[:, None] - found) + np.eye(len(found))).min() < 1e-7:
        raise UnsuitedError("partial fractions need distinct poles, and this design repeats one")
    fractions = []
    for leaf in leaves(series):
        if len(leaf.a) > 1:
            z = np.roots(leaf.a).astype(np.complex128)
            b = np.linalg.solve(np.vander(1 / z, increasing=True), _value(series, z, leaf))
            fractions.append(rational(b.real.astype(float), np.array(leaf.a)))
    excess = sum(len(leaf.b) - len(leaf.a) for leaf in leaves(series))
    if excess >= 0:
        impulse = np.eye(1, excess + 1)[0]
        rest = series.filter(impulse) - sum(part.filter(impulse) for part in fractions)
        fractions.append(rational(rest, np.ones(1)))
    return Bank(tuple((1.0, part) for part in fractions))


def _with_real_branches(system: System) -> System:
    """Each branch of a bank that has two real poles, as two branches."""
    if not isinstance(system, Bank):
        return system
    branches: list[tuple[float, System]] = []
    for weight, part in system.branches:
        poles = system_poles(part).real
        if not (isinstance(part, Rational) and len(poles) == 2) or poles[0] == poles[1]:
            branches.append((weight, part))
            continue
        for pole, other in (sorted(poles.tolist()), sorted(poles.tolist(), reverse=True)):
            residue = float(np.polyval(part.b[::-1], 1 / pole)) / (1 - other / pole)
            branches.append((weight, Rational((residue,), (1.0, -pole))))
    return Bank(tuple(branches))


def _sparse(system: System) -> System:
    arranged = with_delays_whole(system)
    if not any(map(has_long_delay, leaves(arranged))):
        raise UnsuitedError("it is for long delays with few taps, as in an echo")
    return arranged


def _running_sum(system: System) -> System:
    arranged = with_delays_whole(system)
    if not any(map(is_running_sum, leaves(arranged))):
        raise UnsuitedError("it is for moving averages and CIC filters")
    return arranged


def _integrating(system: System) -> System:
    if not is_marginal(system):
        raise UnsuitedError("it is for poles on the unit circle")
    return _in_sections(with_states_apart(system))


def _in_sections(system: System) -> System:
    if not is_marginal(system):
        return with_delays_whole(system)
    if isinstance(system, Bank):
        return Bank(tuple((weight, _in_sections(part)) for weight, part in system.branches))
    return Chain(tuple(map(_in_sections, system.stages))) if isinstance(system, Chain) else system


def _frequency_sampling(system: System) -> System:
    """A comb, then a resonator at each of its zeros.

    The zeros lie inside the unit circle, so that the resonators are stable; the response is
    sampled at that same radius, so the result is still exactly the design.
    """
    taps = np.array(collapse(system).b)
    count = len(taps)
    _check_size(count // 2)
    radius = 0.5 ** (1 / count)
    samples = np.fft.rfft(taps / radius ** np.arange(count)) / count
    resonators: list[tuple[float, System]] = []
    for index, sample in enumerate(samples):
        pole = radius * np.exp(2j * np.pi * index / count)
        if 2 * index % count:
            b = (2 * sample.real, -2 * (sample * pole.conjugate()).real)
            resonators.append((1.0, Rational(b, (1.0, -2 * pole.real, radius**2))))
        else:
            resonators.append((1.0, Rational((sample.real,), (1.0, -pole.real))))
    comb = Rational((1.0, *[0.0] * (count - 1), -0.5))
    return Chain((comb, Bank(tuple(resonators))))


def _is_mirrored(section: Rational) -> bool:
    return section.b == section.a[::-1]


def _allpass_chain(poles: Complexes) -> System:
    factors = [np.poly([pole, pole.conjugate()] if pole.imag else [pole]).real for pole in poles]
    sections = [Rational(tuple(a[::-1].tolist()), tuple(a.tolist())) for a in factors]
    return Chain(tuple(sections)) if sections else Rational((1.0,))


def _allpass(system: System) -> System:
    """A weighted sum of two allpass chains, which share the poles out between them."""
    if not order(system):
        raise UnsuitedError("it needs poles, and this is an FIR filter")
    _check_size(order(system))
    found = system_poles(system)
    grid = Grid(sum(len(leaf.b) for leaf in leaves(system)), found)
    wanted = grid.response(system)
    upper = found[found.imag >= 0]
    # The poles of a classical filter alternate between the chains, in order of their analogue Q.
    analogue = (upper - 1) / (upper + 1)
    upper = upper[np.argsort(analogue.real / np.abs(analogue))]
    for first, second in ((upper, upper[:0]), (upper[::2], upper[1::2])):
        chains = (_allpass_chain(first), _allpass_chain(second))
        basis = np.array([grid.response(chain) for chain in chains]).T
        weights = np.linalg.lstsq(basis, wanted)[0].real
        if grid.power(basis @ weights - wanted) < 1e-12 * grid.power(wanted):
            pairs = zip(np.round(weights, 12).tolist(), chains, strict=True)
            return Bank(tuple(pair for pair in pairs if abs(pair[0]) > 1e-9))
    parts = stages(system)
    if len(parts) > 1:
        return Chain(tuple(map(_allpass, parts)))
    raise UnsuitedError(
        "it needs an allpass filter, a low-pass or high-pass of odd order, or a chain of "
        "second-order notches, peaks and band-passes"
    )


def repeats_another(structure: str, design: FilterDesign) -> bool:
    """Whether, for this design, the structure is only a second name of another."""
    poles = order(design.system)
    kind = "fir" if not poles else "biquad" if poles <= 2 else "iir"
    if kind == "fir" and design.up * design.down > 1 and structure == "direct":
        return True
    if structure == "as-written":
        return isinstance(design.system, Lattice)
    return kind in _RECIPES[structure].repeats_for


class _Recipe(NamedTuple):
    split: Callable[[System], System]
    forms: tuple[str, ...]
    fir_only: bool = False
    reorders: bool = False
    repeats_for: tuple[str, ...] = ()
    takes_marginal: bool = False


_RECIPES = {
    "direct": _Recipe(collapse, ("df1",), repeats_for=("biquad",), takes_marginal=True),
    "transposed": _Recipe(collapse, ("df2t",), repeats_for=("biquad",)),
    "folded": _Recipe(collapse, ("folded",), fir_only=True),
    "cascade": _Recipe(
        _cascade,
        ("df1", "coupled"),
        reorders=True,
        repeats_for=("biquad", "iir"),
        takes_marginal=True,
    ),
    "lattice": _Recipe(_lattice, ("lattice",)),
    "frequency-sampling": _Recipe(_frequency_sampling, ("df1",), fir_only=True),
    "polyphase": _Recipe(collapse, ("df1",), fir_only=True),
    "direct-df2": _Recipe(collapse, ("df2",), repeats_for=("fir", "biquad")),
    "direct-df1t": _Recipe(collapse, ("df1t",), repeats_for=("fir", "biquad")),
    "parallel": _Recipe(_parallel, ("df1", "coupled")),
    "allpass": _Recipe(_allpass, ("allpass",)),
    "sparse": _Recipe(_sparse, ("df1", "df2", "coupled")),
    "running-sum": _Recipe(_running_sum, ("df1", "df2", "coupled")),
    "integrating": _Recipe(_integrating, ("df1", "df2"), takes_marginal=True),
    "as-written": _Recipe(_as_written, ("df1", "coupled"), takes_marginal=True),
    **{
        form: _Recipe(
            _cascade, (form,), reorders=True, repeats_for=("fir",), takes_marginal=form == "df1"
        )
        for form in ("df1", "df2", "df1t", "df2t", "coupled")
    },
}
