"""Test signals by name: `impulse`, `step`, `tones:697,1209`, `chirp:100,3000`, `noise,peak=1`."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from dsp25.signals import scene
from dsp25.signals.channels import Wanted, repeated
from dsp25.signals.pictures import pixel_source
from dsp25.signals.source import BLOCK_FRAMES, Source, Values, Words
from simulator.errors import Dsp25Error, did_you_mean
from simulator.qformat import FULL_SCALE

PICTURE = "picture"
BUILT_IN_NAMES = ("impulse", "step", "tone", "tones", "sine", "chirp", "noise", "silence", PICTURE)
NOISE_SAMPLES = 40_000
DEFAULT_RATE = 8000.0
MOST_SAMPLES = 1 << 31

_NOISE_SEED = 25
_DEFAULT_PEAK = 0.25
_DEFAULT_SAMPLES = 8000
_SETTINGS = ("peak", "samples", "seconds", "seed", "fs")


@dataclass(frozen=True)
class _Recipe:
    name: str
    frequencies: list[float]  # in cycles per sample
    peak: float
    samples: int
    seed: int


def default_noise(samples: int = NOISE_SAMPLES, *, peak: float = _DEFAULT_PEAK) -> Words:
    """Seeded uniform white noise: the same words on every run."""
    blocks = _blocks(_Recipe("noise", [], peak, samples, _NOISE_SEED))
    words = np.rint(np.concatenate([np.zeros(0), *blocks]) * FULL_SCALE)
    return np.asarray(np.clip(words, -FULL_SCALE, FULL_SCALE - 1), dtype=np.int16)


def is_built_in(text: str) -> bool:
    return _parts(text)[0] in BUILT_IN_NAMES


def is_picture(text: str) -> bool:
    return _parts(text)[0] == PICTURE


def built_in_picture(text: str, wanted: Wanted) -> Source:
    settings = dict(_setting(part, scene.SETTINGS) for part in _parts(text)[1:] if part)
    return pixel_source(scene.drawn(settings), wanted, [])


def built_in_source(text: str, fs: float | None, channels: int = 1) -> Source:
    """Each channel gets the same signal, except that noise is drawn afresh for each."""
    name, *parts = _parts(text)
    settings = dict(_setting(part, _SETTINGS) for part in parts if "=" in part)
    hertz = [_number(part) for part in parts if part and "=" not in part]
    rate = settings.get("fs", fs)
    if rate is not None and rate <= 0:
        raise Dsp25Error("fs must be above 0 Hz.")
    warnings = []
    if rate is None and (hertz or "seconds" in settings):
        rate = DEFAULT_RATE
        warnings.append(f"no sample rate is known, so {rate:g} Hz is assumed. Set it with fs=HZ.")

    samples = settings.get("samples", NOISE_SAMPLES if name == "noise" else _DEFAULT_SAMPLES)
    if "seconds" in settings:
        samples = settings["seconds"] * (rate or DEFAULT_RATE)
    if not 1 <= samples <= MOST_SAMPLES:
        raise Dsp25Error(f"the length must be from 1 to {MOST_SAMPLES} samples, not {samples:g}.")
    peak = settings.get("peak", _DEFAULT_PEAK)
    if abs(peak) > 1:
        raise Dsp25Error(f"peak is a fraction of full scale, so it cannot be {peak:g}.")
    seed = int(abs(settings.get("seed", _NOISE_SEED)))
    drawn = channels if name == "noise" else 1
    recipe = _Recipe(name, _frequencies(name, hertz, rate), peak, round(samples) * drawn, seed)
    source = Source(lambda: _blocks(recipe), recipe.samples, 1.0, rate, warnings, channels=drawn)
    return source if drawn == channels else repeated(source, channels)


def _frequencies(name: str, hertz: list[float], rate: float | None) -> list[float]:
    cycles = [frequency / (rate or DEFAULT_RATE) for frequency in hertz]
    if not all(0 <= frequency <= 0.5 for frequency in cycles):
        raise Dsp25Error(
            f"frequencies must be from 0 to {(rate or DEFAULT_RATE) / 2:g} Hz, half the sample "
            "rate. Lower them, or raise the rate with fs=HZ."
        )
    if name == "chirp":
        if len(cycles) not in (0, 2):
            raise Dsp25Error("a chirp takes a first and a last frequency, as in chirp:100,3000.")
        return cycles or [0.0, 0.5]
    if name in ("tone", "tones", "sine"):
        if not cycles:
            raise Dsp25Error(f"give one or more frequencies in hertz, as in {name}:1000.")
    elif cycles:
        raise Dsp25Error(f"{name} takes no frequency. Name the setting, as in {name}:samples=100.")
    return cycles


def _blocks(recipe: _Recipe) -> Iterator[Values]:
    generator = np.random.default_rng(recipe.seed)
    for start in range(0, recipe.samples, BLOCK_FRAMES):
        n = np.arange(start, min(start + BLOCK_FRAMES, recipe.samples), dtype=np.float64)
        shape: Values
        match recipe.name:
            case "impulse":
                shape = n == 0
            case "step":
                shape = np.ones_like(n)
            case "silence":
                shape = np.zeros_like(n)
            case "noise":
                shape = generator.uniform(-1, 1, len(n))
            case "chirp":
                first, last = recipe.frequencies
                shape = np.sin(2 * np.pi * n * (first + (last - first) * n / (2 * recipe.samples)))
            case _:
                shape = np.mean([np.sin(2 * np.pi * f * n) for f in recipe.frequencies], axis=0)
        yield recipe.peak * shape


def _parts(text: str) -> list[str]:
    return [part.strip().casefold() for part in re.split("[:,]", text)]


def _setting(part: str, known: Collection[str]) -> tuple[str, float]:
    key, _, value = (piece.strip() for piece in part.partition("="))
    if key not in known:
        hint = did_you_mean(key, known) or f"The settings are {', '.join(known)}."
        raise Dsp25Error(f"there is no setting '{key}'. {hint}")
    return key, _number(value)


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise Dsp25Error(f"'{text}' is not a number. Write, for example, tone:1000,peak=0.5.")
    return value
