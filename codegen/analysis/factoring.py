"""Takes a transfer function apart into second-order sections, and puts one together."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal, localcontext
from functools import lru_cache

import numpy as np

from codegen.designs import Bank, Chain, Complexes, Floats, Rational, System, leaves
from codegen.polynomials import is_sparse, outer_roots

_POLISHED_DEGREE = 64
_LONGEST_FACTORED_NUMERATOR = 40
MOST_FACTORED_ORDER = 128
MOST_LISTED_POLES = 512  # of one loop


def rational(b: Floats, a: Floats) -> Rational:
    """b/a with a[0] = 1 and no trailing zeros."""
    b, a = np.trim_zeros(b / a[0], "b"), np.trim_zeros(a / a[0], "b")
    return Rational(tuple(b.tolist()) or (0.0,), tuple(a.tolist()))


def order(system: System) -> int:
    """The number of poles."""
    return sum(len(np.trim_zeros(np.array(leaf.a), "b")) - 1 for leaf in leaves(system))


def counted_poles(system: System) -> int:
    """Against a limit on size, a comb counts only its terms."""
    sizes = (int(np.count_nonzero(s.a)) if is_sparse(s.a) else len(s.a) for s in leaves(system))
    return sum(size - 1 for size in sizes)


def collapse(system: System) -> Rational:
    """The system as one ratio of polynomials."""
    if isinstance(system, Rational):
        return rational(np.array(system.b, dtype=float), np.array(system.a, dtype=float))
    a = np.ones(1)
    if isinstance(system, Chain):
        b = np.ones(1)
        for stage in map(collapse, system.stages):
            b, a = np.convolve(b, stage.b), np.convolve(a, stage.a)
        return rational(b, a)
    b = np.zeros(1)
    for weight, branch in system.branches:
        part = collapse(branch)
        b = np.polynomial.polynomial.polyadd(
            np.convolve(b, part.a), weight * np.convolve(part.b, a)
        )
        a = np.convolve(a, part.a)
    return rational(b, a)


def stages(system: System) -> list[Rational | Bank]:
    """The system as a series of sections. Long numerators and banks stay whole."""
    if not order(system):
        return [collapse(system)]
    if isinstance(system, Bank):
        return [system]
    if isinstance(system, Chain):
        return _without_gains([part for stage in system.stages for part in stages(stage)])
    whole = collapse(system)
    if len(whole.a) <= 3:
        return [whole]
    if len(whole.b) > max(len(whole.a) + 2, _LONGEST_FACTORED_NUMERATOR):
        return [Rational(whole.b), *biquads(Rational((1.0,), whole.a))]
    return [*biquads(whole)]


def _without_gains(parts: list[Rational | Bank]) -> list[Rational | Bank]:
    """Move each plain gain into the section before it, or after it if it comes first."""
    merged: list[Rational | Bank] = []
    for part in parts:
        last = merged[-1] if merged else None
        if (
            isinstance(part, Rational)
            and isinstance(last, Rational)
            and min(len(part.b) + len(part.a), len(last.b) + len(last.a)) == 2
        ):
            merged[-1] = collapse(Chain((last, part)))
        else:
            merged.append(part)
    return merged


def significant_part(b: Floats) -> tuple[int, Floats]:
    """The delay and the taps that are left once ends that are only float64's error are dropped."""
    kept = np.flatnonzero(np.abs(b) > 1e-14 * np.abs(b).max())
    return (int(kept[0]), b[kept[0] : kept[-1] + 1]) if len(kept) else (0, b[:0])


def biquads(whole: Rational) -> list[Rational]:
    """Second-order sections, each pair of poles with the zeros nearest to it."""
    from scipy.signal import zpk2sos

    delay, b = significant_part(np.array(whole.b))
    if not len(b):
        return [Rational((0.0,))]
    rows = zpk2sos(roots(tuple(b.tolist())), roots(whole.a), b[0])  # type: ignore[arg-type]
    sections = [rational(row[:3], row[3:]) for row in rows]
    sections[0] = Rational((0.0,) * delay + sections[0].b, sections[0].a)
    return sections


@lru_cache(maxsize=64)
def roots(polynomial: tuple[float, ...]) -> Complexes:
    """The roots in z of a polynomial in 1/z, as exact conjugate pairs and reals."""
    rest = np.trim_zeros(np.array(polynomial, dtype=float))
    found: list[complex] = []
    # Rounding scatters a multiple root at DC or Nyquist into a ring; take such roots out first.
    for root in (1.0, -1.0):
        while len(rest) > 1 and _vanishes(rest, root):
            rest = np.polydiv(rest, [1.0, -root])[0]
            found.append(root)
    others = np.roots(rest).astype(np.complex128) if len(rest) else np.zeros(0, np.complex128)
    if 2 < len(others) <= _POLISHED_DEGREE and _is_ill_conditioned(rest, others):
        with np.errstate(all="ignore"):  # steps that diverge are thrown away
            others = _polish(rest, others)
    return np.concatenate([np.array(found, dtype=np.complex128), others])


def _vanishes(polynomial: Floats, root: float) -> bool:
    """Whether a mirror-image polynomial, as every classical numerator is, has this root."""
    size = np.abs(polynomial).sum()
    mirrored = np.abs(np.abs(polynomial) - np.abs(polynomial[::-1])).sum() < 1e-10 * size
    return bool(mirrored and abs(np.polyval(polynomial, root)) < 1e-12 * size)


def _is_ill_conditioned(polynomial: Floats, found: Complexes) -> bool:
    gaps = np.abs(found[:, None] - found) + np.eye(len(found))
    spread = np.log(gaps + 1e-300).sum(axis=1).min()
    return bool(spread < np.log(1e-4 * np.abs(polynomial / polynomial[0]).sum()))


def _polish(polynomial: Floats, found: Complexes) -> Complexes:
    """Durand-Kerner steps, with the polynomial evaluated to 80 digits.

    The clustered poles of a narrow filter given as b/a move visibly under the rounding errors of
    an eigenvalue solver, so its sections would not be the filter that was asked for.
    """
    # The nudge lets a conjugate pair become two real roots, or the reverse.
    guess = found + 1e-7 * np.exp(1j * np.arange(1, len(found) + 1))
    for _ in range(200):
        moved = 0.0
        for index, root in enumerate(guess):
            others = np.prod(root - np.delete(guess, index)) * polynomial[0]
            step = _exact_value(polynomial, root) / others
            guess[index] -= step
            moved = max(moved, abs(step) / max(1.0, abs(root)))
        if not np.isfinite(guess).all():
            return found
        if moved < 1e-15:
            break
    upper, real = guess[guess.imag > 1e-12], guess[np.abs(guess.imag) <= 1e-12].real
    if 2 * len(upper) + len(real) != len(found) or not moved < 1e-9:
        return found
    return np.concatenate([upper, upper.conj(), real])


def _exact_value(polynomial: Floats, point: complex) -> complex:
    with localcontext(prec=80):
        x, y = Decimal(point.real), Decimal(point.imag)
        real = imaginary = Decimal(0)
        for coefficient in polynomial.tolist():
            real, imaginary = (
                real * x - imaginary * y + Decimal(coefficient),
                real * y + imaginary * x,
            )
        return complex(real, imaginary)


def is_long(a: Sequence[float] | Floats) -> bool:
    """Whether it is the denominator of a comb, with too many roots to find as eigenvalues."""
    return len(a) > MOST_FACTORED_ORDER + 1 and is_sparse(a)


@lru_cache(maxsize=64)
def poles_of(a: tuple[float, ...]) -> Complexes:
    """Of a very long comb's poles, only the pair that decays most slowly."""
    if not is_long(a):
        return roots(a)
    found = outer_roots(np.array(a))
    if len(a) <= MOST_LISTED_POLES + 1 or not len(found):
        return found
    slowest = found[np.argmax(np.abs(found) > np.abs(found).max() - 1e-13)]
    return np.unique([slowest, slowest.conjugate()])


def system_poles(system: System) -> Complexes:
    return np.concatenate([poles_of(leaf.a) for leaf in leaves(system)])


def system_zeros(system: System, longest: int) -> Complexes:
    """The zeros, or none if a numerator has more than `longest` coefficients."""
    if isinstance(system, Chain):
        return np.concatenate([system_zeros(stage, longest) for stage in system.stages])
    _, b = significant_part(np.array(collapse(system).b))
    return roots(tuple(b.tolist())) if len(b) <= longest else np.zeros(0, dtype=np.complex128)
