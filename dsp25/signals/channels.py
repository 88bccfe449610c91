"""Which of a file's channels are read, and how they are fitted to the number that is wanted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsp25.signals.source import Source, Values
from simulator.errors import Dsp25Error, did_you_mean

MOST_CHANNELS = 1024


@dataclass(frozen=True)
class Selection:
    """Columns of a table of frames, interleaved or averaged."""

    columns: Sequence[int]
    is_mixed: bool = False

    @property
    def width(self) -> int:
        return 1 if self.is_mixed else len(self.columns)

    def __call__(self, frames: Values) -> Values:
        if self.is_mixed:
            return np.asarray(frames[:, self.columns].mean(axis=1, dtype=np.float64))
        return frames[:, self.columns[0]] if self.width == 1 else frames[:, self.columns].ravel()


@dataclass(frozen=True)
class Wanted:
    """What the user asked for with --channel, and how many channels the program takes."""

    channel: int | str | None = None
    count: int = 1

    def __post_init__(self) -> None:
        check_count(self.count)

    @property
    def text(self) -> str | None:
        return None if self.channel is None else str(self.channel).strip().casefold()

    @property
    def needs_columns(self) -> bool:
        text = self.text or ""
        return self.count > 1 or text in ("2", "mix", "all") or "," in text

    def select(
        self, names: Sequence[str], candidates: Sequence[int], warnings: list[str]
    ) -> Selection:
        """`names` has an entry for every column; `candidates` are those that hold samples."""
        if self.text is None:
            if len(candidates) > self.count:
                read = " and ".join(_describe(n, names) for n in candidates[: self.count])
                remedy = (
                    "Choose another with --channel, or average them with --channel mix."
                    if self.count == 1
                    else "Choose others with --channel and a list, such as 2,3."
                )
                warnings.append(f"there are {len(candidates)} channels; reading {read}. {remedy}")
            return Selection(candidates[: self.count])
        is_heading = any(self.text == name.casefold() for name in names)
        if self.text in ("mix", "all") and not is_heading:
            return Selection(candidates, is_mixed=self.text == "mix")
        parts = [self.text] if is_heading else self.text.split(",")
        return Selection([self._column(part.strip(), names, warnings) for part in parts])

    def fitted(self, source: Source) -> Source:
        """The source with `count` channels, where more than one is wanted."""
        if self.count in (1, source.channels):
            return source
        if source.channels > 1:
            raise Dsp25Error(
                f"this gives {source.channels} channels and {self.count} are needed. "
                f"List {self.count} with --channel; one may be listed twice, as in 1,2,2."
            )
        # With no rate and no choice made, one column is a list of the words for the port.
        if self.text == "all" or (self.text is None and source.rate is None):
            if source.length % self.count:
                raise Dsp25Error(
                    f"{source.length} samples cannot be {self.count} interleaved channels. "
                    "Complete the last frame, or feed them to every channel with --channel 1."
                )
            if self.text is None and source.peak is not None:
                source.warnings.append(
                    f"its one column is read as {self.count} interleaved channels. "
                    "--channel 1 feeds it to every channel instead."
                )
            return replace(source, channels=self.count)
        if self.text is None:
            source.warnings.append(
                f"it has one channel, which is fed to all {self.count}. "
                "If it holds interleaved channels, add --channel all."
            )
        return repeated(source, self.count)

    def _column(self, wanted: str, names: Sequence[str], warnings: list[str]) -> int:
        folded = [name.casefold() for name in names]
        if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
            column = int(wanted) - 1
            for other, name in enumerate(names):
                if other != column and re.match(rf"ch(annel)? ?{wanted}(?!\d)", name, re.I):
                    warnings.append(
                        f"--channel counts every column, so it reads {_describe(column, names)}. "
                        f"For {name[:40]}, give that name or {other + 1}."
                    )
            return column
        without_units = [re.sub(r"\s*[(\[].*", "", name) for name in folded]
        for spelling in (folded, without_units):
            if wanted and wanted in spelling:
                return spelling.index(wanted)
        listed = ", ".join(_describe(index, names) for index in range(min(len(names), 12)))
        raise Dsp25Error(
            f"there is no channel '{wanted}'. --channel takes {listed}, mix or all. "
            f"{did_you_mean(wanted, filter(None, names))}".rstrip()
        )


def check_count(channels: int) -> None:
    if not isinstance(channels, int) or not 1 <= channels <= MOST_CHANNELS:
        raise Dsp25Error(f"the number of channels is from 1 to {MOST_CHANNELS}, not {channels!r}.")


def repeated(source: Source, count: int) -> Source:
    """One channel, copied to `count` interleaved ones."""
    return replace(
        source,
        blocks=lambda: (np.repeat(block, count) for block in source.blocks()),
        length=source.length * count,
        channels=count,
    )


def _describe(index: int, names: Sequence[str]) -> str:
    return f"{index + 1} ({names[index][:40]})" if names[index] else str(index + 1)
