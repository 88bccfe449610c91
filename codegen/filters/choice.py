"""A realisation with nothing left open: with its design, it always gives the same words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from codegen.options import (
    ROUNDINGS,
    STRUCTURES,
    TABLE,
    WORD_BITS,
    Options,
    Whole,
    check_name,
)
from simulator.errors import Dsp25Error

VERSION = 1
MOST_EXTRA_BITS = 6
_SAVED_IF_SET = ("wide_input", "wide_output", "wide_fine", "triple", "real_branches")
FORMS = {
    "df1": "direct form I",
    "df2": "direct form II",
    "df1t": "transposed direct form I",
    "df2t": "transposed direct form II",
    "coupled": "coupled form",
    "lattice": "lattice",
    "folded": "folded form",
    "allpass": "allpass form",
    "running": "combs and integrators",
    "equations": "the design's equations",
}


@dataclass(frozen=True, kw_only=True)
class Section:
    """The form and the arithmetic of one section."""

    form: str = "df1"
    rounding: str = "round"
    double_coefficients: bool = False
    double_state: bool = False
    feedback: int = 0  # order of the error feedback
    extra_bits: int = 0  # a finer binary point; coefficients that outgrow a word are split
    shift_products: bool = False  # SPM 3, which makes room for a finer binary point
    wide_fine: bool = False  # six more bits for double-precision coefficients
    triple: bool = False  # a third word for coefficients and states

    def __post_init__(self) -> None:
        check_name("A section's form", self.form, FORMS)
        check_name("A section's rounding", self.rounding, ROUNDINGS)
        Whole(0, 0 if self.double_state else 2).checked("A section's feedback", self.feedback)
        Whole(0, MOST_EXTRA_BITS).checked("A section's extra_bits", self.extra_bits)
        if self.double_state and (self.rounding != "round" or not self.double_coefficients):
            raise Dsp25Error("A section with double_state must round and have double_coefficients.")
        if self.triple and not self.double_state:
            raise Dsp25Error("A section with triple must have double_state.")

    def describe(self) -> str:
        if self.form == "running":
            return f"{FORMS[self.form]}, exact up to the last product"
        if self.triple:
            words = "triple precision"
        elif self.double_state:
            words = "double precision"
        elif self.double_coefficients:
            words = "double-precision coefficients"
        else:
            words = "single precision"
        parts = [FORMS[self.form], words]
        if self.extra_bits:
            parts.append("large coefficients split")
        if self.shift_products:
            parts.append("products shifted right")
        if self.wide_fine:
            parts.append("small products shifted right")
        if self.feedback:
            parts.append(f"{('first', 'second')[self.feedback - 1]}-order error feedback")
        parts.append("rounding" if self.rounding == "round" else "truncating")
        return ", ".join(parts)


@dataclass(frozen=True, kw_only=True)
class Choice:
    structure: str
    sections: tuple[Section, ...]
    keep_order: bool = False
    scaling: str = "l1"
    input_peak: float = 1.0
    power_of_two: bool = False
    clip_last_state: bool = False  # it saturates at full scale, and so is the output itself
    output_rounding: str = "round"
    real_branches: bool = False  # a parallel structure has a branch for each real pole
    round_products: bool = False
    overflow: str = "saturate"
    coefficient_bits: int = WORD_BITS
    data_bits: int = WORD_BITS
    # Between the stages of a system, a sample may pass with a low word.
    wide_input: bool = False
    wide_output: bool = False

    def __post_init__(self) -> None:
        check_name("The structure", self.structure, STRUCTURES)
        check_name("The output rounding", self.output_rounding, ROUNDINGS)
        for key in TABLE.keys() & vars(self):
            TABLE[key].values.checked(key, getattr(self, key))

    @classmethod
    def starting_from(cls, options: Options, **settled: Any) -> Choice:
        """The choice with no sections yet, and each option that it has a field for."""
        keys = TABLE.keys() & {field.name for field in fields(cls)}
        return cls(**{key: getattr(options, key) for key in keys} | settled, sections=())

    def agrees_with(self, options: Options) -> bool:
        """Whether it is a choice that these options allow."""
        asked = options.with_role("arithmetic").given
        return all(getattr(self, key) == value for key, value in asked.items())

    @property
    def rounding(self) -> str:
        used = {self.output_rounding, *(section.rounding for section in self.sections)}
        return "mixed" if len(used) > 1 else self.output_rounding

    @property
    def error_feedback(self) -> bool:
        return any(section.feedback for section in self.sections)

    @property
    def precision(self) -> str:
        """One word for all the sections: single, double, triple or mixed."""
        words = {section.double_coefficients + section.triple for section in self.sections}
        return "mixed" if len(words) > 1 else ("single", "double", "triple")[words.pop()]

    def describe(self) -> str:
        kinds = Counter(section.describe() for section in self.sections)
        if len(self.sections) == 1:
            return f"{self.structure}: {next(iter(kinds))}"
        return f"{self.structure}: " + "; ".join(f"{n} x {kind}" for kind, n in kinds.items())

    def to_json(self) -> dict[str, Any]:
        sections = [_saved(section) for section in self.sections]
        return {"version": VERSION, **_saved(self), "sections": sections}

    @classmethod
    def from_json(cls, saved: object) -> Choice:
        if not isinstance(saved, Mapping) or saved.get("version") != VERSION:
            raise Dsp25Error(
                f"The saved realisation is not of version {VERSION}. "
                "Generate it again from its design, or use the dsp25 that saved it."
            )
        settings = {key: value for key, value in saved.items() if key != "version"}
        sections = settings.get("sections")
        if not isinstance(sections, list) or not sections or "structure" not in settings:
            raise Dsp25Error(
                "The saved realisation lacks its structure or sections. Save it again."
            )
        settings["sections"] = tuple(Section(**_checked(Section, item)) for item in sections)
        return cls(**_checked(cls, settings))


def _saved(settings: Section | Choice) -> dict[str, Any]:
    return {k: v for k, v in asdict(settings).items() if v or k not in _SAVED_IF_SET}


def _checked(kind: type[Section | Choice], saved: object) -> Mapping[str, Any]:
    if not isinstance(saved, Mapping):
        raise Dsp25Error("A section of the saved realisation is not a table. Save it again.")
    defaults = {field.name: field.default for field in fields(kind)}
    for key, value in saved.items():
        check_name("A key of the saved realisation", key, defaults)
        if isinstance(defaults[key], bool) and not isinstance(value, bool):
            raise Dsp25Error(f"{key} is {value!r} in the saved realisation. Use true or false.")
    return saved
