"""The filter compiler's front door.

design -> sections (arrangements) -> flow graph (structures) -> scales (scaling) -> integers
(quantise) -> instructions (lowering). `search` runs these stages on the choices worth trying.
"""

from __future__ import annotations

import numpy as np

from codegen.analysis import linear
from codegen.analysis.factoring import order, system_poles
from codegen.compiled import CompiledFilter
from codegen.designs import FilterDesign, leaves
from codegen.filters.arrangements import UnsuitedError, arrange, forms
from codegen.filters.search import Found, Search
from codegen.filters.structures import build
from codegen.request import STRUCTURES, Request
from codegen.targets.c25.graphs.program import B0_AS_PROGRAM
from simulator.errors import Dsp25Error

MOST_TAPS = 32_000
MOST_POLES = 1024
MOST_RATE_FACTOR = 1024
_DEFAULT_REQUEST = Request()


class UnreachableError(Dsp25Error):
    """The SNR or the cycle budget that was asked for cannot be met."""

    def __init__(self, message: str, nearest: CompiledFilter | None = None) -> None:
        super().__init__(message)
        self.nearest = nearest


def compile_filter(design: FilterDesign, request: Request = _DEFAULT_REQUEST) -> CompiledFilter:
    _check(design)
    found = Search(design, request).run()
    reasons = (f"Chose {found.realisation.choice.describe()}.", found.reason)
    compiled = CompiledFilter(found.realisation, request, reasons, (), found.target_db)
    if compiled.memory.program_words > B0_AS_PROGRAM:
        raise Dsp25Error(
            f"The code needs {compiled.memory.program_words} words of program memory, and the chip "
            f"has room for {B0_AS_PROGRAM}. Shorten the filter, or use --precision single."
        )
    warnings = _warnings(compiled, found)
    compiled = CompiledFilter(found.realisation, request, reasons, warnings, found.target_db)
    if found.refused:
        raise UnreachableError(found.shortfall, compiled)
    return compiled


def applicable_structures(design: FilterDesign) -> list[str]:
    """The structures that suit the design, without those that are another's second name."""
    _check(design)
    if order(design.system):
        repeats = {"cascade"} | (
            {"direct", "transposed", "direct-df2", "direct-df1t"}
            if order(design.system) <= 2
            else set()
        )
    else:
        repeats = {"df1", "df2", "df1t", "df2t", "direct-df2", "direct-df1t", "coupled"}
        repeats |= {"direct"} if design.up * design.down > 1 else set()
    return [name for name in STRUCTURES if name not in repeats and _suits(design, name)]


def _suits(design: FilterDesign, structure: str) -> bool:
    try:
        system = arrange(design, structure, keep_order=True)
        chosen = [forms(structure, section)[0] for section in leaves(system)]
        build(system, chosen, up=design.up, down=design.down, round_products=False)
    except UnsuitedError:
        return False
    return True


def _check(design: FilterDesign) -> None:
    sections = leaves(design.system)
    if not sections or not all(s.b and s.a and s.a[0] for s in sections):
        raise Dsp25Error("The design has an empty section, or a[0] = 0. Check its coefficients.")
    if not all(np.isfinite(section.b + section.a).all() for section in sections):
        raise Dsp25Error("The design has a coefficient that is not a finite number. Correct it.")
    for count, limit, what in (
        (sum(len(section.b) - 1 for section in sections) + 1, MOST_TAPS, "taps"),
        (order(design.system), MOST_POLES, "poles"),
        (max(design.up, design.down), MOST_RATE_FACTOR, "as a factor of its rate"),
    ):
        if count > limit:
            raise Dsp25Error(f"The design has {count} {what}, and the limit is {limit}. Reduce it.")
    found = system_poles(design.system)
    if not linear.is_stable(found):
        raise Dsp25Error(
            f"The design is unstable: it has a pole at radius {linear.radius(found):.9g}, and all "
            "must be below 1. If it is a narrow filter given as b and a, give it as sections."
        )


def _warnings(compiled: CompiledFilter, found: Found) -> tuple[str, ...]:
    warnings = [found.shortfall] if found.shortfall and not found.refused else []
    choice, output = compiled.choice, compiled.nodes[-1]
    if (
        not compiled.realisation.bounds[output.name] > 1e-90
        and compiled.realisation.noise.signal_power
    ):
        warnings.append("The output is always zero, because the coefficients round to nothing.")
    if choice.clip_last_state and output.bound > 1:
        warnings.append(
            "To save cycles the last state is the output, so clipping disturbs it for a while. "
            f"Keep the input below {compiled.safe_input_peak:.3g} of full scale."
        )
    wraps = choice.overflow == "wrap"
    at_risk = [node for node in compiled.nodes if node.bound > 1.001 and (wraps or node != output)]
    if at_risk:
        worst = max(at_risk, key=lambda node: node.bound)
        warnings.append(
            f"Node {worst.name} ({worst.role}) can reach {worst.bound:.3g} times its full scale, "
            f"and then {'wraps' if wraps else 'saturates'}. "
            f"Keep the input below {compiled.safe_input_peak:.3g} of full scale."
        )
        if not wraps and any(len(section.a) > 3 for section in leaves(compiled.ideal)):
            warnings.append(
                "A section above order 2 can keep oscillating after it saturates. "
                "--structure df1 always recovers."
            )
    elif choice.overflow == "saturate-each" and output.bound > 1:
        warnings.append(
            "The sum has no guard bits, so above an input peak of "
            f"{compiled.safe_input_peak:.3g} a partial sum can saturate where the whole would not. "
            "--overflow saturate clips exactly, in a few more cycles."
        )
    return tuple(warnings)
