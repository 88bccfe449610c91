"""SNR and cycles of generated filters beside CMSIS-DSP's Q15 code, as in docs/structures.md.

Run `python benchmarks/filters.py [DESIGN...]`; it needs the `bench` extra. It exits with status 1
if a filter misses a target.
"""

import sys
import time
from pathlib import Path

import cmsisdsp
import numpy as np

from assembler.assemble import assemble_text
from codegen.analysis.factoring import order, stages
from codegen.compile import compile_design
from codegen.designs import leaves
from codegen.options import Options
from dsp25.designs import load_design
from dsp25.measure.accuracy import power, ratio_db
from dsp25.signals import default_noise
from simulator.qformat import to_fixed
from simulator.simulate import simulate

DESIGNS = sorted((Path(__file__).parent / "designs").glob("*.json"))
TITLES = ("Default", "`--precision single`", "`--cycle-budget` B", "`--min-snr max`")
WORDS = default_noise(40_000)


def cmsis_output(design):
    """Its FIR, or its direct form I cascade with the peak gain after each section set to 1."""
    if not order(design.system):
        taps = to_fixed(np.array(leaves(design.system)[0].b[::-1]))
        taps = np.pad(taps, (len(taps) % 2, 0))  # it takes an even number
        fir = cmsisdsp.arm_fir_instance_q15()
        cmsisdsp.arm_fir_init_q15(fir, len(taps), taps, np.zeros(len(taps) + len(WORDS), np.int16))
        return cmsisdsp.arm_fir_q15(fir, WORDS)
    radians = np.linspace(0, np.pi, 1 << 16)
    rows, response, gain = [], 1.0, 1.0
    for section in stages(design.system):
        response = response * section.response(radians)
        peak = np.abs(response).max()
        b0, b1, b2 = np.pad(section.b, (0, 3 - len(section.b))) * gain / peak
        _, a1, a2 = np.pad(section.a, (0, 3 - len(section.a)))
        rows += [b0, 0, b1, b2, -a1, -a2]
        gain = peak
    count = len(rows) // 6
    cascade = cmsisdsp.arm_biquad_casd_df1_inst_q15()
    coefficients, state = to_fixed(np.array(rows), 14), np.zeros(4 * count, np.int16)
    cmsisdsp.arm_biquad_cascade_df1_init_q15(cascade, count, coefficients, state, 1)
    return gain * cmsisdsp.arm_biquad_cascade_df1_q15(cascade, WORDS)


def measure(path):
    """The design's cells in the table, the targets that it misses, and its longest search."""
    design = load_design(path).design
    reference = design.reference(WORDS.astype(float))

    def snr(output):
        return ratio_db(power(reference), power(output - reference))

    sections = stages(design.system)
    most = 16 * len(sections) + 12 if order(design.system) else len(sections[0].b) + 20
    requests = (
        Options(),
        Options(precision="single"),
        Options(cycle_budget=most),
        Options(min_snr="max"),
    )
    limit, results, seconds, misses = snr(np.round(reference)), [], 0.0, []
    for title, request in zip(TITLES, requests, strict=True):
        started = time.process_time()
        compiled = compile_design(design, request)
        seconds = max(seconds, time.process_time() - started)
        outcome = simulate(assemble_text(compiled.source), WORDS)
        results.append((snr(outcome.output), outcome.cycles_per_sample))
        if abs(compiled.filter.predict_noise(WORDS).snr_db - results[-1][0]) > 1:
            misses.append(f"{title}: the prediction is more than 1 dB out")
    default, _, budgeted, best = results
    targets = {
        "the default SNR": default[0] >= min(60, limit - 3),
        "the cycle budget": budgeted[1] <= most,
        "the 16-bit limit": best[0] >= limit - 1,
    }
    misses += [target for target, is_met in targets.items() if not is_met]
    cells = [path.stem, f"{limit:.1f}", f"{snr(cmsis_output(design)):.1f}"]
    return cells + [f"{db:.1f} in {cycles}" for db, cycles in results], misses, seconds


def main(paths):
    titles = ["Design", "16-bit limit", "CMSIS-DSP Q15", *TITLES]
    print(f"| {' | '.join(titles)} |\n" + "|---" * len(titles) + "|")
    missed, longest = [], 0.0
    for path in paths:
        cells, misses, seconds = measure(path)
        print(f"| {' | '.join(cells)} |", flush=True)
        missed += [f"{path.stem} misses {miss}" for miss in misses]
        longest = max(longest, seconds)
    print(f"\nLongest search: {longest:.1f} s of CPU time.", *missed, sep="\n")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main([Path(name) for name in sys.argv[1:]] or DESIGNS))
