"""Equalizer APO configurations, as REW and AutoEq also write them."""

import math
import re
from dataclasses import dataclass

import numpy as np

from dsp25.designs.formats import Found, at_rate
from dsp25.designs.methods.sections import BUTTERWORTH_Q, biquad, q_of_octaves, q_of_slope
from dsp25.designs.notices import shown
from dsp25.designs.systems import MOST_STAGES
from simulator.errors import Dsp25Error

# Strict enough to pass over a title such as "Filter 1: on the bench".
_FILTER = re.compile(
    r"^[ \t]*(filter[^:\n]{0,80}:[ \t]*(on|off)\b([ \t]*\w{0,5}[ \t]*$|.{0,80}\b(fc|order))"
    r"|preamp[ \t]*:[ \t]*[-+.\d])",
    re.I | re.M,
)
_SETTINGS = re.compile(r"\bon\s{1,80}\w{2,5}\s.{0,80}\bfc\b", re.I)
_NUMBER = r"([-+]?[\d.,]*\d\.?(?:e[-+]?\d+)?)"
_KINDS = {
    **dict.fromkeys(("pk", "peq", "modal"), "peaking"),
    **dict.fromkeys(("lp", "lpq"), "lowpass"),
    **dict.fromkeys(("hp", "hpq"), "highpass"),
    **dict.fromkeys(("ls", "lsc", "lsq"), "lowshelf"),
    **dict.fromkeys(("hs", "hsc", "hsq"), "highshelf"),
    "bp": "bandpass",
    "no": "notch",
    "ap": "allpass",
}
_FOR_EVERY_CHANNEL = ("copy", "if", "elseif", "else", "eval")
_NOT_BIQUADS = (
    *("graphiceq", "convolution", "include", "delay", "vstplugin", "loudnesscorrection"),
    *_FOR_EVERY_CHANNEL,
)
# Channels by number, as on a 7.1 device. With fewer speakers, only the first two are sure.
_POSITIONS = ("L", "R", "C", "LFE", "RL", "RR", "SL", "SR")
_ALL = "ALL"
_MOST_CHOICES = 32
_NOTCH_Q = 30.0
_SHELF_SLOPE = 0.9


@dataclass(frozen=True)
class _Line:
    number: int
    command: str
    settings: str


def is_equalizer_apo(text: str) -> bool:
    return bool(_FILTER.search(text) or re.search(r"^GraphicEQ\s*:", text, re.I | re.M))


def read_equalizer_apo(text: str, fs: float | None, variable: str | None) -> Found:
    """Each device and channel that the file tells apart is one of its filters."""
    found, fs = at_rate("Equalizer APO filters", fs)
    lines, passed = [], []
    for number, line in enumerate(text.split("\n"), 1):
        command, colon, settings = line.partition(":")
        if colon:
            command = re.sub(r"^filter.*", "filter", command.strip().casefold())
            lines.append(_Line(number, command, settings.partition("#")[0].strip()))
        if not (colon and command == "filter") and _SETTINGS.search(line.partition("#")[0]):
            passed.append(number)
    if passed:
        found.warnings.append(
            f"line {passed[0]} looks like a filter but does not start with 'Filter:', so it is "
            "left out, as in Equalizer APO. Correct it, or start it with #."
        )
    _refuse_capture_beside_playback(lines)
    patterns = [line.settings for line in lines if line.command == "device"]
    devices = [
        name for name in dict.fromkeys(_alternatives(";".join(patterns))) if name.upper() != _ALL
    ]
    if len(devices) > _MOST_CHOICES:
        raise Dsp25Error(f"it has more than the limit of {_MOST_CHOICES} devices. Keep one.")
    for device in devices or [""]:
        _add_device(device, devices, lines, fs, found)
    found.offered = list(found.filters)
    found.are_distinct = len({x.casefold() for x in patterns} - {"all"}) > 1
    asked = (variable or "").partition("/")[0]
    if asked not in devices and any(_matches(name, asked) for name in devices):
        _add_device(asked, [*devices, asked], lines, fs, found)  # a device's full name
    if not found.offered:
        raise Dsp25Error("the design is empty: no filter is ON.")
    return found


def _refuse_capture_beside_playback(lines: list[_Line]) -> None:
    stages = {x.settings.casefold(): x.number for x in lines if x.command == "stage"}
    if "capture" in stages and any("capture" not in stage for stage in stages):
        raise Dsp25Error(
            f"line {stages['capture']}: it has filters for both recording and playback. "
            "Keep one 'Stage' in the file."
        )


def _alternatives(pattern: str) -> list[str]:
    return [" ".join(part.split()) for part in pattern.split(";") if part.strip()]


def _matches(pattern: str, device: str) -> bool:
    """Every word of one alternative must be somewhere in the device's name."""
    return any(
        name.upper() == _ALL or all(word in device.casefold() for word in name.casefold().split())
        for name in _alternatives(pattern)
    )


def _channel_name(word: str) -> str:
    numbers = {str(number): name for number, name in enumerate(_POSITIONS, 1)}
    return (numbers | {"SUB": "LFE"}).get(word.upper(), word.upper())


def _add_device(
    device: str, devices: list[str], lines: list[_Line], fs: float, found: Found
) -> None:
    routed: list[tuple[list[str], _Line]] = []
    is_matched, selected = True, [_ALL]
    for line in lines:
        if line.command == "device":
            is_matched = _matches(line.settings, device)
        elif is_matched and line.command == "channel":
            selected = list(map(_channel_name, line.settings.replace(",", " ").split()))
        elif is_matched and line.command in ("filter", "preamp", *_NOT_BIQUADS):
            routed.append(([_ALL] if line.command in _FOR_EVERY_CHANNEL else selected, line))
    channels = list(dict.fromkeys(x for names, _ in routed for x in names if x != _ALL))
    if len(channels) > _MOST_CHOICES:
        raise Dsp25Error(f"it has more than the limit of {_MOST_CHOICES} channels. Keep one.")
    others = " ".join(name for name in devices if name != device).casefold()
    short_names = [device, *(word for word in device.split() if word.casefold() not in others)]
    for channel in channels or [_ALL]:
        own = [line for names, line in routed if channel in names or _ALL in names]
        where = [f"device {device}"] * bool(device) + [f"channel {channel}"] * bool(channels)
        inner = Found(found.format + (f" for {', '.join(where)}" if where else ""), signs="scipy")
        _add_stages(own, fs, inner)
        spellings = [x for x in ("SUB", *"12345678") if _channel_name(x) == channel] + [channel]
        inner.aliases = (
            *(f"{name}/{x}" for name in short_names for x in spellings),
            *(short_names if len(channels) < 2 else ()),
            *(spellings if len(devices) < 2 else ()),
        )
        parts = [device] * (len(devices) > 1) + [channel] * (len(channels) > 1 or len(devices) < 2)
        if inner.stages or inner.refusal:
            found.filters["/".join(parts)] = inner


def _add_stages(lines: list[_Line], fs: float, found: Found) -> None:
    for line in lines:
        settings = line.settings.casefold()
        try:
            if len(found.stages) > MOST_STAGES:
                raise Dsp25Error(f"this is past the limit of {MOST_STAGES} filters.")
            if line.command != "filter" or re.match(r"(on|off)\b", settings):
                stages = _stages(line.command, settings, fs)
                found.stages += [(np.array(b), np.array(a)) for b, a in stages]
            elif re.search(r"\bfc|coefficients|^o?f?$", settings):
                found.warnings.append(f"line {line.number} does not say ON, so it is left out.")
        except Dsp25Error as error:
            found.refusal = Dsp25Error(f"line {line.number}: {error}")
            return
        if re.search(r"fc\s*\d+[.,]\d{3}[.,]\d", settings):
            found.warnings.append(
                f"line {line.number}: the frequency is read with its thousands, but Equalizer APO "
                "would stop at the second mark. Write it without grouping."
            )


def _stages(command: str, settings: str, fs: float) -> list[tuple[list[float], list[float]]]:
    if command in _NOT_BIQUADS:
        raise Dsp25Error(
            f"'{command}' is not a parametric filter. Remove it, or export parametric filters."
        )
    if command == "preamp":
        return [([10 ** (_gain(rf"^{_NUMBER}", settings) / 20)], [1.0])]
    state, name, rest = [*settings.split(None, 2), "", "", ""][:3]
    if state == "off" or name == "none" or (state == "on" and not name and not rest):
        return []
    if name == "iir":
        values = [_float(cell) for cell in rest.partition("coefficients")[2].split()]
        order = _setting(rf"order\s*{_NUMBER}", rest)
        if order is None or len(values) != 2 * (order + 1):
            raise Dsp25Error(
                "an IIR line needs 'Order m' and 2(m + 1) values after 'Coefficients'."
            )
        return [(values[: len(values) // 2], values[len(values) // 2 :])]
    if name not in _KINDS:
        raise Dsp25Error(
            f"the filter type {shown(name.upper())} is not known. "
            f"The types are {', '.join(_KINDS).upper()} and IIR."
        )
    hertz = _frequency(rest, fs)
    gain_db = 0.0
    if _KINDS[name] in ("peaking", "lowshelf", "highshelf"):
        gain_db = _gain(rf"gain\s*{_NUMBER}", rest)
    if _KINDS[name].endswith("shelf"):
        hertz, q = _shelf(name, rest, hertz, gain_db)
    if not 0 < hertz < fs / 2:
        raise Dsp25Error(
            f"{hertz:g} Hz is not below half the sample rate of {fs:g} Hz. Check --fs."
        )
    angle = 2 * math.pi * hertz / fs
    if not _KINDS[name].endswith("shelf"):
        q = _q(_KINDS[name], rest, angle)
    section = biquad(_KINDS[name], angle, q, gain_db)
    return [(list(section.b), list(section.a))]


def _frequency(settings: str, fs: float) -> float:
    found = re.search(r"fc\s*(\+?[\d.,][\d., ]{0,40}?(?:e[-+]?\d+)?)\s*(k?)h ?z", settings)
    if not found:
        raise Dsp25Error("the frequency is missing or truncated. Write it as 'Fc 100 Hz'.")
    digits = found[1].replace(" ", "")
    # REW groups thousands, so Equalizer APO takes any mark before three last digits for that.
    if found[2] or not re.fullmatch(r"\+?\d+[.,]\d{3}([.,]\d+)?", digits):
        return _float(digits) * (1000 if found[2] else 1)
    hertz = _float(re.sub(r"[.,]", "", digits, count=1))
    if hertz >= fs / 2:
        raise Dsp25Error(
            f"Equalizer APO reads {digits} Hz as {hertz:g} Hz, as three digits after a mark are "
            f"thousands, and that is past half the sample rate of {fs:g} Hz. If it is a fraction, "
            "write it with two or four decimals."
        )
    return hertz


def _q(kind: str, settings: str, angle: float) -> float:
    if octaves := _positive(rf"bw\s*oct\s*{_NUMBER}", settings):
        return q_of_octaves(octaves, angle)
    if q := _positive(rf"\bq\s*{_NUMBER}", settings):
        return q
    if kind in ("peaking", "allpass"):
        raise Dsp25Error("the width is missing or truncated. Give 'Q' or 'BW Oct'.")
    return _NOTCH_Q if kind == "notch" else BUTTERWORTH_Q


def _shelf(name: str, settings: str, hertz: float, gain_db: float) -> tuple[float, float]:
    """The centre frequency and Q. LS and HS with a slope or Q give the corner frequency."""
    level = 10 ** (gain_db / 40)
    spread = level + 1 / level
    q = _positive(rf"\bq\s*{_NUMBER}", settings)
    per_octave = _positive(rf"^{_NUMBER}\s*db", settings)
    if q and not per_octave:
        slope = 1 / ((1 / q**2 - 2) / spread + 1 or 1e-12)
    else:
        slope = per_octave / 12 if per_octave else _SHELF_SLOPE
    width = q if q and not per_octave else q_of_slope(slope, gain_db)
    if name in ("ls", "hs") and (q or per_octave):
        hertz *= 10 ** (min(9, abs(gain_db) / 80 / slope) * (1 if name == "ls" else -1))
    return hertz, width


def _gain(pattern: str, settings: str) -> float:
    gain_db = _setting(pattern, settings)
    if gain_db is None or abs(gain_db) > 100:
        raise Dsp25Error("the gain is missing, truncated or past 100 dB. Write it as '-3 dB'.")
    return gain_db


def _positive(pattern: str, settings: str) -> float | None:
    value = _setting(pattern, settings)
    if value is not None and not 1e-4 <= value <= 1e4:
        raise Dsp25Error(f"a Q, width or slope must be from 0.0001 to 10000, not {value:g}.")
    return value


def _setting(pattern: str, settings: str) -> float | None:
    found = re.search(pattern, settings)
    return _float(found[1]) if found else None


def _float(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise Dsp25Error(f"{shown(text)} is not a number.") from None
