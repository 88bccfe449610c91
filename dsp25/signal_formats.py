"""The names that --input-format and --output-format take. `signals` would load NumPy for them."""

# Bare samples, by ffmpeg's names: signed, unsigned or float; bits; little or big-endian.
INPUT_FORMATS = (
    "s8",
    "u8",
    *(f"{kind}{bits}{order}" for kind in "su" for bits in (16, 24, 32) for order in ("le", "be")),
    *(f"f{bits}{order}" for bits in (32, 64) for order in ("le", "be")),
    "mulaw",
    "alaw",
)

SOUND_OUTPUTS = ("wav", "flac", "aiff", "au", "caf", "w64")
PICTURE_OUTPUTS = ("png", "pgm", "ppm")
OUTPUT_FORMATS = (*SOUND_OUTPUTS, "raw", "npy", "csv", "txt", *PICTURE_OUTPUTS)
