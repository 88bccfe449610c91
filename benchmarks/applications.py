"""Measures the shipped programs: the figures and the plot of docs/programs.md.

    python -m benchmarks.applications [SPEECH.wav ...]

Any recordings that are named, at 8 kHz, are played to the DTMF detector. It needs the `test` extra.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import fft, signal

from dsp25.render.drawing import BLUE, ORANGE
from dsp25.signals import load_signal
from tests.programs import test_adaptive as adaptive
from tests.programs import test_conversion as conversion
from tests.programs.harness import image_of, noise, run, sine, snr_db, words
from tests.programs.test_adaptive import level_db
from tests.programs.test_coders import vowel
from tests.programs.test_dtmf import KEYS, SHORT_GAP, dial, press
from tests.programs.test_filters import BIQUAD, FIR
from tests.programs.test_lms import float_lms
from tests.programs.test_multirate import three_moving_sums
from tests.programs.test_oscillators import nearest_sine

PLOT = Path(__file__).parent.parent / "docs" / "learning-curves.png"
PRESSES = 1000
# Each tone's peak, the two tones' power over the noise's, frequency error, twist, tone length.
DTMF_CASES = (
    (0.4, 20, 0.015, 4, 320),
    (0.04, 20, 0.015, 4, 320),
    (0.01, 20, 0.015, 4, 320),
    (0.04, 15, 0.02, 6, 320),
    (0.04, 15, 0.015, 8, 320),
    (0.04, 8, 0.01, 4, 320),
    (0.04, 3, 0.01, 4, 560),
    (0.04, 20, 0.01, 4, 184),
)


def accuracy() -> None:
    x = noise(40_000)
    tone = words(0.9 * sine(440, 4000))
    bits = run("sigma_delta_modulate.asm", tone).output
    figures = {
        "fir.asm": snr_db(run("fir.asm", x).output, signal.lfilter(FIR, 1, x)),
        "biquad.asm": snr_db(run("biquad.asm", x).output, signal.lfilter(*BIQUAD, x)),
        "oscillator.asm": nearest_sine(run("oscillator.asm").output)[1],
        "quadrature.asm": nearest_sine(run("quadrature.asm").ports[2])[1],
        "qmf.asm": snr_db(run("qmf.asm", x).output[6:], x[:-6]),
        "dct8.asm": snr_db(
            run("dct8.asm", x).output, fft.dct(x.reshape(-1, 8), norm="ortho").ravel() / 8**0.5
        ),
        "sigma-delta": snr_db(
            run("sigma_delta_decimate.asm", bits).output[4:],
            three_moving_sums(np.repeat(tone, 32))[4:] / 32**3,
        ),
    }
    for name, snr in figures.items():
        print(f"{name:16} {snr:5.1f} dB")


def dtmf(recordings: list[str]) -> None:
    random = np.random.default_rng(0)
    for peak, snr, error, twist, length in DTMF_CASES:
        keys = random.choice(list(KEYS), PRESSES)
        tones = (
            press(
                key,
                peak=peak,
                twist_db=random.choice((-twist, twist)),
                errors=random.choice((-error, error), 2),
                phases=random.uniform(0, 2 * np.pi, 2),
                length=length + random.integers(2),  # so that presses drift across the frames
            )
            for key in keys
        )
        line = np.r_[dial(tones, SHORT_GAP), np.zeros(SHORT_GAP)]
        line += random.normal(0, peak * 10 ** (-snr / 20), len(line))
        heard = "".join(map(chr, run("dtmf_detect.asm", words(line)).output))
        remaining = iter(keys)
        in_order = all(key in remaining for key in heard)
        print(
            f"peak {peak}, SNR {snr} dB, {error:.1%} off, twist {twist} dB, {length // 8} ms: "
            f"{len(heard)} of {PRESSES} heard, {'all' if in_order else 'NOT all'} right"
        )
    if recordings:
        speech = np.concatenate([load_signal(path, fs=8000).words for path in recordings])
        false_keys = len(run("dtmf_detect.asm", speech).output)
        print(f"{false_keys} keys in {len(speech) / 8000 / 60:.1f} minutes of speech")


def lms_errors(seed: int) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each use of LMS, what is still to be learnt: on the chip, and in float64."""
    v = noise(6000, seed=seed)
    unknown = run("fir.asm", v).output
    noisy = run("noisy_tone.asm", v).output
    tone = run("noisy_tone.asm", 0 * v).output
    return {
        "System identification": (
            run("lms_identify.asm", v, port2=unknown).output,
            float_lms(v, unknown, 32, 0.5),
        ),
        "Noise cancelling": (
            run("lms_cancel.asm", noisy, port2=v).output - tone,
            float_lms(v, noisy, 16, 0.05) - tone,
        ),
        "Line enhancement": (
            run("lms_enhance.asm", noisy).output - tone,
            noisy - float_lms(np.r_[0, noisy[:-1]], noisy, 64, 0.005) - tone,
        ),
    }


def learning_curves() -> None:
    trials = [lms_errors(seed) for seed in range(10)]
    figure = Figure(figsize=(9, 3), layout="constrained")
    for axes, title in zip(figure.subplots(1, 3), trials[0], strict=True):
        errors = np.array([trial[title] for trial in trials]).reshape(len(trials), 2, -1, 50)
        chip, ideal = 10 * np.log10(np.mean((errors / 32768) ** 2, axis=(0, 3)))
        samples = 25 + 50 * np.arange(len(chip))
        axes.plot(samples, ideal, color=ORANGE, linewidth=3.5, label="float64")
        axes.plot(samples, chip, color=BLUE, linewidth=1.2, label="TMS320C25")
        axes.set(title=title, xlabel="Sample")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
        print(f"{title}: ends at {chip[-20:].mean():.1f} dB, float64 {ideal[-20:].mean():.1f} dB")
    figure.axes[0].set_ylabel("Error power (dB of full scale)")
    figure.savefig(PLOT, dpi=110)


def adaptive_programs() -> None:
    """The error's level over the last 2,000 of 20,000 samples, on the chip and in float64."""
    x, coloured = noise(20_000), adaptive.coloured(20_000, 0.9)
    tone = words(0.25 * sine(700, 20_000)) + noise(20_000, peak=0.0025)
    symbols, received = adaptive.modem(20_000)
    answers = 2048 * np.roll(symbols, 14)
    echo = np.rint(signal.lfilter(adaptive.LINE, 1, x)) + noise(20_000, peak=0.001, seed=2)
    unknown = adaptive.identified(coloured)
    cases = {
        "rls.asm": (
            run("rls.asm", coloured, port2=unknown).output,
            adaptive.float_rls(coloured, unknown),
        ),
        "fxlms.asm": (run("fxlms.asm", x).output, adaptive.float_fxlms(x)),
        "notch_tracker.asm": (run("notch_tracker.asm", tone).output, adaptive.float_notch(tone)),
        "channel_equaliser.asm": (
            run("channel_equaliser.asm", received, port2=symbols).output - answers,
            adaptive.float_equaliser(received, symbols) - answers,
        ),
        "echo_canceller.asm": (
            run("echo_canceller.asm", echo, port2=x).output,
            adaptive.float_nlms(echo, x),
        ),
    }
    for name, errors in cases.items():
        chip, ideal = (level_db(error[-2000:]) for error in errors)
        print(f"{name:22} ends at {chip:.1f} dB, float64 {ideal:.1f} dB")

    frames = vowel(16_000)
    found = run("levinson.asm", frames).output.reshape(-1, 10) / 2048
    exact = adaptive.float_predictors(frames)
    gains = [adaptive.prediction_gains_db(frames, a) for a in (exact, found)]
    loss = np.max(gains[0] - gains[1])
    print(f"levinson.asm: at most {abs(found - exact).max():.3f} and {loss:.3f} dB from SciPy")


def rls_word_lengths() -> None:
    for pole in (0, 0.9, 0.99):
        x = adaptive.coloured(20_000, pole)
        ends = {}
        for bits in (16, 18, 20, 22, 24, 32):
            errors = run(image_of("rls.asm", BITS=bits), x, port2=adaptive.identified(x)).output
            ends[bits] = round(max(map(level_db, errors[1000:].reshape(-1, 1000))))
        print(f"rls.asm, noise through a pole at {pole}: the worst error in dB by bits is {ends}")


def converters() -> None:
    x, tone = noise(40_000), words(0.9 * sine(440, 4000))
    print("oversample.asm gains", [f"{conversion.bits_gained(x, n):.2f}" for n in range(3)], "bits")
    exact = signal.lfilter(conversion.BAND, 1, x)[::4]
    print(f"undersample.asm {snr_db(run('undersample.asm', x).output, exact):.1f} dB")
    decimated = run("sigma_delta_decimate.asm", run("sigma_delta_first.asm", tone).output).output
    exact = three_moving_sums(np.repeat(tone, 32)) / 32**3
    print(f"sigma_delta_first.asm {snr_db(decimated[4:], exact[4:]):.1f} dB")


if __name__ == "__main__":
    accuracy()
    adaptive_programs()
    rls_word_lengths()
    converters()
    dtmf(sys.argv[1:])
    learning_curves()
