"""Signals in and out of files, as Q15 words. Long files are streamed in blocks."""

from dsp25.signals.builtin import BUILT_IN_NAMES, default_noise
from dsp25.signals.reading import (
    Signal,
    SignalStream,
    as_words,
    load_floats,
    load_signal,
    open_signal,
)
from dsp25.signals.source import Words
from dsp25.signals.writing import (
    SignalWriter,
    output_format,
    save_signal,
    signal_writer,
    stream_writer,
)

__all__ = [
    "BUILT_IN_NAMES",
    "Signal",
    "SignalStream",
    "SignalWriter",
    "Words",
    "as_words",
    "default_noise",
    "load_floats",
    "load_signal",
    "open_signal",
    "output_format",
    "save_signal",
    "signal_writer",
    "stream_writer",
]
