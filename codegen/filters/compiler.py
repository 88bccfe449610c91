"""The filter compiler's front door.

design -> sections (arrangements) -> flow graph (structures) -> scales (scaling) -> integers
(quantise) -> cost (the chip's profile). `search` runs these stages on the choices worth trying.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from codegen.analysis import linear, marginal
from codegen.analysis.factoring import counted_poles, is_long, system_poles
from codegen.designs import FilterDesign, leaves
from codegen.filters import reasons
from codegen.filters.arrangements import UnsuitedError, arrange, forms, repeats_another
from codegen.filters.block import FilterBlock
from codegen.filters.choice import Choice
from codegen.filters.drift import marginal_notices
from codegen.filters.guarantee import search_guaranteed
from codegen.filters.realisation import Realiser, realiser_for
from codegen.filters.search import Found, Search
from codegen.filters.structures import build
from codegen.notices import Notice, RefusalError, error, warning
from codegen.options import STRUCTURES, Options, check_name
from codegen.targets.profile import Profile
from simulator.errors import Dsp25Error

MOST_TAPS = 32_000
MOST_POLES = 1024
MOST_RATE_FACTOR = 1024


@error
def unstable_design(radius: float) -> str:
    return (
        f"The design is unstable: it has a pole at radius {radius:.9g}, and none may be outside "
        "the unit circle. If it is a narrow filter given as b and a, give it as sections."
    )


@warning
def silent_output() -> str:
    return "The output is always zero, because the coefficients round to nothing."


@warning
def last_state_clips(safe_peak: float) -> str:
    return (
        "To save cycles the last state is the output, so clipping disturbs it for a while. "
        f"Keep the input below {safe_peak:.3g} of full scale."
    )


@warning
def node_can_overflow(node: str, role: str, bound: float, wraps: bool, safe_peak: float) -> str:
    return (
        f"Node {node} ({role}) can reach {bound:.3g} times its full scale, and then "
        f"{'wraps' if wraps else 'saturates'}. Keep the input below {safe_peak:.3g} of full scale."
    )


@warning
def overflow_can_oscillate() -> str:
    return (
        "A section above order 2 can keep oscillating after it saturates. "
        "--structure df1 always recovers."
    )


@warning
def no_guard_bits(safe_peak: float) -> str:
    return (
        f"The sum has no guard bits, so above an input peak of {safe_peak:.3g} a partial sum can "
        "saturate where the whole would not. --overflow saturate clips exactly, in a few more "
        "cycles."
    )


def compile_filter(design: FilterDesign, options: Options, chip: Profile) -> FilterBlock:
    check_filter(design)
    if options.structure:
        check_name("A filter's --structure", options.structure, STRUCTURES)
    realiser = realiser_for(design, chip)
    found = (
        search_guaranteed(realiser, options)
        if options.wants_proof
        else Search(realiser, options).run()
    )
    if options.precision == "double" and not options.with_role("goal").given:
        quietest = Search(realiser, options.changed(precision=None, min_snr="max")).run()
        if quietest.realisation.cycles < found.realisation.cycles:
            found = replace(found, realisation=quietest.realisation, reason=reasons.as_quiet())
    return as_block(found)


def restore_filter(design: FilterDesign, choice: Choice, chip: Profile) -> FilterBlock:
    check_filter(design)
    return as_block(
        Found(Realiser(design, chip).realise(choice), None, reasons.saved_realisation())
    )


def as_block(found: Found) -> FilterBlock:
    said = (reasons.chose(found.realisation.choice), found.reason)
    block = FilterBlock(found.realisation, said, (), found.target_db)
    shortfall = [found.shortfall] if found.shortfall else []
    return replace(block, notices=(*shortfall, *_hazards(block)))


def applicable_structures(design: FilterDesign) -> list[str]:
    """The structures that suit the design, without those that are another's second name."""
    check_filter(design)
    return [s for s in STRUCTURES if not repeats_another(s, design) and suits(design, s)]


def suits(design: FilterDesign, structure: str) -> bool:
    try:
        system = arrange(design, structure, keep_order=True)
        chosen = [forms(structure, section)[0] for section in leaves(system)]
        build(system, chosen, up=design.up, down=design.down, round_products=False)
    except UnsuitedError:
        return False
    return True


def check_filter(design: FilterDesign) -> None:
    sections = leaves(design.system)
    if not sections or not all(s.b and s.a and s.a[0] for s in sections):
        raise Dsp25Error("The design has an empty section, or a[0] = 0. Check its coefficients.")
    if not all(np.isfinite(section.b + section.a).all() for section in sections):
        raise Dsp25Error("The design has a coefficient that is not a finite number. Correct it.")
    for count, limit, what in (
        (sum(len(section.b) - 1 for section in sections) + 1, MOST_TAPS, "taps"),
        (counted_poles(design.system), MOST_POLES, "poles"),
        (max(len(section.a) for section in sections) - 1, MOST_TAPS, "samples in a feedback delay"),
        (max(design.up, design.down), MOST_RATE_FACTOR, "as a factor of its rate"),
    ):
        if count > limit:
            raise Dsp25Error(f"The design has {count} {what}, and the limit is {limit}. Reduce it.")
    for section in sections:
        found = system_poles(section)
        if not marginal.split(section.a) and (is_long(section.a) or not linear.is_stable(found)):
            raise RefusalError(unstable_design(max(1.0, linear.radius(found))))


def _hazards(block: FilterBlock) -> Iterator[Notice]:
    choice, output, safe_peak = block.choice, block.nodes[-1], block.safe_input_peak
    if not block.realisation.bounds[output.name] > 1e-90 and block.realisation.noise.signal_power:
        yield silent_output()
    if block.graph.unbounded:
        yield from marginal_notices(block.realisation)
        return
    peak = choice.input_peak
    if choice.clip_last_state and output.bound * peak > 1:
        yield last_state_clips(safe_peak)
    wraps = choice.overflow == "wrap"
    at_risk = [
        node for node in block.nodes if node.bound * peak > 1.001 and (wraps or node != output)
    ]
    if at_risk:
        worst = max(at_risk, key=lambda node: node.bound)
        yield node_can_overflow(worst.name, worst.role, worst.bound * peak, wraps, safe_peak)
        if not wraps and any(len(section.a) > 3 for section in leaves(block.ideal)):
            yield overflow_can_oscillate()
    elif choice.overflow == "saturate-each" and output.bound * peak > 1:
        yield no_guard_bits(safe_peak)
