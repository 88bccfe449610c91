"""C source. What a CMSIS-DSP table means is checked against the library's own output."""

import numpy as np
import pytest
from scipy import signal

from codegen.designs import leaves
from dsp25.designs import load_design
from simulator.errors import Dsp25Error
from tests.inputs.responses import assert_response, of_ba, said

B, A = [0.0675, 0.135, 0.0675], [1, -1.143, 0.4128]
NOISE = np.random.default_rng(1).uniform(-0.1, 0.1, 48)
TYPES = {"f32": (np.float32, 1), "q15": (np.int16, 2**15), "q31": (np.int32, 2**31)}
STAGES = np.array([[0.1, 0.15, 0.05, 0.6, -0.3], [0.4, -0.2, 0.25, -0.3, -0.5]])
TAPS = np.array([0.05, 0.1, 0.3, -0.2, 0.15, 0.02])


@pytest.fixture
def cmsis():
    return pytest.importorskip("cmsisdsp", reason="needs the cmsisdsp package")


def words(values, form):
    kind, scale = TYPES[form]
    return (np.ravel(values) * scale).astype(kind)


def table(name, values, form):
    kind = "float32_t" if form == "f32" else f"{form}_t"
    return f"static {kind} {name}[] = {{{', '.join(map(str, values.tolist()))}}};\n"


def assert_same_output(source, output, form, write):
    design = load_design(write(source)).design
    samples = signal.upfirdn([1], words(NOISE, form) / TYPES[form][1], design.up)
    for part in leaves(design.system):
        samples = signal.lfilter(part.b, part.a, samples)
    samples = samples[:: design.down]
    assert len(output) >= len(samples) >= 16
    assert output[: len(samples)] / TYPES[form][1] == pytest.approx(samples, abs=3e-4)


@pytest.mark.parametrize("shift", [0, 1, 2])
@pytest.mark.parametrize("form", TYPES)
def test_biquads(form, shift, cmsis, write):
    stages = np.insert(STAGES, 1, 0, axis=1) if form == "q15" else STAGES
    values, shifts = words(stages / 2**shift, form), [shift] * (form != "f32")
    instance = getattr(cmsis, f"arm_biquad_casd_df1_inst_{form}")()
    init = f"arm_biquad_cascade_df1_init_{form}"
    getattr(cmsis, init)(instance, 2, values, words(np.zeros(8), form), *shifts)
    output = getattr(cmsis, f"arm_biquad_cascade_df1_{form}")(instance, words(NOISE, form))
    call = f"void f(void) {{ {init}({', '.join(['&s, 2, c, state', *map(str, shifts)])}); }}"
    assert_same_output(table("c", values, form) + call, output, form, write)


@pytest.mark.parametrize("form", TYPES)
@pytest.mark.parametrize(
    ("family", "sizes"), [("fir", [6]), ("fir_decimate", [6, 3]), ("fir_interpolate", [2, 6])]
)
def test_fir_filters(family, sizes, form, cmsis, write):
    values, instance = words(TAPS, form), getattr(cmsis, f"arm_{family}_instance_{form}")()
    history = 2 if family == "fir_interpolate" else 5
    state = words(np.zeros(len(NOISE) + history), form)
    getattr(cmsis, f"arm_{family}_init_{form}")(instance, *sizes, values, state)
    output = getattr(cmsis, f"arm_{family}_{form}")(instance, words(NOISE, form))
    call = f"void f(void) {{ arm_{family}_init_{form}(&s, {str(sizes)[1:-1]}, c, state, 48); }}"
    assert_same_output(table("c", values, form) + call, output, form, write)


@pytest.mark.parametrize("form", TYPES)
def test_lattices(form, cmsis, write):
    k, v = words([0.2, -0.3, 0.4], form), words(TAPS[:4], form)
    fir = getattr(cmsis, f"arm_fir_lattice_instance_{form}")()
    getattr(cmsis, f"arm_fir_lattice_init_{form}")(fir, 3, k, words(np.zeros(3), form))
    output = getattr(cmsis, f"arm_fir_lattice_{form}")(fir, words(NOISE, form))
    source = table("k", k, form) + f"arm_fir_lattice_instance_{form} s = {{3, state, k}};"
    assert_same_output(source, output, form, write)

    iir = getattr(cmsis, f"arm_iir_lattice_instance_{form}")()
    getattr(cmsis, f"arm_iir_lattice_init_{form}")(iir, 3, k, v, words(np.zeros(51), form))
    output = getattr(cmsis, f"arm_iir_lattice_{form}")(iir, words(NOISE, form))
    call = f"void f(void) {{ arm_iir_lattice_init_{form}(&s, 3, k, v, state, 48); }}"
    assert_same_output(table("k", k, form) + table("v", v, form) + call, output, form, write)


def test_a_sparse_filter(cmsis, write):
    values, instance = words(TAPS[:3], "f32"), cmsis.arm_fir_sparse_instance_f32()
    state, delays = words(np.zeros(52), "f32"), np.array([0, 1, 4], np.int32)
    cmsis.arm_fir_sparse_init_f32(instance, 3, values, state, delays, 4)
    output = cmsis.arm_fir_sparse_f32(instance, words(NOISE, "f32"), words(np.zeros(48), "f32"))
    call = "int d[] = {0, 1, 4}; void f() { arm_fir_sparse_init_f32(&s, 3, c, state, d, 4, 48); }"
    assert_same_output(table("c", values, "f32") + call, output, "f32", write)


ONE_FILTER = {
    "an equation": "y[n] = 0.0675*(x[n] + 2*x[n-1] + x[n-2]) + 1.143*y[n-1] - 0.4128*y[n-2];",
    "a recurrence": "Recurrence:\ny[n] = (0.0675 * x[n- 2])\n + (0.135 * x[n- 1])\n"
    " + (0.0675 * x[n- 0])\n\n + (-0.4128 * y[n- 2])\n + (1.143 * y[n- 1])",
    "named samples": "y = 0.0675*(x + 2*x1 + x2) + 1.143*y1 - 0.4128*y2;\n"
    "x2 = x1; x1 = x; y2 = y1; y1 = y;",
    "a class": """class Low { private: float v[3]; public: float step(float x) {
        v[0] = v[1]; v[1] = v[2]; v[2] = 0.0675 * x - 0.4128 * v[0] + 1.143 * v[1];
        return (v[0] + v[2]) + 2 * v[1]; } };""",
    "a loop over samples": """#define GAIN (1 / 0.0675)
        static float xv[3], yv[3];
        void run() { for (;;) { xv[0] = xv[1]; xv[1] = xv[2]; xv[2] = next input value / GAIN;
          yv[0] = yv[1]; yv[1] = yv[2];
          yv[2] = xv[0] + xv[2] + 2 * xv[1] - 0.4128 * yv[0] + 1.143 * yv[1];
          next output value = yv[2]; } }""",
    "pointers": """const float c[] = {9, 0.4128, -1.143, 0.0675, 0.135}; float z[4];
        float run(float x) { const float *k = &c[1]; float *w = z + 2; float y = k[2] * x + w[0];
          w[0] = k[3] * x - k[1] * y + w[1]; w[1] = k[2] * x - k[0] * y; return y; }""",
    "constants": "const float lp_b0 = 0.0675f, lp_b1 = 2 * lp_b0, lp_b2 = lp_b0;\n"
    "#define lp_a1 (-1.143)\n#define lp_a2 0.4128",
    "a struct": "typedef struct { float a1, a2, b0, b1, b2, z1, z2; } Biquad;\n"
    "Biquad low = {-1.143, 0.4128, 0.0675, 0.135, 0.0675};",
    "no declarations": "b = {0.0675, 0.135, 0.0675}\na = {1, -1.143, 0.4128}",
    "a macro of its own": "#define FIX(x) ((long)((x) * (1L << 28)))\n"
    "long sos[1][5] = {{FIX(0.0675), FIX(0.135), FIX(0.0675), FIX(-1.143), FIX(0.4128)}};",
    "fields of an instance from elsewhere": """float c[] = {0.0675, 0.135, 0.0675, 1.143, -0.4128};
    void f(Unit *u) { u->eq.numStages = 1; u->eq.pCoeffs = c;
      arm_biquad_cascade_df1_f32(&u->eq, in, out, 32); }""",
    "an init call in a wrapper": """q31_t c[] = {
      36238787, 72477573, 36238787, 613643452, -221620312};
    void prepare(const q31_t *table, int shift) {
      arm_biquad_cascade_df1_init_q31(&s, 1, (q31_t *)table, state, shift); }
    void start(void) { prepare(c, 2); }""",
    "a table that statements fill": """float c[5]; void f(void) {
    c[0] = 0.0675; c[1] = 2 * c[0]; c[2] = c[0]; c[3] = 1.143; c[4] = -0.4128;
    arm_biquad_cascade_df2T_init_f32(&s, 1, c, state); }""",
}


@pytest.mark.parametrize("layout", ONE_FILTER)
def test_ways_to_write_one_filter(layout, write):
    loaded = load_design(write(ONE_FILTER[layout]))
    assert_response(loaded, of_ba(B, A), 1e-6)
    assert not loaded.warnings


def test_the_shift_in_the_code_gives_the_binary_point(write):
    source = """int taps[] = {1024, 2048, 1024};
    int get(Ring *f) { long sum = 0;
      for (int i = 0; i < 3; i++) sum += f->past[(f->at + i) % 3] * taps[i];
      return sum >> 12; }"""
    assert load_design(write(source)).design.system.b == (0.25, 0.5, 0.25)


def test_code_that_returns_its_whole_sum_gives_the_order_but_not_the_binary_point(write):
    path = write("""const int16_t h[] = {16384, 12288, 4096}; int16_t x[3];
    int32_t fir(int16_t in) { x[0] = x[1]; x[1] = x[2]; x[2] = in; int32_t sum = 0;
      for (int i = 0; i < 3; i++) sum += h[i] * x[i];
      return sum; }""")
    assert load_design(path).design.system.b == (0.125, 0.375, 0.5)
    assert load_design(path, fraction_bits=14).design.system.b == (0.25, 0.75, 1)


def test_one_filter_of_a_traced_cascade_can_be_chosen(write):
    path = write("""const float low[] = {0.75, 0.25}, high[] = {0.5, -0.5}; float u, v;
    float run(float x) { float w = low[0] * x + low[1] * u; float y = high[0] * w + high[1] * v;
      u = x; v = w; return y; }""")
    assert_response(load_design(path), of_ba(np.convolve([0.75, 0.25], [0.5, -0.5])))
    assert_response(load_design(path, variable="low"), of_ba([0.75, 0.25]))


def test_a_macro_from_outside_is_named_and_can_be_given(write):
    branches = (
        "#if RATE == 8\nfloat h[] = {0.5, 0.5};\n#elif RATE == 16\nfloat h[] = {0.25, 0.75};\n"
    )
    path = write(branches + "#endif")
    with pytest.raises(Dsp25Error, match="RATE=8; RATE=16"):
        load_design(path)
    assert load_design(path, variable="RATE=16").design.system.b == (0.25, 0.75)
    assert "RATE=8" in said(load_design(write(branches + "#else\nfloat h[] = {1, 0.5};\n#endif")))


def test_a_table_that_the_code_alters_is_reported(write):
    source = "float h[] = {0.25, 0.5, 0.25};\nvoid tune(float g) { h[1] = g; }"
    assert "changes h, from line 2" in said(load_design(write(source)))


def test_a_stage_count_past_the_table_is_refused(write):
    source = "float c[] = {1, 0, 0, 0.5, 0};\narm_biquad_casd_df1_inst_f32 s = {2, state, c};"
    with pytest.raises(Dsp25Error, match=r"line 2.*10 values of c, which has 5"):
        load_design(write(source))


FOLDED = """const float h[] = {0.1, 0.4}; float d[4]; int at;
float run(float x) { float sum = 0; MOVE
  for (int i = 0; i < 2; i++) sum += h[i] * (d[(at + i) % 4] + d[(at + 3 - i) % 4]);
  return sum; }"""


def test_half_a_table_is_unfolded_by_its_code(write):
    source = FOLDED.replace("MOVE", "int at = 0; for (int i = 3; i; i--) d[i] = d[i-1]; d[0] = x;")
    assert load_design(write(source)).design.system.b == (0.1, 0.4, 0.4, 0.1)


def test_uneven_taps_beside_code_that_is_not_followed_get_a_warning(write):
    source = FOLDED.replace("MOVE", "at = (at + 3) % 4; d[at] = x;")
    assert "reversed or half" in load_design(write(source)).warnings[0]
    assert not load_design(write(source.replace("0.1", "0.4"))).warnings


def test_feedback_signs_are_in_doubt_beside_code_that_is_not_followed(write):
    path = write("""float b[] = {0.3, 0.4}, a[] = {1, 0.5}, w[2]; int at;
    float run(float x) { at ^= 1; w[at] = x + a[1] * w[!at]; return b[0]*w[at] + b[1]*w[!at]; }""")
    assert "--feedback-signs reversed" in load_design(path).warnings[0]
    assert_response(load_design(path, feedback_signs="reversed"), of_ba([0.3, 0.4], [1, -0.5]))
