"""Proved error bounds beside the worst error that can be provoked, as in docs/bounds.md.

Run `python -m benchmarks.bounds [DESIGN...]` from the top folder. It exits with status 1 if an
error passes its bound, or if a bound is looser than its target.
"""

import sys
import time
from pathlib import Path

from codegen.analysis.bounds.proof import PATIENT, prove
from codegen.analysis.bounds.reference import reference
from codegen.analysis.factoring import order
from codegen.compile import compile_design
from codegen.options import Options
from dsp25.designs import load_design
from dsp25.measure.probing import settling_samples
from tests.compiler.adversary import provoked

DESIGNS = sorted((Path(__file__).parent / "designs").glob("*.json"))
OPTIONS = {
    "Default": {},
    "`--min-snr max`": {"min_snr": "max"},
    "`--max-error 1`": {"max_error": 1},
}
LOOSEST_FIR, LOOSEST_IIR = 4, 30


def proof_seconds(made):
    prove.cache_clear()
    reference.cache_clear()
    start = time.process_time()
    prove((made.filter.fixed,), (made.design,), 1.0, PATIENT)
    return time.process_time() - start


def main(paths):
    print(f"| Design | {' | '.join(OPTIONS)} |\n|---|{'---|' * len(OPTIONS)}")
    missed, slowest = [], 0.0
    for path in paths:
        design, cells = load_design(path).design, []
        loosest = LOOSEST_IIR if order(design.system) else LOOSEST_FIR
        for title, options in OPTIONS.items():
            made = compile_design(design, Options(**options))
            error, resting = provoked(made, settling_samples(design))
            bound = made.bounds.error_steps
            cells.append(f"{bound:g} / {error:.3g} in {made.cycles_per_sample}")
            slowest = max(slowest, proof_seconds(made))
            if not error <= bound <= loosest * error or resting > made.bounds.silence_steps:
                missed.append(f"{path.stem}, {title}")
        print(f"| {path.stem} | {' | '.join(cells)} |", flush=True)
    print(f"\nThe slowest proof took {slowest:.2f} s.")
    print(*(f"Missed: {case}" for case in missed), sep="\n")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main([Path(name) for name in sys.argv[1:]] or DESIGNS))
