"""Cycles, size and noise of generated transforms, as the tables in docs/transforms.md.

Run `python benchmarks/transforms.py`. With the `bench` extra it measures CMSIS-DSP's Q15 FFT too.
It exits with status 1 if a default FFT misses its target.
"""

import json
import sys

import numpy as np
from scipy.signal import firwin

from dsp25 import report
from dsp25.measure.accuracy import power, ratio_db
from dsp25.signals import default_noise

LENGTHS = (60, 64, 77, 256, 1024, 4096)
MOST_CYCLES = {32: 3_000, 256: 16_000, 1024: 160_000}
MOST_SHORTFALL_DB = 3.0
VARIANTS = (
    {"code": "looped"},
    {"structure": "radix-2-dit"},
    {"structure": "radix-2-dif"},
    {"guard": True},
    {"scaling": "block"},
    {"real": True},
    {"real": True, "inverse": True},
    *({"real": True, "output": name} for name in ("magnitude", "phase", "decibels")),
    {"real": True, "hop": 64},
)
DTMF = {"goertzel": [697, 770, 852, 941, 1209, 1336, 1477, 1633], "length": 205, "fs": 8000}
COLUMNS = ("Cycles a frame", "Highest rate, kHz", "Program words", "SNR", "Predicted", "Limit")


def measure(table, words=None):
    return report(table, words).to_json()


def figures(fields):
    return (
        f"{fields['cycles_per_frame']:,}",
        f"{fields['max_sample_rate_hz'] / 1000:.1f}",
        f"{fields['program_words']:,}",
        *(f"{fields[key]:.1f}" for key in ("snr_db", "predicted_snr_db", "limit_snr_db")),
    )


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def cmsis_snr(length, frames):
    """On the same input. Its Q15 FFT scales by 1/N too."""
    try:
        import cmsisdsp
    except ImportError:
        return ""
    if length < 16 or length & (length - 1):
        return ""
    instance = cmsisdsp.arm_cfft_instance_q15()
    cmsisdsp.arm_cfft_init_q15(instance, length)
    words = default_noise(2 * length * frames).reshape(frames, -1)
    found = np.array([cmsisdsp.arm_cfft_q15(instance, frame.copy(), 0, 1) for frame in words])
    exact = np.fft.fft(words.astype(float).view(complex), norm="forward").view(float)
    return f"{ratio_db(power(exact), power(found - exact)):.1f}"


def default_ffts():
    heading("Points", *COLUMNS, "CMSIS-DSP")
    missed = []
    for length in LENGTHS:
        fields = measure({"fft": length})
        row(length, *figures(fields), cmsis_snr(length, fields["frames"]))
        is_slow = fields["cycles_per_frame"] > MOST_CYCLES.get(length, np.inf)
        if is_slow or fields["limit_snr_db"] - fields["snr_db"] > MOST_SHORTFALL_DB:
            missed.append(length)
    return missed


def variants():
    heading("256 points with", *COLUMNS)
    for keys in VARIANTS:
        text = ", ".join(f"`{key} = {json.dumps(value)}`" for key, value in keys.items())
        row(text, *figures(measure({"fft": 256, **keys})))


def quiet_input():
    heading("Input peak, dBFS", "halve", "block")
    for level in (-30, -50, -70):
        words = default_noise(40 * 512, peak=10 ** (level / 20))
        runs = (measure({"fft": 256, "scaling": name}, words) for name in ("halve", "block"))
        row(level, *(f"{fields['snr_db']:.1f}" for fields in runs))


def goertzel():
    heading("Precision", *COLUMNS)
    for precision in ("double", "single"):
        row(precision, *figures(measure({**DTMF, "precision": precision})))


def overlap_save():
    heading("Taps", "Frame, samples", "Cycles a sample", "Direct form", "Wins from", *COLUMNS[3:])
    for taps in (63, 300, 1001):
        fields = measure({"overlap_save": True, "b": firwin(taps, 0.3)})
        cycles = (
            f"{fields[key]:,.0f}" for key in ("cycles_per_sample", "direct_cycles_per_sample")
        )
        even = fields["break_even_taps"] or "never"
        row(taps, f"{fields['latency_samples']:,}", *cycles, even, *figures(fields)[3:])


if __name__ == "__main__":
    missed_lengths = default_ffts()
    variants()
    quiet_input()
    goertzel()
    overlap_save()
    if missed_lengths:
        sys.exit(f"Targets missed at {missed_lengths} points.")
