"""Recognises a time or index column in a table of samples, and finds the rate that it gives."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from dsp25.signals.source import Values

_TIME_HEADING = re.compile(
    r"^(t|x|[mun\u00b5\u03bc]?s|m?secs?)($|[\s_(\[/])|time|second|millis|micros|elapsed"
    r"|^dat(e|um)\b|^in [mun\u00b5\u03bc]?s$"
    r"|zeit|temps|tiempo|tempo|tijd"
)
_INDEX_HEADING = re.compile(
    r"(n|i|k|#|no\.?|nr\.?|id|idx|index|row|seq(uence)?|counter|sample.{0,8}|unnamed: 0|)$"
)
_SAMPLE_HEADING = re.compile(r"left|ch|sig|in|val|amp|ramp|data|volt|[a-z]$|re(al)?$")
_UNITS_PER_SECOND = (
    (r"ms|msecs?|millis\w*", 1e3),
    (r"[u\u00b5\u03bc]s|usecs?|micros\w*", 1e6),
    (r"ns|nsecs?|nanos\w*", 1e9),
    (r"ps|picos\w*", 1e12),
    (r"s|secs?|se[ck][ou]nd\w*", 1.0),
    (r"mins?|minutes?", 1 / 60),
    (r"h|hrs?|hours?", 1 / 3600),
    (r"d|days", 1 / 86400),
)
_DATE_SERIALS = (25569, 73051)  # 1970 to 2100, as a spreadsheet counts days
_UNIX_SECONDS = (3e8, 4.2e9)  # about 1980 to 2100
_MINUTES_IN_A_DAY = 1440


def clock_seconds(cell: str) -> float | None:
    """The time of a cell like 0:01.250, 12:00:01.25 or 2024-05-01 12:00:01.25."""
    text = cell.strip("[]").replace(",", ".")
    if ":" not in text:
        return None
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    # A date in another style could be day or month first; the time of day is enough for a rate.
    clock = re.fullmatch(
        r"(?:\d[\w./ -]{5,12} )?((?:\d{1,9}:){1,2}\d\d?(?:\.\d*)?)(?: ?([AP])M)?", text, re.I
    )
    if not clock:
        return None
    parts = clock[1].split(":")[::-1]
    seconds = sum(float(part) * 60.0**n for n, part in enumerate(parts))
    if not clock[2]:
        return seconds
    half_day = 12 * 60.0 ** (len(parts) - 1)
    return seconds % half_day + half_day * (clock[2] in "Pp")


def units_per_second(heading: str) -> float | None:
    """From the unit of time that a heading names, as in "Time (mS)", "t_us" or "elapsedMs"."""
    words = re.findall(r"[^\W\d_]+", f"{heading} {_spaced(heading)}".casefold())
    for pattern, per_second in _UNITS_PER_SECOND:
        if any(re.fullmatch(f"(time)?({pattern})", word) for word in words if word != "times"):
            return per_second
    return None


def _spaced(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)


def names_time_or_index(heading: str) -> bool:
    name = _spaced(heading).casefold()
    return bool(name and (_TIME_HEADING.search(name) or _INDEX_HEADING.match(name)))


def column_role(heading: str, values: Sequence[float], *, is_first: bool) -> str:
    """Return "time", "index" or "samples", from the first values."""
    name = _spaced(heading).casefold()
    steps = np.diff([value for value in values if math.isfinite(value)])
    if not len(steps) or not (steps.min() >= 0 and steps.max() > 0):
        return "samples"
    is_whole = all(value.is_integer() for value in values)
    is_counted = is_whole and re.match(r"x\b", name) and not units_per_second(heading)
    if _TIME_HEADING.search(name) and not is_counted:
        return "time"
    if is_whole and (steps == 1).all() and (is_first or (name and _INDEX_HEADING.match(name))):
        return "index"
    is_even = not is_whole and np.ptp(steps) <= 0.5 * steps.mean()
    if is_first and is_even and not _SAMPLE_HEADING.match(name):
        return "time"
    return "samples"


class Clock:
    """Follows a time column block by block. `per_second` is None if its unit is not given."""

    def __init__(self, per_second: float | None) -> None:
        self._per_second = per_second
        self._first = self._last = math.nan
        self._count = 0
        self._shortest, self._longest = math.inf, -math.inf

    def add(self, times: Values) -> None:
        if not self._count:
            self._first = float(times[0])
        steps = np.diff(times, prepend=self._last)[not self._count :]
        self._shortest = float(steps.min(initial=self._shortest))
        self._longest = float(steps.max(initial=self._longest))
        self._last = float(times[-1])
        self._count += len(times)

    def rate(self, warnings: list[str]) -> float | None:
        span = self._last - self._first
        if self._shortest < 0 or not 1e-30 < span < 1e30:
            warnings.append("the time column goes backwards, so it gives no sample rate.")
            return None
        rate = (self._count - 1) / span
        doubt = (self._longest - self._shortest) / span + 1e-9
        per_second = self._per_second or self._unstated_unit(_roundest(rate, doubt), warnings)
        if per_second is None:
            return None
        if self._shortest > 0 and self._longest > 1.75 * span / (self._count - 1):
            warnings.append(
                f"the time steps range from {self._shortest:g} to {self._longest:g}, so samples "
                "may be missing. They are read as evenly spaced."
            )
        return _roundest(rate * per_second, doubt)

    def _unstated_unit(self, rate_if_seconds: float, warnings: list[str]) -> float | None:
        """Seconds, unless the values are those of a spreadsheet's dates or of a Unix clock."""
        for per_second in (1.0, 1e3, 1e6, 1e9):
            if _UNIX_SECONDS[0] < self._first / per_second < _UNIX_SECONDS[1]:
                return per_second
        is_time_of_day = self._first >= 0 and self._last <= 1
        if _DATE_SERIALS[0] <= self._first < _DATE_SERIALS[1] or (
            is_time_of_day and rate_if_seconds % _MINUTES_IN_A_DAY == 0
        ):
            warnings.append(
                "the time column could be in seconds, or in days as a spreadsheet stores dates and "
                "times, so it gives no sample rate. Head it 'time (s)' or 'time (days)'."
            )
            return None
        if self._shortest >= 1 and self._shortest.is_integer():
            warnings.append(
                "the time column has whole numbers and no unit, so seconds are assumed. "
                "Head it 'time (s)', 'time (ms)' or 'time (us)'."
            )
        return 1.0


def _roundest(rate: float, doubt: float) -> float:
    """Printed times are rounded, so take the roundest rate that they allow."""
    rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 11))
    return next((near for near in rounded if abs(near / rate - 1) <= min(doubt, 0.02)), rate)
