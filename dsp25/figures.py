"""What is known of generated code before it runs, as rows of a table and as JSON."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from codegen.analysis.bounds.proof import Bounds
from codegen.analysis.bounds.wording import in_silence, worst_error
from codegen.compiled import Compiled, marginal_filters
from codegen.filters.block import FilterBlock
from codegen.filters.drift import oscillations
from codegen.headers import described, interleaving, lag_text
from codegen.systems.block import Part, place_of
from codegen.transforms import wording
from dsp25.realtime import RealTime
from dsp25.render.document import Headline, Rows
from dsp25.render.units import decibels, hertz, number, percent

Fields = dict[str, Any]
NO_STEADY_STATE = "no meaning, with poles on the unit circle"


def figures(made: Compiled) -> tuple[Rows, Fields]:
    if made.system:
        return _with_noise_and_cost(made, *system_figures(made))
    return transform_figures(made) if made.transform else _filter_figures(made)


def real_time(made: Compiled, fs: float | None = None) -> RealTime:
    """`fs` serves if the design has no rate."""
    rate = made.design.fs or fs
    return RealTime(made.cycles_per_sample, made.board.cycle_ns, rate, made.fixed.channels)


def costliest(made: Compiled) -> str:
    """A sentence on a system's slowest block. It is empty unless there are several."""
    if len(made.cycles_by_part) < 2:
        return ""
    place, cycles = max(made.cycles_by_part.items(), key=lambda item: item[1])
    return f"The block that costs most is {place}, with {cycles:.1f} cycles a sample on average."


def system_figures(made: Compiled) -> tuple[Rows, Fields]:
    """Its blocks, and what passes through its ports."""
    block = made.system
    assert block
    design, lag = block.design, made.fixed.lag
    ratio, transform = design.outputs[0].ratio, block.routes[0].transform
    rows = []
    for part in block.parts:
        cycles = f"{made.cycles_by_part[part.place]:.1f} cycles a sample on average"
        rows.append((part.place[0].upper() + part.place[1:], f"{described(part)}; {cycles}"))
    reasons = {str(route.reason): place_of(design, n) for n, route in enumerate(block.routes)}
    why = [f"{place}: {text}" if len(reasons) > 1 else text for text, place in reasons.items()]
    rows += [("Why", " ".join(why)), *([("Ports", interleaving(block))] * (design.lanes > 1))]
    kinds = [p.block.choice for p in block.parts if isinstance(p.block, FilterBlock)]
    precisions = {choice.precision for choice in kinds} or {"single"}
    fields: Fields = {
        "fs": design.fs,
        "structure": "system",
        "precision": precisions.pop() if len(precisions) == 1 else "mixed",
        "description": " | ".join(f"{part.place}: {described(part)}" for part in block.parts),
        "reasons": why,
        "memory": asdict(made.memory),
        "safe_input_peak": None if made.is_marginal else block.safe_input_peak,
        "channels": design.channels,
        "outputs": len(design.outputs),
        "up": ratio.numerator,
        "down": ratio.denominator,
        "lag_samples": lag,
        "blocks": [_part_fields(made, part) for part in block.parts],
    }
    if lag:
        rows.append(("Lag", lag_text(lag)))
    if transform and made.frame:
        fields |= {
            "transform": wording.title(transform.design),
            "writes": wording.writes(transform.design),
            "words_out_per_frame": transform.frames.words_out,
            "cycles_per_frame": made.frame.cycles,
        }
        rows.append(("Writes", fields["writes"]))
        if made.options.emit == "program":
            pause = f"no input is read for {made.frame.cycles:,} cycles after each frame"
            rows.append(("Frames", f"{pause}; --emit interrupt misses none"))
    return rows, fields


def _part_fields(made: Compiled, part: Part) -> Fields:
    block = part.block
    return {
        "place": part.place,
        "name": block.design.name,
        "fs": block.design.fs,
        "structure": block.choice.structure if isinstance(block, FilterBlock) else block.structure,
        "description": described(part),
        "cycles_per_sample": made.cycles_by_part[part.place],
    }


def _filter_figures(made: Compiled) -> tuple[Rows, Fields]:
    rows = [("Structure", made.filter.choice.describe()), ("Why", str(made.filter.reasons[-1]))]
    return _with_noise_and_cost(made, rows, realisation_fields(made))


def _with_noise_and_cost(made: Compiled, rows: Rows, fields: Fields) -> tuple[Rows, Fields]:
    noise, time = made.noise, real_time(made)
    snr = f"{decibels(noise.snr_db)} on noise (16-bit limit {decibels(noise.limit_snr_db)})"
    figures: Fields = {"predicted_snr_db": noise.snr_db, "limit_snr_db": noise.limit_snr_db}
    if made.is_marginal:
        snr, figures = NO_STEADY_STATE, dict.fromkeys(figures) | marginal_fields(made)
    rows = [
        *rows,
        ("Predicted SNR", snr),
        *bound_rows(made.bounds),
        *time.rows(),
        ("Memory", memory_text(made)),
    ]
    return rows, {**figures, **bound_fields(made.bounds), **time.as_json(), **fields}


def marginal_fields(made: Compiled) -> Fields:
    """How each oscillator's coefficients make it drift."""
    found = [
        {
            "node": one.node,
            "frequency": one.frequency,
            "frequency_hz": block.design.fs and one.frequency * block.design.fs * block.design.up,
            "frequency_error": one.frequency_error,
            "amplitude_growth": one.growth,
        }
        for block in marginal_filters(made.block)
        for one in oscillations(block.realisation)
    ]
    return {"poles_on_unit_circle": True, "oscillators": found}


def bound_rows(bounds: Bounds) -> Rows:
    rows = [("Worst error", worst_error(bounds))]
    return rows + [("In silence", in_silence(bounds))] * (bounds.silence_steps is not None)


def bound_fields(bounds: Bounds) -> Fields:
    return {
        "error_bound_steps": bounds.error_steps,
        "silence_bound_steps": bounds.silence_steps,
        "no_bound_reason": bounds.reason and str(bounds.reason),
    }


def transform_figures(made: Compiled, fs: float | None = None) -> tuple[Rows, Fields]:
    """`fs` serves if the design has no rate."""
    block, frame, noise, board = made.transform, made.frame, made.noise, made.board
    assert block and frame
    design, samples = block.design, block.design.frame_samples
    time = real_time(made, fs)
    fields: Fields = {
        "transform": wording.title(design),
        "structure": block.structure,
        "code": frame.style,
        "reads": wording.reads(design),
        "writes": wording.writes(design),
        "samples_per_frame": samples,
        "words_in_per_frame": block.frames.words_in,
        "words_out_per_frame": block.frames.words_out,
        "cycles_per_frame": frame.cycles,
        **time.as_json(),
        "predicted_snr_db": noise.snr_db,
        "limit_snr_db": noise.limit_snr_db,
        **bound_fields(made.bounds),
        **asdict(made.memory),
    }
    cycles = f"{frame.cycles:,} a frame, {number(time.cycles_per_sample)} a sample"
    rate = f"up to {hertz(time.max_sample_rate_hz)}"
    if time.fs and time.load_percent:
        rate += f"; {percent(time.load_percent)} load at {hertz(time.fs)}"
    rows = [
        ("Structure", wording.method(block.structure, frame.style)),
        ("Reads", fields["reads"]),
        ("Writes", fields["writes"]),
        ("Cycles", f"{cycles}, with input and output"),
        ("Real time", rate),
        ("Memory", memory_text(made)),
    ]
    if direct := frame.direct_cycles_per_sample:
        seconds = design.fs and samples / design.fs + frame.cycles / board.cycles_per_second
        fields |= {
            "latency_samples": samples,
            "latency_seconds": seconds,
            "direct_cycles_per_sample": direct,
            "break_even_taps": (taps := frame.break_even_taps),
        }
        latency = f"{samples:,} samples to fill a frame, then its cycles"
        verdict = f"win from about {taps} taps" if taps else "never win"
        rows += (
            ("Latency", f"{latency}: {1000 * seconds:,.1f} ms" if seconds else latency),
            ("Direct form", f"{number(direct)} cycles a sample; FFTs of this length {verdict}"),
        )
    predicted, limit = decibels(noise.snr_db), decibels(noise.limit_snr_db)
    rows.append(
        Headline("Predicted SNR", f"{predicted} on the default noise (16-bit limit {limit})")
    )
    return [*rows, *bound_rows(made.bounds)], fields


def memory_text(made: Compiled) -> str:
    memory = made.memory
    text = f"{memory.program_words:,} program words, {memory.on_chip_words:,} of on-chip RAM"
    return text + (f", {memory.external_words:,} of external RAM" if memory.external_words else "")


def realisation_fields(made: Compiled) -> dict[str, object]:
    return {
        "fs": made.design.fs,
        "structure": made.filter.choice.structure,
        "precision": made.filter.choice.precision,
        "description": made.filter.choice.describe(),
        "reasons": [*map(str, made.filter.reasons)],
        "memory": asdict(made.memory),
        "safe_input_peak": None if made.is_marginal else made.filter.safe_input_peak,
    }
