"""What the search says of its result: why it is that one, and what it could not reach."""

from __future__ import annotations

import math

from codegen.analysis.bounds.reasons import steps
from codegen.filters.choice import Choice
from codegen.notices import error, note, warning

USELESS_DB = 10.0


@note
def chose(choice: Choice) -> str:
    return f"Chose {choice.describe()}."


@note
def saved_realisation() -> str:
    return "It is the saved realisation."


@note
def saved_realisation_unused() -> str:
    return "the options ask for a new search, so the saved realisation is not used."


@note
def fewest_cycles(target_db: float, keeps_specification: bool, input_lower_db: float = 0) -> str:
    also = " and keep to the specification" * keeps_specification
    quieter = f" That is with the input {input_lower_db:.1f} dB lower, so as not to clip."
    return f"It has the fewest cycles that reach {target_db:g} dB{also}." + quieter * bool(
        input_lower_db
    )


@note
def highest_snr(budget: float) -> str:
    return f"It has the highest SNR{f' within {budget} cycles' * math.isfinite(budget)}."


@note
def keeps_poles(budget: float) -> str:
    within = f" within {budget} cycles" * math.isfinite(budget)
    return f"It is the most exact{within} that keeps the poles on the unit circle."


@note
def exact_cic() -> str:
    return "A CIC filter is kept exact. On this chip, --structure polyphase is often faster."


@note
def exact_cic_too_slow(cycles: float) -> str:
    return f"As combs and integrators it would take {cycles:g} cycles, too many for its rate."


@note
def as_quiet() -> str:
    return "It is as quiet as double precision throughout, in fewer cycles."


@note
def fewest_proved(max_error: float | None, no_dead_band: bool, extra_cycles: float | None) -> str:
    claims = [] if max_error is None else [f"keep within {steps(max_error)}"]
    claims += ["have no dead band or limit cycle"] * no_dead_band
    cost = ""
    if extra_cycles is not None:
        more = f"{extra_cycles:.4g} more" if extra_cycles > 0 else "no more"
        cost = f", at the same SNR target: {more} than without that"
    return f"It has the fewest cycles that are proved to {' and '.join(claims)}{cost}."


@warning
def default_target_missed(snr_db: float, target_db: float, noisy_flags: tuple[str, ...]) -> str:
    verdict = f"short of the default target of {target_db:.1f} dB"
    if snr_db < USELESS_DB:
        verdict = "too low for the filter to work"
    remedy = f" For more, leave out {' and '.join(noisy_flags)}." * bool(noisy_flags)
    return f"The predicted SNR is {snr_db:.1f} dB, {verdict}.{remedy}"


@error
def snr_needs_more_cycles(
    target_db: float, budget: float, cycles: float, within_db: float | None
) -> str:
    return (
        f"{target_db:g} dB is out of reach within {budget} cycles a sample. It takes "
        f"{cycles:g}: use --cycle-budget {math.ceil(cycles)}"
    ) + ("." if within_db is None else f", or --min-snr {_floor(within_db)}.")


@error
def snr_out_of_reach(
    target_db: float, best_db: float, cycles: float, limit_db: float, noisy_flags: tuple[str, ...]
) -> str:
    return (
        f"{target_db:g} dB is out of reach. The best is {best_db:.1f} dB, in {cycles:g} "
        f"cycles a sample, and a 16-bit output allows {limit_db:.1f} dB. "
        f"Use --min-snr {_floor(best_db)} or --min-snr max"
    ) + (f", or leave out {' and '.join(noisy_flags)}." if noisy_flags else ".")


@error
def nothing_fits(budget: float, cycles: float, snr_db: float) -> str:
    return (
        f"Nothing fits in {budget} cycles a sample. The fastest takes {cycles:g} and gives "
        f"{snr_db:.1f} dB: use --cycle-budget {math.ceil(cycles)}, or a lower order."
    )


@error
def error_out_of_reach(
    asked: float, best: float, cycles: float, noisy_flags: tuple[str, ...]
) -> str:
    rounding = " Rounding to 16 bits alone can err by half a step." * (asked <= 0.5)
    return (
        f"An error of {steps(asked)} is out of reach.{rounding} The best bound is {steps(best)}, "
        f"in {cycles:g} cycles a sample. Use --max-error {best:g}"
    ) + (f", or leave out {' and '.join(noisy_flags)}." if noisy_flags else ".")


@error
def dead_band_remains(best: float, cycles: float, noisy_flags: tuple[str, ...]) -> str:
    return (
        f"A dead band cannot be ruled out. At best, in {cycles:g} cycles a sample, a constant "
        f"input is proved to settle within {steps(best)}. "
        f"Leave out {' and '.join(noisy_flags) or '--no-dead-band'}."
    )


@error
def nothing_provable(cause: str, flags: tuple[str, ...]) -> str:
    leave_out = " and ".join(flags) or "--max-error and --no-dead-band"
    return f"No bound can be proved for this design. {cause} Leave out {leave_out}."


@error
def guarantee_too_noisy() -> str:
    return "No code that is proved to the bound reaches the SNR as well. Lower --min-snr."


@error
def guarantee_needs_more_cycles(budget: float, cycles: float) -> str:
    return (
        f"The bound is out of reach within {budget} cycles a sample. It takes {cycles:.5g}: "
        f"use --cycle-budget {math.ceil(cycles)}, or allow a larger error."
    )


@error
def unsuited(structure: str, cause: str, remedy: str) -> str:
    return f"The {structure} structure cannot realise this design: {cause}. {remedy}"


def _floor(snr_db: float) -> str:
    return f"{math.floor(snr_db * 10) / 10:g}" if math.isfinite(snr_db) else "max"
