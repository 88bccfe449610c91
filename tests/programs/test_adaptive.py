"""The adaptive programs beside their textbook forms in float64. Signals are in words."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, signal

from tests.programs.harness import image_of, noise, run, sine, snr_db, words
from tests.programs.test_coders import vowel
from tests.programs.test_lms import learning_curve

LINE = np.array([0, 0, 0, 0, -2, 6, 3, -3, 2]) / 32
PRIMARY = [0] * 8 + [0.5, 0.375, 0.125, -0.125, 0.0625]
SECONDARY = np.array([0, 0, 0, 0.75, 0.25, -0.125])
UNKNOWN = 0.6 * (-0.8) ** np.arange(16)


def recent(x, taps):
    """For each sample, it and those before it, newest first, as fractions."""
    return sliding_window_view(np.r_[np.zeros(taps - 1), x], taps)[:, ::-1] / 32768


def level_db(x):
    return 10 * np.log10(np.mean((np.asarray(x) / 32768) ** 2))


def float_rls(x, desired, taps=16):
    inverse, weights, errors = 16 * np.eye(taps), np.zeros(taps), []
    for u, d in zip(recent(x, taps), desired / 32768, strict=True):
        gain = inverse @ u / (0.96 + u @ inverse @ u)
        errors.append(d - weights @ u)
        weights += gain * errors[-1]
        inverse = (inverse - np.outer(gain, u @ inverse)) / 0.96
        inverse = (inverse + inverse.T) / 2
    return 32768 * np.array(errors)


def identified(x):
    """What the unknown system gives, with measurement noise at -65 dB."""
    return np.rint(signal.lfilter(UNKNOWN, 1, x)) + noise(len(x), peak=0.001, seed=2)


def coloured(count, pole):
    x = signal.lfilter([1.0], [1, -pole], noise(count))
    return words(x / abs(x).max() / 3)


def float_fxlms(x):
    heard, filtered = signal.lfilter(PRIMARY, 1, x), signal.lfilter(SECONDARY, 1, x)
    weights, played, errors = np.zeros(32), np.zeros(6), []
    for u, v, d in zip(recent(x, 32), recent(filtered, 32), heard / 32768, strict=True):
        played = np.r_[weights @ u, played[:-1]]
        errors.append(d - SECONDARY @ played)
        weights += 0.5 * errors[-1] * v
    return 32768 * np.array(errors)


def float_notch(x):
    s1 = s2 = fit = power = cosine = 0.0
    rest = []
    for sample in x:
        s0 = sample + 1.9 * cosine * s1 - 0.9 * s2
        fit, power = fit * 63 / 64 + s1 * (s0 + s2), power * 63 / 64 + 2 * s1 * s1
        cosine = np.clip(fit / power, -1, 1) if power else 0
        rest.append(sample - 0.05 * (s0 - s2))
        s1, s2 = s0, s1
    return np.array(rest)


def modem(count):
    """The symbols, and what arrives, with noise."""
    symbols = np.where(noise(count) < 0, -1, 1)
    received = run(image_of("line_source.asm", BINARY=1), symbols).output
    return symbols, received + noise(count, peak=0.01, seed=2)


def float_equaliser(received, symbols):
    weights, outputs = np.zeros(24), []
    for n, u in enumerate(recent(received, 24)):
        outputs.append(weights @ u)
        answer = np.sign(outputs[-1]) if n >= 1000 else symbols[n - 14] if n >= 14 else 1
        weights += 0.75 * (answer / 16 - outputs[-1]) * u
    return 32768 * np.array(outputs)


def float_nlms(returned, far):
    weights, errors = np.zeros(64), []
    for u, d in zip(recent(far, 64), returned / 32768, strict=True):
        errors.append(d - weights @ u)
        weights += 0.25 * errors[-1] * u / (u @ u + 2.0**-12)
    return 32768 * np.array(errors)


def autocorrelations(x):
    frames = x.reshape(-1, 160) * np.hamming(160)
    r = np.array([np.correlate(frame, frame, "full")[159:170] for frame in frames])
    return r * np.r_[1 + 2.0**-13, np.ones(10)]


def float_predictors(x):
    return np.array([-linalg.solve_toeplitz(r[:-1], r[1:]) for r in autocorrelations(x)])


def prediction_gains_db(x, predictors):
    filters = np.insert(predictors, 0, 1, axis=1)
    pairs = zip(autocorrelations(x), filters, strict=True)
    return np.array([10 * np.log10(r[0] / (a @ linalg.toeplitz(r) @ a)) for r, a in pairs])


def test_rls_gives_the_worked_errors():
    """Samples are a quarter of the case's, so its P of I is the program's 16 I."""
    x, desired = 8192 * np.array([[1, 1, -1], [2, 1, -2]])
    after = run(image_of("rls.asm", TAPS=2), x, port2=desired).ports[3] / 8192
    assert after == pytest.approx([0.9796, -0.0078, -0.3807], abs=0.001)


@pytest.mark.parametrize("pole", [0, 0.9])
def test_rls_follows_the_float_learning_curve(pole):
    x = coloured(400, pole)
    errors = run("rls.asm", x, port2=identified(x)).output
    curve = learning_curve(errors, 50)
    assert abs(curve - learning_curve(float_rls(x, identified(x)), 50)).max() < 0.5
    assert curve[-1] < -60


def test_rls_survives_silence_a_tone_and_a_loud_start():
    x = np.r_[np.zeros(300), words(0.25 * sine(440, 300)), noise(300, peak=0.3)]
    assert level_db(run("rls.asm", x, port2=identified(x)).output[-100:]) < -60


def test_rls_with_a_16_bit_matrix_blows_up():
    x = coloured(1500, 0.99)
    short, long = (run(image_of("rls.asm", BITS=n), x, port2=identified(x)) for n in (16, 32))
    assert level_db(short.output[-500:]) > -30
    assert level_db(long.output[-500:]) < -60


def test_filtered_x_cancels_the_noise_where_plain_lms_runs_away():
    x = noise(1500)
    result = run("fxlms.asm", x)
    assert abs(result.ports[2] - signal.lfilter(PRIMARY, 1, x)).max() <= 0.5
    assert snr_db(result.output, float_fxlms(x)) > 45
    assert level_db(result.output[-200:]) < level_db(result.ports[2]) - 28
    plain = run(image_of("fxlms.asm", PLAIN=1), x).output
    assert level_db(plain[-200:]) > level_db(result.ports[2])


@pytest.mark.parametrize("peak", [0.25, 0.02])
def test_the_notch_follows_a_tone_that_jumps(peak):
    x = words(peak * np.r_[sine(700, 1500), sine(2900, 1500)]) + noise(3000, peak=peak / 100)
    result = run("notch_tracker.asm", x)
    hertz = np.arccos(result.ports[2] / 32768) * 4000 / np.pi
    assert hertz[[1499, 2999]] == pytest.approx([700, 2900], abs=2)
    assert level_db(result.output[-200:]) < level_db(x) - 30
    rest = float_notch(x)
    assert abs(learning_curve(result.output, 100) - learning_curve(rest, 100))[3:].max() < 3


def test_the_line_is_its_response():
    x = noise(100, peak=1)
    assert abs(run("line_source.asm", x).output - signal.lfilter(LINE, 1, x)).max() <= 0.5


def test_the_equaliser_opens_a_closed_eye():
    symbols, received = modem(2000)
    assert np.mean(np.sign(received[5:]) != symbols[:-5]) > 0.05
    result = run("channel_equaliser.asm", received, port2=symbols[:1000])
    assert np.array_equal(result.ports[3][1000:], symbols[986:-14])
    assert snr_db(result.output, float_equaliser(received, symbols)) > 45


def test_the_echo_canceller_learns_as_float_nlms_does_at_any_level():
    for peak in (0.5, 0.05):
        far = noise(1600, peak=peak)
        returned = np.rint(signal.lfilter(LINE, 1, far)) + noise(1600, peak=peak / 300, seed=2)
        curve = learning_curve(run("echo_canceller.asm", returned, port2=far).output, 200)
        assert abs(curve - learning_curve(float_nlms(returned, far), 200)).max() < 1.5
        assert curve[-1] < level_db(returned) - 30


def test_the_echo_canceller_keeps_its_weights_through_double_talk():
    far, near = noise(3000), np.r_[np.zeros(2000), words(0.25 * sine(300, 1000, phase=1))]
    returned = np.rint(signal.lfilter(LINE, 1, far)) + near
    assert snr_db(run("echo_canceller.asm", returned, port2=far).output[2000:], near[2000:]) > 50


@pytest.mark.parametrize("gain", [4, 1, 1 / 64])
def test_levinson_solves_the_toeplitz_equations_at_any_level(gain):
    x = np.rint(gain * vowel(640)).clip(-32768, 32767)
    result = run("levinson.asm", x)
    found, exact = result.output.reshape(-1, 10) / 2048, float_predictors(x)
    assert abs(found - exact).max() < 0.01
    assert abs(result.ports[2][9::10] / 32768 - exact[:, -1]).max() < 0.01
    assert abs(prediction_gains_db(x, found) - prediction_gains_db(x, exact)).max() < 0.01


def test_levinson_gives_a_stable_filter_for_silence_a_constant_and_a_tone():
    x = np.r_[np.zeros(160), np.full(160, -32768), words(0.9 * sine(440, 160))]
    found = run("levinson.asm", x).output.reshape(-1, 10) / 2048
    assert not found[0].any()
    assert all(abs(np.roots(np.r_[1, a])).max() < 1 for a in found[1:])
    assert (prediction_gains_db(x[160:], found[1:]) > 30).all()
