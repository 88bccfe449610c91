"""What an array is, judged by its name."""

import re

_WHOLE_NAMES = {
    "fs": ("fs", "fshz", "rate", "sr", "samprate"),
    "gain": ("g", "k", "sv"),
    "lattice": ("pkcoeffs", "pvcoeffs"),
    "zeros": ("z",),
    "poles": ("p",),
    "taps": ("h", "hn", "hd", "ir"),
    "b": ("bn", "bk", "bz", "bb", "bcoef", "bcoeff", "bcoeffs", "feedforward"),
    "a": ("an", "ak", "az", "aa", "acoef", "acoeff", "acoeffs"),
}
# In order of precedence: "sos_gain" is a gain, and "iir_coeffs_a" is a denominator.
_WORDS = {
    "": ("state", "states", "buffer", "buf", "history", "input", "output", "len", "length", "size"),
    "lattice": ("lattice", "ladder", "reflection", "refl", "parcor"),
    "gain": ("gain", "gains", "scale", "scalevalues", "dcgain"),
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

_OTHER_DATA = re.compile(
    r"[xytfmnw]|[xy][nv]|in|out|src|dst|(in|out)puts?|states?|buf(fer)?s?|hist(ory)?|delays?"
    r"|samples?|signals?|sig|test|ref(erence)?|expected|golden|results?|noise|time|wave(form)?"
    r"|sine?|cos(ine)?|lut|twiddles?|win(dow)?|pins?|channels?|ports?|sizes?|len(gth)?s?|shape"
    r"|freq(uency|uencies|s)?|edges?|bands?|cutoffs?|w[nps]|weights?|desired|mag(nitude)?s?|dev"
    r"|ind(ex|ices)|ids?|version|range|rates?|[ndb]l"
)
_FILTER_WORD = re.compile(
    r"[lhb]pf?|bsf?|(low|high|band|all)(pass|stop)?|notch|filt(er)?\w*|kernel|tap|\w*taps|fir|iir"
    r"|\w*coef\w*|stage|section|shelf|peak(ing)?|eq|smooth\w*|hilbert|rrc"
)
_PART_WORDS = {
    word for table in (_WHOLE_NAMES, _WORDS) for role in table if role for word in table[role]
} - {"fir", "iir"}
_TERM = re.compile(r"([ab])_?([012])", re.I)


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
    """A key of the tables above, or "" if the name is no guide."""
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


def sounds_like_a_filter(name: str) -> bool:
    return any(_FILTER_WORD.fullmatch(word) for word in words_of(name))


def is_other_data(name: str) -> bool:
    """Whether the name is that of a signal, a delay line or a setting."""
    words = words_of(name.rpartition(".")[2])
    if role_of(name) or any("coef" in word or word == "taps" for word in words):
        return False
    is_store = bool(set(words) & set(_WORDS[""]) - {"input", "output"})
    return is_store or (any(map(_OTHER_DATA.fullmatch, words)) and not sounds_like_a_filter(name))


def complex_part(name: str) -> str:
    """ "re" or "im" for a name such as h_imag, else ""."""
    words = set(words_of(name.rpartition(".")[2]))
    if words & {"im", "imag", "imaginary"}:
        return "im"
    return "re" if words & {"re", "real"} else ""


def stem_of(name: str) -> tuple[str, ...]:
    """What is left of a name without its role, so that lp_b and lp_a have the same stem."""
    words = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    return tuple(word for word in words if word not in _PART_WORDS and "coef" not in word)


def term_of(name: str) -> str:
    """The term of a section that a name such as B_1 stands for, else ""."""
    term = _TERM.fullmatch(name.rpartition(".")[2])
    return term[1].casefold() + term[2] if term else ""
