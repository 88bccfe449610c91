"""The long form of a report: each part's words, plot and tables."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from codegen.designs import FilterDesign, Floats, System
from codegen.filters.block import FilterBlock
from dsp25.designs.frequencies import filter_rate, wants_log_axis
from dsp25.measure.bench import Bench, Measurement, Overflow
from dsp25.measure.headroom import Headroom, WorstCase
from dsp25.measure.probing import LimitCycleSearch, MeasuredResponse
from dsp25.measure.response import (
    BAND_TOLERANCE_DB,
    BandCheck,
    largest_move,
    pooled,
    spectral_density,
)
from dsp25.places import Places
from dsp25.render import plots
from dsp25.render import responses as response_plots
from dsp25.render.document import CYCLES_UNVERIFIED, ListedLine, Rows, Section, Table
from dsp25.render.units import counted, decibels, frequency, hertz, level, safe_level
from dsp25.reports.advice import burst_text, cycle_text, place, stuck_text
from simulator.machine import Machine
from simulator.qformat import FULL_SCALE

_MOST_BARS = 14
_DELAY_SAMPLES = 16_384  # within which a filter's largest tap is sought


def responses(
    design: FilterDesign,
    quantised: System | None,
    measured: MeasuredResponse | None,
    impulse: tuple[Floats, Floats] | None,
    checks: Sequence[BandCheck] = (),
) -> list[Section]:
    """The gain, the phase, and the exact and measured impulse responses."""
    text = "The float64 design."
    if quantised:
        text = "The float64 design, and the same with the code's coefficients."
    if measured:
        text += (
            " The dots are tones played through the program on the simulator; "
            "deep in a stop band they show its noise floor."
        )
    curves = response_plots.curves_of(design, quantised, measured)
    text += f" A band passes if it is within {BAND_TOLERANCE_DB} dB of its limits." * bool(checks)
    gain = Section(
        "response", "Response", text, partial(response_plots.response, curves), band_tables(checks)
    )
    taps = design.system.filter(np.eye(1, _DELAY_SAMPLES)[0])
    plot = partial(response_plots.phase, curves, int(np.argmax(np.abs(taps))))
    text = "The same curves, unwrapped, where the gain is within 40 dB of its peak."
    return [gain, Section("phase", "Phase", text, plot), *impulse_response(impulse)]


def impulse_response(exact_and_measured: tuple[Floats, Floats] | None) -> list[Section]:
    if exact_and_measured is None or not len(exact_and_measured[0]):
        return []
    exact, heard = exact_and_measured
    text = (
        "One loud sample through the program on the simulator, scaled to an input of 1. "
        f"The largest error is {np.abs(heard - exact).max():.2g}, "
        f"in a response that peaks at {np.abs(exact).max():.3g}."
    )
    plot = partial(response_plots.impulse, exact, heard)
    return [Section("impulse", "Impulse response", text, plot)]


def band_tables(checks: Sequence[BandCheck]) -> list[Table]:
    rows = [
        (
            check.band.name,
            f"{hertz(check.band.low_hz)} to {hertz(check.band.high_hz)}",
            _limits(check.band.min_db, check.band.max_db),
            _limits(None if check.band.min_db is None else check.lowest_db, check.highest_db),
            f"{check.margin_db:+.2f} dB",
            "pass" if check.passed else "FAIL",
        )
        for check in checks
    ]
    table = Table(("Band", "Range", "Required", "Quantised", "Margin", "Result"), rows)
    return [table] if rows else []


def _limits(low: float | None, high: float | None) -> str:
    if low is not None and high is not None:
        return f"from {low:.2f} to {high:.2f} dB"
    return f"at most {high:.2f} dB" if high is not None else f"at least {low:.2f} dB"


def poles_and_zeros(block: FilterBlock) -> Section:
    design, ideal = block.design, (block.ideal_poles(), block.ideal_zeros())
    quantised = block.poles(), block.zeros()
    sentences = ["There are no poles, so the filter is stable."]
    if block.graph.unbounded:
        sentences = ["It has poles on the unit circle, whose state is held within a rail."]
    elif len(quantised[0]):
        radius = np.abs(quantised[0]).max()
        sentences = [
            f"The largest pole radius is {radius:.7g}: "
            + (f"a stability margin of {1 - radius:.3g}." if radius < 1 else "NOT STABLE.")
        ]
    for kind, before, after in zip(("pole", "zero"), ideal, quantised, strict=True):
        if (move := largest_move(before, after)) is not None:
            sentences.append(f"Quantising moved no {kind} more than {move:.2g}.")
    rows = []
    upper_half = ideal[0][ideal[0].imag >= 0] if len(quantised[0]) else quantised[0]
    for pole in sorted(upper_half, key=abs, reverse=True):
        moved = quantised[0][np.argmin(np.abs(quantised[0] - pole))]
        at = [abs(np.angle(root)) * filter_rate(design) / (2 * np.pi) for root in (pole, moved)]
        rows.append(
            (
                *(f"{abs(root):.7f}" for root in (pole, moved)),
                *(frequency(value, design.fs, 6) for value in at),
                f"{abs(moved - pole):.2g}",
            )
        )
    headings = ("Ideal radius", "Quantised", "Ideal frequency", "Quantised", "Moved by")
    has_roots = any(len(roots) for roots in quantised)
    if not has_roots:
        sentences.append("No zeros are drawn: there are none, or too many to find.")
    return Section(
        "poles",
        "Poles and zeros",
        " ".join(sentences),
        partial(plots.poles_and_zeros, ideal, quantised) if has_roots else None,
        [Table(headings, rows)] if rows else [],
    )


def error_spectrum(
    measured: Measurement,
    design: FilterDesign | None,
    fs: float | None,
    ratio: float,
    predicted: Callable[[Floats], Floats] | None = None,
) -> Section:
    """`ratio` is of the output's rate to the input's."""
    accuracy, exact, rate = measured.accuracy, measured.exact, (fs or 1) * ratio
    text = (
        f"The program's output less the float64 output. The largest error is "
        f"{accuracy.peak_error_steps:,.2f} steps and the mean is {accuracy.bias_steps:+,.2f}. "
        "The dashed line is the error of merely rounding to 16 bits."
    )
    if len(exact) < 16:
        return Section("error", "Error spectrum", text)
    longest = 8192 if design and wants_log_axis(design) else 512
    length = min(len(exact), max(64, min(longest, len(exact) // 4)))
    axis = response_plots.axis_for(design, rate / length, rate, bool(fs))
    at, signal = spectral_density(exact, length)
    _, error = spectral_density(measured.output / FULL_SCALE - exact, length)
    if axis.lowest:
        at, signal, error = pooled(at), pooled(signal), pooled(error)
    densities = [signal, error, *([predicted(2 * np.pi * at)] if predicted else [])]
    plot = partial(response_plots.error_spectrum, axis, at * rate, densities)
    return Section("error", "Error spectrum", text, plot)


def noise(
    sources: Iterable[tuple[str, float]], measured: float | None, caveats: Sequence[str]
) -> Section:
    """Powers are in units of one rounding."""
    ranked = sorted(sources, key=lambda source: -source[1])
    total = sum(power for _, power in ranked)
    text = (
        "Each rounding is taken as white noise and followed to the output; "
        "the unit is one rounding to 16 bits, a twelfth of a step squared."
    )
    rows = [
        (name, f"{power:,.4g}", f"{100 * power / total:.1f}%")
        for name, power in ranked
        if power > 5e-4 * total
    ]
    shown = _largest([source for source in ranked if source[1] > 5e-4 * total])
    return Section(
        "noise",
        "Noise by source",
        " ".join([text, *caveats]),
        partial(plots.noise_by_source, shown, total, measured),
        [Table(("Source", "Power", "Share"), rows, is_plotted=True)] if rows else [],
    )


def headroom(
    levels: Headroom, samples: int, input_peak: float, safe_peak: float, cases: Sequence[WorstCase]
) -> Section:
    text = (
        f"A bound is the most that any input up to {level(input_peak)} can give. "
        f"No node can overflow, nor the output clip, up to an input of {safe_level(safe_peak)}."
    )
    if len(levels.watched) < samples:
        start, stop = levels.watched.start, levels.watched.stop
        text += f" The peaks are from the loudest stretch, samples {start:,} to {stop - 1:,}."
    nodes = levels.nodes
    if len(nodes) > 2 * _MOST_BARS:
        tightest = sorted(nodes, key=lambda node: -node.peak)[: 2 * _MOST_BARS]
        nodes = tuple(node for node in nodes if node in tightest)
    rows = [
        (node.name, node.role, f"{node.bound:.3f}", f"{node.peak:.3f}", _spare(node.peak))
        for node in levels.nodes
    ]
    worst = [
        (
            case.level.name,
            f"{len(case.measured.words):,}",
            f"{case.level.bound:.3f}",
            f"{case.level.peak:.3f}",
            ", ".join(dict.fromkeys(found.node or place(found) for found in case.overflows))
            or "none",
        )
        for case in cases
    ]
    tables = [
        Table(("Node", "Holds", "Bound", "Measured peak", "Headroom"), rows),
        *overflow_tables(levels.overflows),
    ]
    if worst:
        headings = ("Worst-case input for", "Samples", "Bound", "Reached", "Overflows or clips")
        tables.append(Table(headings, worst))
    bounds, peaks = np.array([(node.bound, node.peak) for node in nodes]).T
    plot = partial(plots.headroom, [f"{node.name} ({node.role})" for node in nodes], bounds, peaks)
    return Section("headroom", "Headroom", text, plot, tables)


def _spare(peak: float) -> str:
    return decibels(-20 * math.log10(peak)) if peak else ""


def overflow_tables(overflows: Sequence[Overflow]) -> list[Table]:
    rows = [(place(found), f"{found.count:,}", f"{found.first_sample:,}") for found in overflows]
    return [Table(("Overflow at", "Times", "First sample"), rows)] if rows else []


def limit_cycle_rows(search: LimitCycleSearch | None) -> Rows:
    if search is None:
        return []
    text = f"none found in {search.trials} trials"
    if not search.trials:
        text = "not searched: the filter takes too long to decay"
    elif search.found:
        largest = cycle_text(search.found[0].amplitude_steps, search.found[0].period)
        text = f"{largest}, the largest in {search.trials} trials"
    rows = [("Limit cycles", text)]
    if search.trials and search.stuck is not None:
        rows.append(("Dead band", stuck_text(search.stuck[0]) if search.stuck else "none found"))
    return rows


def limit_cycle_fields(search: LimitCycleSearch | None) -> dict[str, object]:
    trials, found = (search.trials, search.found) if search else (0, ())
    cycles = [vars(cycle) | {"after": burst_text(cycle.after)} for cycle in found]
    stuck = [vars(one) for one in (search and search.stuck) or ()]
    return {"limit_cycle_trials": trials, "limit_cycles": cycles, "stuck_outputs": stuck}


def limit_cycles(search: LimitCycleSearch, proved: str = "") -> Section:
    text = (
        "Offsets, square waves, noise and steps, quiet and at full scale, were each followed by "
        "silence for as long as the exact filter takes to die away. "
    )
    if not search.trials:
        text = "This filter takes too long to die away, so no search was made."
    elif search.found:
        text += f"What remained in {counted(search.trials, 'trial')} is listed; larger may exist."
    else:
        text += f"All {search.trials} trials ended at zero"
        text += "." if proved else ", which is evidence but not proof."
    rows = [
        (
            cycle.kind,
            f"{cycle.amplitude_steps:,}",
            f"{cycle.period:,}" if cycle.period else "long",
            burst_text(cycle.after),
        )
        for cycle in search.found
    ]
    table = Table(("Kind", "Amplitude (steps)", "Period (samples)", "After"), rows)
    held = [
        (str(s.input), str(s.after), str(s.output), f"{s.exact:.10g}") for s in search.stuck or ()
    ]
    sticking = Table(("Constant input (steps)", "After", "Output sticks at", "Exact output"), held)
    tables = [own for own in (table, sticking) if own.rows]
    return Section("limit-cycles", "Limit cycles", f"{text} {proved}".strip(), tables=tables)


def realisation(block: FilterBlock) -> Section:
    rows = [
        (
            item.node,
            f"{item.source}[n-{item.delay}]" if item.delay else f"{item.source}[n]",
            f"{item.ideal:.10g}",
            f"{item.quantised:.10g}",
            str(item.word),
            str(item.fraction_bits),
        )
        for item in block.coefficients
    ]
    table = Table(("Sum", "Multiplies", "Ideal", "Quantised", "Word", "Fraction bits"), rows)
    text = " ".join(
        [
            *map(str, block.reasons),
            "The coefficients are shown as scaled in the code.",
        ]
    )
    return Section("realisation", "Realisation", text, tables=[table])


def cycle_profile(
    profile: Mapping[int, float], part_at: Mapping[int, str], tables: Sequence[Table] = ()
) -> Section:
    """`part_at` names the part of the program that each address of `profile` belongs to."""
    parts: dict[str, float] = defaultdict(float)
    for address, cycles in profile.items():
        parts[part_at[address]] += cycles
    text = f"Where the time goes, as the mean for one input sample. {CYCLES_UNVERIFIED}"
    if not parts:
        return Section("cycles", "Cycle profile", "The program reads too little input to profile.")
    table = Table(
        ("Part", "Cycles"),
        [(name, f"{count:,.2f}") for name, count in parts.items()],
        is_plotted=True,
    )
    plot = partial(plots.cycle_profile, _largest(list(parts.items())))
    return Section("cycles", "Cycle profile", text, plot, [table, *tables])


def labels_at(bench: Bench, addresses: Iterable[int]) -> dict[int, str]:
    places = Places(bench.image)
    return {at: places.label(at) or "(no label)" for at in addresses}


def _largest(bars: Sequence[tuple[str, float]]) -> list[tuple[str, float]]:
    """The largest bars in their own order, and one for all the rest."""
    if len(bars) <= _MOST_BARS:
        return list(bars)
    ranked = sorted(bars, key=lambda bar: -bar[1])
    kept, rest = ranked[: _MOST_BARS - 1], ranked[_MOST_BARS - 1 :]
    return [*(bar for bar in bars if bar in kept), (f"{len(rest)} others", sum(v for _, v in rest))]


def listing(
    bench: Bench, source: str | None, profile: Mapping[int, float], overflows: Iterable[Overflow]
) -> list[ListedLine]:
    """All of `source`, or else each instruction. `profile` goes by address."""
    counts = {found.address: found.count for found in overflows if found.address is not None}

    def listed(number: int | None, text: str, address: int | None) -> ListedLine:
        at = -1 if address is None else address
        return ListedLine(number, text, address, profile.get(at, 0), counts.get(at, 0))

    lines = sorted(bench.image.lines.items())
    if source is not None:
        addresses = {line.number: address for address, line in lines}
        return [listed(n, text, addresses.get(n)) for n, text in enumerate(source.splitlines(), 1)]
    if lines:
        return [listed(line.number, line.text, address) for address, line in lines]
    places, machine = Places(bench.image), Machine(bench.image, bench.board, "interpreter")
    return [listed(None, places.text(machine, at), at) for at in sorted({*profile, *counts})]
