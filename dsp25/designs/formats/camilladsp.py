"""CamillaDSP configurations: each channel's way through the pipeline, and each filter by name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from codegen.designs import Rational
from dsp25.designs import systems
from dsp25.designs.formats import Found, at_rate
from dsp25.designs.methods.sections import bilinear, biquad, q_of_octaves, q_of_slope
from dsp25.designs.notices import shown
from simulator.errors import Dsp25Error

_MOST_CHANNELS = 64
_MOST_STEPS = 512
_SECOND_ORDER = ("lowpass", "highpass", "peaking", "notch", "bandpass", "allpass")
_SECONDS = {"ms": 1e-3, "us": 1e-6, "mm": 1e-3 / 343}


@dataclass
class _Path:
    """What one channel has passed through: filters by name, and the gain of the mixers."""

    names: list[str] = field(default_factory=list)
    gain: float = 1.0
    refusal: str = ""


class _Settings:
    """A filter's parameters. One that is never asked for may matter, so it is refused."""

    def __init__(self, table: Any) -> None:
        self.table = {key: x for key, x in _mapping(table).items() if x is not None}
        self.unread = set(self.table) - {"description"}

    def get(self, key: str, default: Any = None) -> Any:
        self.unread.discard(key)
        if key not in self.table and default is None:
            raise Dsp25Error(f"'{key}' is missing, so the file may be truncated.")
        return self.table.get(key, default)

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        value = self.get(key, default)
        if isinstance(value, bool) or not isinstance(value, int | float) or not low < value < high:
            raise Dsp25Error(
                f"'{key}' must be a number between {low:g} and {high:g}, not {shown(value)}."
            )
        return float(value)

    def flag(self, key: str) -> bool:
        if not isinstance(value := self.get(key, False), bool):
            raise Dsp25Error(f"'{key}' must be true or false, not {shown(value)}.")
        return value

    def angle(self, key: str, fs: float) -> float:
        return 2 * math.pi * self.number(key, 0, fs / 2) / fs

    def q(self, key: str = "q") -> float:
        return self.number(key, 1e-6, 1e6)

    def gain(self) -> float:
        if str(self.get("scale", "dB")).casefold() == "linear":
            level = self.number("gain", -1e6, 1e6, 1)
        else:
            level = 10 ** (self.number("gain", -151, 151, 0) / 20)
        return level * (-1 if self.flag("inverted") else 1) * (not self.flag("mute"))


def is_camilladsp(document: Mapping[str, Any]) -> bool:
    filters = document.get("filters")
    entries = filters.values() if isinstance(filters, Mapping) else ()
    has_filter = any(isinstance(x, Mapping) and "parameters" in x for x in entries)
    return has_filter or (bool(document.keys() & {"filters", "pipeline"}) and "devices" in document)


def read_camilladsp(document: Mapping[str, Any], fs: float | None) -> Found:
    try:
        return _read(document, fs)
    except Dsp25Error as error:
        raise Dsp25Error(f"in this CamillaDSP configuration, {error}") from None


def _read(document: Mapping[str, Any], asked: float | None) -> Found:
    devices = _Settings(document.get("devices"))
    own = devices.number("samplerate", 0, 1e12) if "samplerate" in devices.table else None
    found, fs = at_rate("CamillaDSP configuration", asked or own)
    filters = _mapping(document.get("filters"))
    if len(filters) > _MOST_STEPS:
        raise Dsp25Error(f"there are more than the limit of {_MOST_STEPS} filters.")
    for name, entry in filters.items():
        found.filters[name] = inner = Found(f"CamillaDSP filter {name}", signs="scipy")
        try:
            parts = _filter(_mapping(entry), fs, inner)
            inner.stages = [(np.array(part.b), np.array(part.a)) for part in parts]
        except Dsp25Error as error:
            inner.refusal = Dsp25Error(f"CamillaDSP filter {shown(name)}: {error}")
    found.offered = list(filters)
    paths = _paths(document, _mapping(devices.get("capture", {})).get("channels"), fs)
    if channels := {f"channel{n}": path for n, path in paths.items() if path.names}:
        found.filters |= {name: _channel(name, path, found) for name, path in channels.items()}
        found.offered = list(channels)
    elif document.get("pipeline"):
        found.warnings.append("the pipeline runs no filter.")
    if not found.offered:
        raise Dsp25Error("there are no filters, so the design is empty.")
    return found


def _channel(label: str, path: _Path, whole: Found) -> Found:
    number = label.removeprefix("channel")
    found = Found(f"CamillaDSP channel {number}", signs="scipy", aliases=(number,))
    found.stages = [(np.array([path.gain]), np.ones(1))]
    for name in path.names:
        if name not in whole.filters:
            raise Dsp25Error(f"the pipeline runs {shown(name)}, which is not among the filters.")
        inner = whole.filters[name]
        found.stages += inner.stages
        found.warnings += inner.warnings
        found.refusal = found.refusal or inner.refusal
    if path.refusal:
        found.refusal = Dsp25Error(
            f"CamillaDSP channel {number} {path.refusal}. Choose filters by name, joined with +, "
            "after --variable."
        )
    return found


def _paths(document: Mapping[str, Any], count: Any, fs: float) -> dict[int, _Path]:
    steps = [_mapping(step) for step in _list(document.get("pipeline"))]
    steps = [step for step in steps if step.get("bypassed") is not True]
    if not isinstance(count, int) or not 0 < count <= _MOST_CHANNELS:
        count = 1 + max((n for step in steps for n in _channels(step) or ()), default=0)
    paths = {number: _Path() for number in range(count)}
    for step in steps:
        kind = str(step.get("type")).casefold()
        if kind == "mixer":
            mixer = _mapping(document.get("mixers")).get(str(step.get("name")))
            paths = _mixed(paths, _mapping(mixer))
        elif kind == "filter":
            names = [str(x).replace("$samplerate$", f"{fs:.0f}") for x in _list(step.get("names"))]
            if not names and "names" not in step:
                raise Dsp25Error("a step of the pipeline has no 'names'. It may be truncated.")
            chosen = _channels(step)
            for number in list(paths) if chosen is None else chosen:
                paths.setdefault(number, _Path()).names += names
        else:
            for path in paths.values():
                path.refusal = f"passes through {shown(step.get('name'))}, which is not a filter"
        if any(len(path.names) > _MOST_STEPS for path in paths.values()):
            raise Dsp25Error(f"a channel has more than the limit of {_MOST_STEPS} filters.")
    return dict(sorted(paths.items()))


def _mixed(paths: dict[int, _Path], mixer: Mapping[str, Any]) -> dict[int, _Path]:
    if "mapping" not in mixer:
        raise Dsp25Error("the pipeline names a mixer that is not defined.")
    mixed = {}
    for entry in map(_Settings, _list(mixer["mapping"])):
        sources = [x for x in map(_Settings, _list(entry.get("sources"))) if x.gain()]
        if sources and not entry.flag("mute"):
            before = paths.get(_channel_number(sources[0].get("channel")), _Path())
            refusal = "is a mix of several inputs" if len(sources) > 1 else before.refusal
            path = _Path(list(before.names), before.gain * sources[0].gain(), refusal)
            mixed[_channel_number(entry.get("dest"))] = path
    return mixed


def _channels(step: Mapping[str, Any]) -> list[int] | None:
    """None means all of them."""
    if step.get("channel") is not None:
        return [_channel_number(step["channel"])]
    chosen = step.get("channels")
    return None if chosen is None else list(map(_channel_number, _list(chosen)))


def _channel_number(value: Any) -> int:
    if not isinstance(value, int) or not 0 <= value < _MOST_CHANNELS:
        raise Dsp25Error(f"a channel must be from 0 to {_MOST_CHANNELS - 1}, not {shown(value)}.")
    return value


def _filter(entry: Mapping[str, Any], fs: float, found: Found) -> list[Rational]:
    kind, settings = str(entry.get("type")).casefold(), _Settings(entry.get("parameters"))
    if kind in ("volume", "dither"):
        found.warnings.append(f"the {kind} step is left out.")
        return [Rational((1.0,))]
    if kind == "biquad":
        parts = [_biquad(str(settings.get("type")).casefold(), settings, fs)]
    elif kind == "biquadcombo":
        parts = _combination(str(settings.get("type")).casefold(), settings, fs)
    elif kind == "gain":
        parts = [Rational((settings.gain(),))]
    elif kind == "diffeq":
        parts = [systems.from_ba(settings.get("b", [1]) or 1, settings.get("a", [1]) or 1)]
    elif kind == "delay":
        parts = [_delay(settings, fs, found)]
    elif kind == "conv" and "values" in settings.table:
        settings.unread -= {"type", "length"}
        parts = [systems.from_ba(settings.get("values"))]
    elif kind == "conv" and "filename" in settings.table:
        raise Dsp25Error(f"its taps are in {shown(settings.get('filename'))}. Give that file.")
    else:
        raise _not_read(entry.get("type"))
    if settings.unread:
        raise Dsp25Error(f"the parameter {shown(min(settings.unread))} is not known. Remove it.")
    return parts


def _biquad(kind: str, settings: _Settings, fs: float) -> Rational:
    if kind == "free":
        b0, b1, b2, a1, a2 = (settings.number(x, -1e9, 1e9) for x in ["b0", "b1", "b2", "a1", "a2"])
        return systems.from_ba([b0, b1, b2], [1, a1, a2])
    if kind == "linkwitztransform":
        old, new = settings.angle("freq_act", fs), settings.angle("freq_target", fs)
        centre = (old + new) / 2
        old, new = old / centre, new / centre
        b, a = (1, old / settings.q("q_act"), old**2), (1, new / settings.q("q_target"), new**2)
        return bilinear(b, a, centre)
    if kind == "generalnotch":
        pole = settings.angle("freq_p", fs)
        ratio = (math.tan(settings.angle("freq_z", fs) / 2) / math.tan(pole / 2)) ** 2
        level = 1 / ratio if settings.flag("normalize_at_dc") else 1
        return bilinear((level, 0, level * ratio), (1, 1 / settings.q("q_p"), 1), pole)
    if kind.removesuffix("fo") not in (*_SECOND_ORDER, "lowshelf", "highshelf"):
        raise _not_read(settings.get("type"))
    angle = settings.angle("freq", fs)
    gain_db = settings.number("gain", -150, 150) if "shelf" in kind or kind == "peaking" else 0
    if kind.endswith("fo"):
        return _first_order(kind.removesuffix("fo"), angle, gain_db)
    if "slope" in settings.table and "shelf" in kind:
        q = q_of_slope(settings.number("slope", 1e-6, 1e3) / 12, gain_db)
    elif "bandwidth" in settings.table:
        q = q_of_octaves(settings.q("bandwidth"), angle)
    else:
        q = settings.q()
    return biquad(kind, angle, q, gain_db)


def _first_order(kind: str, angle: float, gain_db: float = 0.0) -> Rational:
    level = 10 ** (gain_db / 40)
    prototypes = {
        "lowpass": ((0, 1), (1, 1)),
        "highpass": ((1, 0), (1, 1)),
        "allpass": ((-1, 1), (1, 1)),
        "lowshelf": ((level, level**2), (level, 1)),
        "highshelf": ((level**2, level), (1, level)),
    }
    if kind not in prototypes:
        raise _not_read(kind + "FO")
    return bilinear(*prototypes[kind], angle)


def _combination(kind: str, settings: _Settings, fs: float) -> list[Rational]:
    if kind == "tilt":
        half = settings.number("gain", -100, 100) / 2
        shelves = (("lowshelf", 110, -half), ("highshelf", 3500, half))
        return [biquad(name, 2 * math.pi * hertz / fs, 0.35, db) for name, hertz, db in shelves]
    if kind == "fivepointpeq":
        bands = {"ls": "lowshelf", "p1": "peaking", "p2": "peaking", "p3": "peaking"}
        parts = [Rational((1.0,))]
        for band, name in (bands | {"hs": "highshelf"}).items():
            angle, gain_db = settings.angle(f"f{band}", fs), settings.number(f"g{band}", -150, 150)
            if (q := settings.number(f"q{band}", -1e-3, 1e6)) > 1e-3:  # 0 turns a band off
                parts.append(biquad(name, angle, q, gain_db))
        return parts
    family = kind.removesuffix("lowpass").removesuffix("highpass")
    if family not in ("butterworth", "linkwitzriley") or family == kind:
        raise _not_read(settings.get("type"))
    side = kind.removeprefix(family)
    copies, angle = 1 + (family == "linkwitzriley"), settings.angle("freq", fs)
    order, odd = divmod(settings.number("order", 0, 65), copies)
    if odd:
        raise Dsp25Error("'order' must be whole, and even for Linkwitz-Riley.")
    qs = [0.5 / math.sin(math.pi * (n + 0.5) / order) for n in range(int(order) // 2)]
    parts = [biquad(side, angle, q) for q in qs] * copies
    if order % 2:
        parts.append(biquad(side, angle, 0.5) if copies == 2 else _first_order(side, angle))
    return parts


def _delay(settings: _Settings, fs: float, found: Found) -> Rational:
    unit = str(settings.get("unit", "ms")).casefold()
    if unit not in (*_SECONDS, "samples"):
        raise Dsp25Error(f"the unit {shown(unit)} is not known. Use ms or samples.")
    scale = fs * _SECONDS[unit] if unit in _SECONDS else 1
    samples = settings.number("delay", -1e-9, systems.MOST_COEFFICIENTS / scale) * scale
    settings.flag("subsample")
    if abs(samples - round(samples)) > 1e-6:
        found.warnings.append(f"a delay of {samples:.6g} samples is rounded to {round(samples)}.")
    return Rational((0.0,) * round(samples) + (1.0,))


def _not_read(kind: object) -> Dsp25Error:
    return Dsp25Error(f"the type {shown(kind)} is not read. Remove it, or write it as biquads.")


def _mapping(value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping | None):
        raise Dsp25Error(f"{shown(value)} stands where keys and values belong. Check its indent.")
    return value or {}


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list | None):
        raise Dsp25Error(f"{shown(value)} stands where a list belongs. Check its indent.")
    return value or []
