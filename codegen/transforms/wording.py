"""What a transform reads and writes, in words, and its notices."""

from codegen.designs import ConvolutionDesign, FftDesign, GoertzelDesign, TransformDesign
from codegen.notices import error, warning

_STYLES = {"looped": "looped", "straight": "straight-line", "mixed": "partly straight-line"}
_BIN_WORDS = {
    "complex": "real word then imaginary",
    "power": "its squared magnitude in 32 bits with 30 of fraction, high word first",
    "magnitude": "its magnitude in one word",
    "phase": "its angle in one word, in steps of pi / 32768",
    "decibels": "its magnitude in one word, in steps of 1/128 dB from full scale",
}


def title(design: TransformDesign) -> str:
    if isinstance(design, ConvolutionDesign):
        return f"{len(design.taps)}-tap FIR by overlap-save, {design.length}-point FFTs"
    if isinstance(design, GoertzelDesign):
        kind = f"Goertzel, {len(design.bins)} bin{'s' * (len(design.bins) > 1)}"
    else:
        assert isinstance(design, FftDesign)
        kind = f"{'real ' * design.real}{'inverse ' * design.inverse}FFT"
    form = "symmetric " * design.window.symmetric
    window = "" if design.window.is_flat else f", {form}{design.window.name} window"
    return f"{design.length}-point {kind}{window}" + f", hop {design.hop}" * bool(design.hop)


def method(structure: str, style: str) -> str:
    return f"{structure}, {_STYLES[style]}"


def reads(design: TransformDesign) -> str:
    if isinstance(design, FftDesign) and design.is_real_inverse:
        return f"X[k] for k = 0 to {design.points}, {_BIN_WORDS['complex']}"
    kind = "complex samples, each real word then imaginary" if design.is_complex else "real samples"
    kept = f"; the {design.length - design.frame_samples} before them (zeros at first) are kept"
    return f"{design.frame_samples} {kind}{kept * bool(design.hop)}"


def writes(design: TransformDesign) -> str:
    if isinstance(design, ConvolutionDesign):
        return "the filter's output for each of them, at the design's own gain"
    length, words = design.length, _BIN_WORDS[design.output]
    if isinstance(design, GoertzelDesign):
        bins = ", ".join(f"{k} ({k * (design.fs or 1) / length:.5g} Hz)" for k in design.bins)
        return f"X[k] / {length} for k = {bins}, {words}"
    assert isinstance(design, FftDesign)
    value = f"the sum of X[k] exp(2 pi j n k / {length})" if design.inverse else "X[k]"
    value += f" / {length}" * (design.scaling != "none")
    last = design.points - (not design.real)
    if design.is_real_inverse:
        last, words = design.length - 1, "one word each, where X[N - k] is X[k]'s conjugate"
    has_exponent = design.scaling == "block" and design.output not in ("phase", "decibels")
    exponent = "; then an exponent e: multiply each value by 2^e" * has_exponent
    return f"{value} for {'n' if design.inverse else 'k'} = 0 to {last}, {words}{exponent}"


def overflow_advice(design: TransformDesign) -> str:
    if isinstance(design, ConvolutionDesign):
        return "Lower the input or the filter's gain."
    if not isinstance(design, FftDesign):
        return "Lower the input."
    if design.scaling == "none":
        return 'Lower the input, or use scaling = "halve" or "block".'
    if design.scaling == "halve" and not design.guard and (design.inverse or not design.real):
        return (
            "Keep each complex sample's magnitude under full scale, or set guard = true, "
            "with which only a bin that is itself too large clips."
        )
    return "Lower the input."


@warning
def noise_overflows(advice: str) -> str:
    return f"Noise at a quarter of full scale already overflows the output. {advice}"


@warning
def strained_bin(number: int) -> str:
    return (
        f"Bin {number} is too near an end of the spectrum for a 32-bit state, so it may be noisier "
        "than predicted. Shorten 'length', or use a real FFT."
    )


@warning
def direct_form_is_faster(taps: int, cycles: float) -> str:
    return (
        f"The direct form is faster for {taps} taps, at {cycles:,.0f} cycles a sample, "
        "and less noisy."
    )


@error
def transform_too_noisy(title: str, wanted_db: float, snr_db: float) -> str:
    return (
        f"The {title} cannot reach {wanted_db:g} dB: it is predicted to give {snr_db:.1f} dB. "
        "Lower --min-snr."
    )


@error
def transform_too_slow(title: str, budget: int, cycles: float) -> str:
    return (
        f"The {title} cannot fit in {budget} cycles a sample: it takes {round(cycles, 2):g}. "
        "Raise --cycle-budget."
    )
