"""What a run counted, as data, as JSON and as text."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from simulator.machine import Machine, Stop

_SITES_SHOWN = 5
STOP_TEXT: dict[Stop, str] = {
    "end_of_input": "the input is used up",
    "idle": "IDLE, with no interrupt to end it",
    "halt": "a branch to itself, with no interrupt to leave it",
    "cycle_limit": "the cycles asked for have run",
}


@dataclass(frozen=True)
class OverflowPlace:
    """An instruction that overflowed. `first_sample` is the last input read before, from 0."""

    address: int
    file: str | None
    line: int | None
    count: int
    first_sample: int


@dataclass(frozen=True, eq=False, kw_only=True)
class RunStatistics:
    """`cycles_per_sample` is the most from one input read to the next, or 0 with no input.

    Idle cycles are those in IDLE, in a branch to itself or polling BIO for a clocked sample; all
    others are busy. `seconds` is the chip's time.
    """

    cycles: int
    samples_in: int
    samples_out: int
    cycles_per_sample: int
    overflows: int
    stop: Stop
    seconds: float
    busy_cycles: int
    idle_cycles: int
    busy_cycles_per_sample: int
    missed_samples: int
    overflow_sites: tuple[OverflowPlace, ...]
    warnings: tuple[str, ...]


def counted(machine: Machine, stop: Stop, warnings: list[str]) -> dict[str, Any]:
    """The fields of `RunStatistics`, with `warnings` and any of missed samples."""
    sites = []
    for address, (count, first_sample) in machine.overflow_sites.items():
        file, number, _ = machine.image.lines.get(address) or (None, None, None)
        sites.append(OverflowPlace(address, file, number, count, first_sample))
    missed = machine.missed_samples
    late = (
        f"{missed} of {missed + machine.samples_in} samples were missed: the next arrived before "
        "the program read them. Lower the rate, or take fewer cycles per sample."
    )
    return {
        "cycles": machine.cycles,
        "samples_in": machine.samples_in,
        "samples_out": machine.samples_out,
        "cycles_per_sample": machine.cycles_per_sample,
        "overflows": machine.overflows,
        "stop": stop,
        "seconds": machine.cycles / machine.board.cycles_per_second,
        "busy_cycles": machine.cycles - machine.idle_cycles,
        "idle_cycles": machine.idle_cycles,
        "busy_cycles_per_sample": machine.busy_cycles_per_sample,
        "missed_samples": missed,
        "overflow_sites": tuple(sites),
        "warnings": (*warnings, *([late] if missed else [])),
    }


def as_json(statistics: RunStatistics) -> dict[str, Any]:
    plain = {field.name: getattr(statistics, field.name) for field in fields(RunStatistics)}
    return plain | {"overflow_sites": [asdict(site) for site in statistics.overflow_sites]}


def summary_lines(
    run: RunStatistics, cycles_per_second: float, clock_hz: float | None
) -> list[str]:
    """A short table. `clock_hz` is the rate of a real-time run."""
    rows = summary_rows(run, cycles_per_second, clock_hz)
    width = max(len(name) for name, _ in rows)
    return [f"{name:{width}}  {text}" for name, text in rows]


def summary_rows(
    run: RunStatistics, cycles_per_second: float, clock_hz: float | None
) -> list[tuple[str, str]]:
    rows = [
        ("Stop", STOP_TEXT[run.stop]),
        ("Cycles", f"{run.cycles:,} ({_duration(run.seconds)} on the chip)"),
        ("Samples", f"{run.samples_in:,} in, {run.samples_out:,} out"),
    ]
    busy = run.busy_cycles_per_sample
    if clock_hz:
        budget = cycles_per_second / clock_hz
        rows.append(
            ("Cycles per sample", f"at most {busy:,} busy, of {budget:,.6g} at {clock_hz:g} Hz")
        )
    elif busy:
        rows.append(("Cycles per sample", f"at most {busy:,}"))
    if clock_hz or run.idle_cycles:
        share = 100 * run.busy_cycles / max(run.cycles, 1)
        rows.append(("Busy, idle", f"{run.busy_cycles:,} ({share:.1f}%), {run.idle_cycles:,}"))
    if clock_hz:
        rows.append(("Missed samples", f"{run.missed_samples:,}"))
    rows.append(("Overflows", f"{run.overflows:,}"))
    sites = sorted(run.overflow_sites, key=lambda site: -site.count)
    for site in sites[:_SITES_SHOWN]:
        place = f"{site.file}:{site.line}" if site.file else f"address {site.address:04X}h"
        first = f", first at sample {site.first_sample:,}" if run.samples_in else ""
        rows.append(("", f"{site.count:,} at {place}{first}"))
    if len(sites) > _SITES_SHOWN:
        rows.append(("", f"and at {len(sites) - _SITES_SHOWN} more places; --profile lists all"))
    return rows


def _duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:,.2f} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} us"
