"""From a bin's two words to the form that was asked for. In C text, `$` stands for the prefix."""

from codegen.ir.frames import DECIBEL_CURVE, MAGNITUDE_CURVE, MOST_OCTAVES, OCTAVE, PHASE_CURVE
from codegen.targets.c.text import table

_POWER = """\
static int32_t $_power(const int16_t *bin)
{
    return add_saturated((int32_t)bin[0] * bin[0], (int32_t)bin[1] * bin[1]);
}
"""
_CURVE = """\
/* A polynomial in w, which is from -1 to 0 in Q15. */
static int32_t $_curve(int32_t w)
{
    int32_t y = 0;
    for (size_t i = 0; i < sizeof $_terms / sizeof $_terms[0]; i++) {
        y = $_terms[i] + shift_right(y * w, 15);
    }
    return y;
}
"""
_OCTANT = """\
    const int32_t across = clamp(bin[0] < 0 ? -(int32_t)bin[0] : bin[0], 0, 32767);
    const int32_t up = clamp(bin[1] < 0 ? -(int32_t)bin[1] : bin[1], 0, 32767);
    const int32_t larger = up > across ? up : across;
    const int32_t t = larger ? ((across + up - larger) * 32768 + larger / 2) / larger : 0;
    const int32_t y = $_curve(shift_right(16384 - t * t, 15));
"""
_MAGNITUDE = f"""\
static int16_t $_magnitude(const int16_t *bin)
{{
{_OCTANT}    return (int16_t)shift_right(add_saturated(larger * 65536 + 32768, larger * y), 16);
}}
"""
_PHASE = f"""\
/* An angle of 32768 is pi. */
static int16_t $_phase(const int16_t *bin)
{{
{_OCTANT}    int32_t angle = shift_right(t * y + 32768, 16);
    if (up > across) {{
        angle = 16384 - angle;
    }}
    if (bin[0] < 0) {{
        angle = 32768 - angle;
    }}
    return (int16_t)wrap16((uint32_t)(bin[1] < 0 ? -angle : angle));
}}
"""
_DECIBELS = f"""\
/* In steps of 1/128 dB. A bin of 0 counts as one step. */
static int16_t $_decibels(const int16_t *bin, int exponent)
{{
    int32_t power = $_power(bin), octaves = -1 - 2 * exponent;
    for (power += power == 0; power < 0x40000000; power *= 2) {{
        octaves++;
    }}
    if (octaves > {MOST_OCTAVES}) {{
        octaves = {MOST_OCTAVES};
    }}
    const int32_t level = $_curve(power / 32768 - 65536) - {OCTAVE} * octaves;
    return (int16_t)shift_right(level + 32, 6);
}}
"""


def finishing(output: str, exponent: str) -> tuple[list[str], str]:
    """Definitions, and the expression for word number `index`, which is of the bin at `bin`."""
    if output == "complex":
        return [], "bin[index % 2]"
    if output == "power":
        return [_POWER], "(int16_t)wrap16((uint32_t)$_power(bin) >> (index % 2 ? 0 : 16))"
    terms, functions = {
        "magnitude": (MAGNITUDE_CURVE, [_MAGNITUDE]),
        "phase": (PHASE_CURVE, [_PHASE]),
        "decibels": (DECIBEL_CURVE, [_POWER, _DECIBELS]),
    }[output]
    call = f"$_decibels(bin, {exponent})" if output == "decibels" else f"$_{output}(bin)"
    return [table("int16_t", "$_terms", terms), _CURVE, *functions], call
