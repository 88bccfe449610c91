"""Generated C on a Cortex-M0, beside CMSIS-DSP: the table in docs/c.md.

Run `python -m benchmarks.portable [DESIGN...]` from the top folder. It needs the `bench` extra and
arm-none-eabi-gcc. It exits with status 1 if the words differ from the simulator's, or if a target
is missed.
"""

import sys
from pathlib import Path

import dsp25
from benchmarks.cortex_m0 import Program
from dsp25.signals import default_noise
from tests.compiler.designs import snr_db

DESIGNS = sorted((Path(__file__).parent / "designs").glob("*.json"))
SAMPLES, BLOCK = 32_000, 64
LEAST_RATIO = 1.4
# SNR and instructions a sample of CMSIS-DSP's Q31 biquads, with conversion from and to int16.
# They were counted in the same way, but are not counted again here: that needs its C source.
Q31 = {
    "ecg-bandpass": (61.9, 565),
    "elliptic-8": (80.4, 1110),
    "hum-notches": (84.0, 836),
    "speech-bandpass": (74.6, 564),
    "subwoofer-lowpass": (64.0, 838),
}


def measured(path, **options):
    """The SNR, the instructions a sample and the bytes of flash."""
    words = default_noise(SAMPLES)
    generated = dsp25.generate(path, target="c", name="f", **options)
    program = Program(generated.source)
    output, instructions = program.run("f", words, BLOCK)
    if output != dsp25.run(generated, words).output.tolist():
        sys.exit(f"{path.stem}: the C and the simulator give different words.")
    exact = dsp25.load_design(path).design.reference(words.astype(float))
    return snr_db(exact, output), instructions / SAMPLES, program.flash_bytes("f")


def main(paths):
    print("| Design | Default | `--min-snr max` | Its flash | CMSIS-DSP Q31 | Times fewer |")
    print("|---|---|---|---|---|---|")
    missed = False
    for path in paths:
        usual, best = measured(path), measured(path, min_snr="max")
        cells = [f"{snr:.1f} in {count:.0f}" for snr, count, _ in (usual, best)]
        cells += [f"{best[2]:,} bytes", "", ""]
        if peer := Q31.get(path.stem):
            cells[3:] = f"{peer[0]} in {peer[1]:,}", f"{peer[1] / best[1]:.1f}"
            missed |= peer[1] / best[1] < LEAST_RATIO
        print(f"| {path.stem} | {' | '.join(cells)} |", flush=True)
    return missed


if __name__ == "__main__":
    sys.exit(main([Path(name) for name in sys.argv[1:]] or DESIGNS))
