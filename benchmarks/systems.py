"""SNR and cycles of the example systems, as in docs/systems.md.

Run `python benchmarks/systems.py`. It exits with status 1 if a system misses a target.
"""

import sys
from pathlib import Path

import dsp25

EXAMPLES = Path(__file__).parents[1] / "programs" / "designs"
NAMES = ("decimator-240k", "cd-to-telephone", "stereo-crossover", "hilbert-pair", "vibration")


def main():
    print(
        "| Design | 16-bit limit | Default | `--min-snr max` | Cycles available |\n"
        + "|---" * 5
        + "|"
    )
    missed = []
    for name in NAMES:
        usual, best = (
            dsp25.report(EXAMPLES / f"{name}.toml", min_snr=goal).to_json()
            for goal in (None, "max")
        )
        cells = [f"{row['snr_db']:.1f} in {row['cycles_per_sample']:.0f}" for row in (usual, best)]
        available = usual["cycles_per_sample"] + usual["spare_cycles"]
        print(f"| {name} | {best['limit_snr_db']:.1f} | {' | '.join(cells)} | {int(available)} |")
        targets = {
            "real time": usual["spare_cycles"] >= 0,
            "the limit": best["snr_db"] >= best["limit_snr_db"] - (6 if "transform" in best else 3),
            "its prediction": all(
                abs(r["snr_db"] - r["predicted_snr_db"]) <= 1 for r in (usual, best)
            ),
        }
        missed += [f"{name} misses {target}" for target, is_met in targets.items() if not is_met]
    print("", *missed, sep="\n")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
