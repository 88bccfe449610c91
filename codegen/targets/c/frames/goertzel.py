"""Goertzel's recursions, from a table of bins. In C text, `$` stands for the prefix."""

from codegen.ir.frames import Goertzel
from codegen.targets.c.text import table

_BINS = """\
/* A factor of 2^shift * times * mantissa / 65536. */
typedef struct {{
    int16_t shift, times, mantissa;
}} $_scale;

/* cos(w) is sign * (high + low / 65536) / 32768. The input is multiplied by 2^shift. */
typedef struct {{
    int16_t high, low, sign, shift, is_real;
    $_scale re, im;
}} $_bin;

static const $_bin $_bins[] = {{
{rows}}};

/* Adds a term `times` times over, or takes it away if `times` is negative. */
static int32_t $_accumulate(int32_t sum, int32_t term, int times)
{{
    for (; times > 0; times--) {{
        sum = add_saturated(sum, term);
    }}
    for (; times < 0; times++) {{
        sum = subtract_saturated(sum, term);
    }}
    return sum;
}}

/* Adds cosines * cos(w) * s1 - s2. The state z is s1 then s2, each a high word then a low. */
static int32_t $_feed_back(int32_t sum, const $_bin *b, const int16_t *z, int cosines)
{{
    const int times = b->sign * cosines;
    if (b->is_real) {{
        sum = $_accumulate(sum, (int32_t)z[0] * 65536, -b->sign);
        return $_accumulate(sum, z[1], -b->sign);
    }}
    sum = subtract_saturated(sum, (int32_t)z[2] * 65536);
{products}}}

static int16_t $_scaled(int32_t sum, const $_scale *by)
{{
    sum = wrap32((uint32_t)sum << by->shift);
    const int32_t high = shift_right(add_saturated(sum, 32768), 16);
    sum = 32767 + by->times * shift_right(by->mantissa * wrap16((uint32_t)sum), 16);
    return (int16_t)shift_right($_accumulate(sum, by->mantissa * high, by->times), 16);
}}

static void $_take($_state *s, size_t index, int16_t word)
{{
{window}    for (int i = 0; i < {count}; i++) {{
        const $_bin *b = &$_bins[i];
        int16_t *z = &s->states[4 * i];
        int32_t sum = x * ((int32_t)1 << (b->shift < 0 ? 16 + b->shift : b->shift));
        sum = $_feed_back(b->shift < 0 ? shift_right(sum + 32768, 16) : sum, b, z, 2);
        z[2] = z[0];
        z[0] = (int16_t)shift_right(add_saturated(sum, 32768), 16);
{low_words}    }}
}}

static void $_transform($_state *s)
{{
    for (int i = 0; i < {count}; i++) {{
        const $_bin *b = &$_bins[i];
        int16_t *z = &s->states[4 * i];
        s->words[2 * i] = $_scaled($_feed_back(0, b, z, 1), &b->re);
        s->words[2 * i + 1] = $_scaled(add_saturated((int32_t)z[0] * 65536, z[1]), &b->im);
        z[0] = z[1] = z[2] = z[3] = 0;
    }}
}}
"""
_DOUBLE = """\
    sum = subtract_saturated(sum, z[3]);
    int32_t cross = add_saturated((int32_t)z[1] * b->high, (int32_t)z[0] * b->low);
    cross = shift_right(add_saturated(cross, 32767), 16);
    sum = add_saturated(sum, 2 * times * cross);
    return $_accumulate(sum, (int32_t)z[0] * b->high, 2 * times);
"""
_SINGLE = "    return $_accumulate(sum, wrap32((uint32_t)((int32_t)z[0] * b->high) * 2u), times);\n"
_LOW_WORDS = "        z[3] = z[1];\n        z[1] = (int16_t)wrap16((uint32_t)sum);\n"
_WINDOWED = "    const int32_t x = shift_right((int32_t)word * $_window[index] * 2 + 32767, 16);\n"
_PLAIN = "    const int32_t x = word;\n    (void)index;\n"


def goertzel_definitions(plan: Goertzel) -> list[str]:
    """`$_take` runs a sample through the field `states`, and `$_transform` fills `words`."""
    rows = []
    for b in plan.bins:
        scales = (f"{{{s.shift}, {s.times}, {s.mantissa}}}" for s in b.scales)
        cells = ", ".join(map(str, (b.high, b.low, b.sign, b.shift, int(b.is_real), *scales)))
        rows.append(f"    {{{cells}}}, /* bin {b.number} */\n")
    text = _BINS.format(
        rows="".join(rows),
        count=len(rows),
        products=_DOUBLE if plan.is_double else _SINGLE,
        low_words=_LOW_WORDS * plan.is_double,
        window=_WINDOWED if plan.window else _PLAIN,
    )
    return [table("int16_t", "$_window", plan.window), text] if plan.window else [text]
