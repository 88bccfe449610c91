"""A user's name for a design, made fit for C identifiers and for comments in generated source."""

import hashlib
import re
import unicodedata

_LONGEST_IDENTIFIER = 40
# Persian and Indic scripts need these to be spelt rightly, though they print nothing.
_JOINERS = "\u200c\u200d"


def c_identifier(name: str) -> str:
    """A lower-case ASCII prefix for identifiers.

    A name outside ASCII ends in a digest of itself, because its ASCII spelling loses letters.
    """
    spelt = "".join(map(_in_ascii, unicodedata.normalize("NFKD", name.casefold())))
    stem = re.sub(r"[^a-z0-9]+", "_", spelt).strip("_")[:_LONGEST_IDENTIFIER]
    stem = stem if stem[:1].isalpha() else f"filter_{stem}".rstrip("_")
    return stem if name.isascii() else f"{stem.rstrip('_')}_{_digest(name)}"


def include_guard(name: str) -> str:
    """A macro that no other name gets: a shared guard would silently hide the second header."""
    identifier = c_identifier(name)
    if name.isascii() and name != identifier:
        identifier += f"_{_digest(name)}"
    return f"{identifier.upper()}_H"


def comment_text(text: str) -> str:
    """One line in any script, which cannot end or extend a comment in C or in assembly."""
    shown = "".join(c if c.isprintable() or c in _JOINERS else " " for c in text)
    # Splits */ and /*, and the trigraph ??/, which is a backslash.
    parted = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?\?)(?=/)", " ", " ".join(shown.split()))
    return parted.rstrip("\\ ")


def _in_ascii(character: str) -> str:
    if character.isascii():
        return character
    if unicodedata.combining(character):
        return ""
    described = unicodedata.name(character, "").casefold()
    if letter := re.fullmatch(r"latin small letter (\w\w?)( with .*)?", described):
        return letter[1]
    return " "


def _digest(name: str) -> str:
    # macOS stores file names decomposed; the same name must give the same digest there.
    composed = unicodedata.normalize("NFC", name).encode(errors="surrogatepass")
    return hashlib.sha256(composed).hexdigest()[:8]
