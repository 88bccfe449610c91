"""Where the cycles and overflows of a run went, by source line and by label."""

from collections import Counter
from dataclasses import dataclass

from dsp25.places import Places
from simulator.machine import Machine

_NO_LABEL = "(no label)"


@dataclass(frozen=True)
class LineProfile:
    """One source line, or one instruction where there is no source. A repeat is one run."""

    address: int
    file: str | None
    line: int | None
    text: str
    label: str
    runs: int
    cycles: int
    overflows: int


@dataclass(frozen=True)
class LabelProfile:
    """The code from one label to the next."""

    label: str
    cycles: int
    overflows: int


@dataclass(frozen=True)
class Profile:
    """`lines` are in address order and `labels` most cycles first. Each sums to the run's cycles.

    A wait counts against its IDLE, and an interrupt's entry against its vector.
    """

    lines: tuple[LineProfile, ...]
    labels: tuple[LabelProfile, ...]


class Profiler:
    """Has a machine count by address, and gathers the counts by line and by label."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        machine.start_profile()

    def profile(self) -> Profile:
        runs, cycles = self._machine.profile
        machine, places = self._machine, Places(self._machine.image)
        overflows = Counter({at: site.times for at, site in machine.overflow_sites.items()})
        # A macro call or a loop directive puts many instructions on one line.
        groups: dict[object, list[int]] = {}
        for address in sorted(cycles):
            source = machine.image.lines.get(address)
            groups.setdefault((source or address, places.label(address)), []).append(address)
        lines = []
        for addresses in groups.values():
            first = addresses[0]
            file, number, _ = machine.image.lines.get(first) or (None, None, None)
            lines.append(
                LineProfile(
                    *(first, file, number, places.text(machine, first)),
                    label=places.label(first) or _NO_LABEL,
                    runs=sum(runs[address] for address in addresses),
                    cycles=sum(cycles[address] for address in addresses),
                    overflows=sum(overflows[address] for address in addresses),
                )
            )
        return Profile(tuple(lines), _by_label(lines))


def profile_lines(profile: Profile, places: Places, samples: int) -> list[str]:
    """Two tables, with cycles per sample if there were samples."""
    total = max(sum(line.cycles for line in profile.lines), 1)
    heading = ["cycles", "share", *(["per sample"] if samples else []), "overflows"]

    def figures(row: LineProfile | LabelProfile) -> list[str]:
        per_sample = [f"{row.cycles / samples:,.1f}"] if samples else []
        return [f"{row.cycles:,}", f"{row.cycles / total:.1%}", *per_sample, f"{row.overflows:,}"]

    by_line = [
        [
            *(f"{line.runs:,}", *figures(line)),
            f"{line.address:04X}  {places.short_line(line.address)}".rstrip(),
            line.text,
        ]
        for line in profile.lines
    ]
    by_label = [[*figures(row), row.label] for row in profile.labels]
    return [
        *_table([["runs", *heading, "where", "instruction"], *by_line], text_columns=2),
        "",
        *_table([[*heading, "label"], *by_label], text_columns=1),
    ]


def _by_label(lines: list[LineProfile]) -> tuple[LabelProfile, ...]:
    cycles: Counter[str] = Counter()
    overflows: Counter[str] = Counter()
    for line in lines:
        cycles[line.label] += line.cycles
        overflows[line.label] += line.overflows
    return tuple(LabelProfile(name, total, overflows[name]) for name, total in cycles.most_common())


def _table(rows: list[list[str]], text_columns: int) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligns = ">" * (len(widths) - text_columns) + "<" * text_columns
    layout = "  ".join(f"{{:{align}{width}}}" for align, width in zip(aligns, widths, strict=True))
    return [layout.format(*row).rstrip() for row in rows]
