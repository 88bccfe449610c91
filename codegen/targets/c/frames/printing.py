"""A whole transform: its state, and functions to put, run and get. `$` stands for the prefix."""

from codegen.ir.frames import Fft, Frames, Goertzel, OverlapSave, words_per_bin
from codegen.targets.c.frames.fft import fft_definitions, ordering
from codegen.targets.c.frames.finishing import finishing
from codegen.targets.c.frames.goertzel import goertzel_definitions
from codegen.targets.c.text import Field, FrameCode, braced, function

_TAKES = "($_state *s, size_t index, int16_t word)"
_GET = "static int16_t $_get(const $_state *s, size_t index)"


def frame_code(frames: Frames, prefix: str) -> FrameCode:
    if isinstance(frames, Goertzel):
        count = len(frames.bins)
        fields = [
            _words("states", 4 * count, "four words a bin"),
            _words("words", 2 * count, "bins"),
        ]
        parts = [*goertzel_definitions(frames), *_getting(frames)]
    else:
        fft = frames if isinstance(frames, Fft) else frames.fft
        points = max(fft.points, len(fft.input_order), len(fft.output_order))
        fields = [_words("words", 2 * points, "the frame, real word then imaginary")]
        fields += [Field("int16_t", "exponent", None, "of the frame")] * fft.floating
        ends = [*_taking(fft), *_getting(fft)] if fft is frames else []
        parts = [*fft_definitions(fft), *ends]
    put, run = "$_take", "$_transform"
    if isinstance(frames, OverlapSave) or frames.kept:
        kept = frames.saved if isinstance(frames, OverlapSave) else frames.kept
        fields.append(_words("history", kept + frames.words_in, "the latest input"))
        parts += _sliding(frames, kept)
        put, run = "$_put", "$_run"
    text = "\n".join(part.rstrip() + "\n" for part in parts)
    return FrameCode(fields, *(each.replace("$", prefix) for each in (text, put, run, "$_get")))


def _words(name: str, count: int, remark: str) -> Field:
    return Field("int16_t", name, count, remark)


def _each(count: int, *lines: str) -> list[str]:
    return braced(f"for (size_t i = 0; i < {count}; i++)", lines)


def _taking(fft: Fft) -> list[str]:
    tables, place = ordering("$_input_order", fft.input_order, "index / 2")
    place = f"{place} + index % 2" if tables else "index"
    return [*tables, function(f"static void $_take{_TAKES}", [f"s->words[{place}] = word;"])]


def _getting(frames: Fft | Goertzel) -> list[str]:
    order = frames.output_order if isinstance(frames, Fft) else range(len(frames.bins))
    number = "index / 2" if words_per_bin(frames.output) == 2 else "index"
    tables, place = ordering("$_output_order", order, number)
    is_floating = isinstance(frames, Fft) and frames.floating
    helpers, word = finishing(frames.output, "s->exponent" if is_floating else "0")
    lines = [f"const int16_t *bin = &s->words[{place}];", f"return {word};"]
    if isinstance(frames, Fft) and frames.writes_exponent:
        exponent = "(int16_t)(2 * s->exponent)" if frames.output == "power" else "s->exponent"
        lines[:0] = braced(f"if (index == {frames.words_out - 1})", [f"return {exponent};"])
    return [*tables, *helpers, function(_GET, lines)]


def _sliding(frames: Frames, kept: int) -> list[str]:
    """A frame is taken from the history, which then drops its oldest words."""
    new, getting = frames.words_in, []
    load = _each(kept + new, "$_take(s, i, s->history[i]);")
    if isinstance(frames, OverlapSave):
        load = _each(
            frames.fft.points,
            "s->words[2 * i] = s->history[i]; /* one block is the real parts */",
            f"s->words[2 * i + 1] = s->history[i + {new // 2}]; /* and the next the imaginary */",
        )
        getting = [_filtered(kept, new // 2)]
    if kept:
        load += _each(kept, f"s->history[i] = s->history[i + {new}];")
    return [
        function(f"static void $_put{_TAKES}", [f"s->history[{kept} + index] = word;"]),
        function("static void $_run($_state *s)", [*load, "$_transform(s);"]),
        *getting,
    ]


def _filtered(saved: int, hop: int) -> str:
    lines = [
        f"const size_t part = index >= {hop};",
        f"int32_t word = s->words[2 * ({saved} + index - {hop} * part) + part];",
        "/* Times 2^exponent: a rounded shift right, or a saturating shift left. */",
        "word *= (int32_t)1 << clamp(s->exponent + 16, 1, 16);",
        "word = shift_right(word + 32768, 16) * ((int32_t)1 << clamp(s->exponent, 0, 15));",
        "return (int16_t)clamp(word, INT16_MIN, INT16_MAX);",
    ]
    return function(_GET, lines)
