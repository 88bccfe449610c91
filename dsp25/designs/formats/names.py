"""What an array is, judged by its name."""

import re

_WHOLE_NAMES = {
    "fs": ("fs", "fshz", "rate", "sr", "samprate"),
    "gain": ("g", "k", "sv"),
    "zeros": ("z",),
    "poles": ("p",),
    "taps": ("h", "hn", "hd", "ir"),
    "b": ("bn", "bk", "bz", "bb", "bcoef", "bcoeff", "bcoeffs", "feedforward"),
    "a": ("an", "ak", "az", "aa", "acoef", "acoeff", "acoeffs"),
}
# In order of precedence: "sos_gain" is a gain, and "iir_coeffs_a" is a denominator.
_WORDS = {
    "": ("state", "states", "buffer", "buf", "history", "input", "output", "len", "length", "size"),
    "gain": ("gain", "gains", "scale", "scalevalues"),
    "ba": ("ba",),
    "zpk": ("zpk",),
    "zeros": ("zeros", "zero"),
    "poles": ("poles", "pole"),
    "a": ("a", "den", "denom", "denominator", "denominators", "feedback"),
    "b": ("b", "num", "numer", "numerator", "numerators"),
    "sos": ("sos", "sosmatrix", "biquad", "biquads", "sections", "iir"),
    "taps": ("taps", "tap", "fir", "h", "coef", "coefs", "coeff", "coeffs", "coefficient"),
}
_RATE = re.compile(r"sampl(e|ing)(rate|freq(uency)?)(hz)?$")

# Words for where a filter came from and what was asked of it.
_DESCRIPTIVE = re.compile(
    r"comments?|notes?|remarks?|desc(ription)?|title|label|name|id|tags?|info|meta(data)?|schema"
    r"|author|by|design(er|ed)?|creat(ed|or)|generat(ed|or)|source|origin|tool|software|project"
    r"|date|time(stamp)?|version|rev(ision)?|licen[cs]e|copyright|url|purpose|spec(ification)?s?"
    r"|[bf]?type|kind|family|method|window|order|n|length|len|count|n(um)?(taps|sections)"
    r"|cutoff|fc|wn|f?(pass|stop)(band)?|a(pass|stop)|r[ps]|band(width)?|transition|ripple"
    r"|att(en(uation)?)?|cent(re|er)|(low|high)cut|nyquist|stable|units?"
)


def words_of(name: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def is_descriptive(name: str) -> bool:
    """Whether a setting of this name tells how a filter was designed, and cannot change it."""
    words = words_of(name)
    if {"channels", "channel", "bits", "word", "fraction", "frac", "shift", "data"} & set(words):
        return False
    is_count = words[:1] == ["num"] and len(words) > 1
    is_aside = name.startswith(("_", "$", "#", "//"))
    return is_aside or is_count or any(_DESCRIPTIVE.fullmatch(word) for word in words)


def role_of(name: str) -> str:
    """One of fs, gain, ba, zpk, zeros, poles, a, b, sos and taps; "" if the name is no guide."""
    words = words_of(name.rpartition(".")[2])
    joined = "".join(words)
    if _RATE.search(joined) or words[-1:] == ["fs"]:
        return "fs"
    if words[:1] == ["num"] and {"taps", "stages", "sections", "coeffs"} & set(words):
        return ""
    for role, names in _WHOLE_NAMES.items():
        if joined in names:
            return role
    for role, marks in _WORDS.items():
        if any(word in marks or (role == "taps" and "coef" in word) for word in words):
            return "" if len(words) > 3 and " " in name else role  # a title, not a name
    return ""
