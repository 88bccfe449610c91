"""Text signals as oscilloscopes, loggers and Code Composer write them, and damaged ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp25.signals import load_signal
from dsp25.signals.delimited import stated_rate
from simulator.errors import Dsp25Error

TEK_SETTINGS = [
    "Record Length,{n:e},",
    "Sample Interval,{dt:e},",
    "Trigger Point,1.250000e+03,",
    ",,",
    "Source,CH1,",
    "Vertical Units,V,",
    "Vertical Scale,5.0e-01,",
    "Pt Fmt,Y,",
    "Model Number,TDS2024B,",
]
DPO_SETTINGS = ['"Record Length",{n},"Points"', '"Sample Interval",{dt:e},s', '"",,']
SIGLENT_SETTINGS = ["Record Length,{n},", "Sample Interval,CH1:{dt:.12f} CH2:{dt:.12f},"]

# The lines above the table, each row of it, and the settings beside its first rows.
LAYOUTS = {
    "Rigol": ("X,CH1,Start,Increment,\nSequence,Volt,-2e-04,{dt:e}", "{k},{v:e},", []),
    "Rigol, two channels": (
        "X,CH1,CH4,Start,Increment,\nSequence,Volt,Volt,-2e-04,{dt:e},",
        "{k},{v:e},0.1,",
        [],
    ),
    "Rigol, inline": ("CH1(V),t0 = -5e-03s, tInc = {dt:e}s,", "{v:e},,", []),
    "Rigol, inline with two": ("CH1(V),CH2(V),t0 = -5e-03, tInc = {dt:e},", "{v:e},0.1,,", []),
    "Rigol, increment in the first row": (
        "X,CH1,Start,Increment,\nSequence,Volt,,,",
        "{k},{v:e},{side}",
        ["-1e-3,{dt:e},"],
    ),
    "Rigol, with times": ("X,CH1,\nSecond,Volt,", "{t:.9e},{v:e},", []),
    "Tektronix TDS": ("", "{side},  {t:.12f},  {v:.6f},", TEK_SETTINGS),
    "Tektronix TDS, no times": ("", "{side},{v:.6f},", TEK_SETTINGS),
    "Tektronix DPO": ("", "{side},{t:.9e},{v:e}", DPO_SETTINGS),
    "Tektronix MDO": (
        "Model,MDO3024\nFirmware Version,1.26\n\nHorizontal Scale,0.001\nSample Interval,{dt:e}\n"
        "Record Length,{n}\nVertical Units,V\n,\nLabel,\nTIME,CH1",
        "{t:.9e},{v}",
        [],
    ),
    "Siglent": (
        "Record Length,Analog:{n}\nSample Interval,CH1:{dt:e}\nVertical Scale,CH1: 0.05\n"
        "Horizontal Scale, 0.00001\nSecond,Volt",
        "{t:.12f},{v:.6f}",
        [],
    ),
    "Siglent, at the side": (
        f"{SIGLENT_SETTINGS[0]},Source,CH1,CH2\n{SIGLENT_SETTINGS[1]},Second,Volt,Volt",
        "{side},{t:.12f},{v:.6f},0.1",
        ["Vertical Unit,CH1:V CH2:V,", "Vertical Scale,CH1:1.00 CH2:1.00,"],
    ),
    "Keysight": ("x-axis,1\nsecond,Volt", "{t:+.9E},{v:+.6E}", []),
    "Keysight, two channels": ("x-axis,1,2\nsecond,Volt,Volt", "{t:+.9E},{v:+.6E},+1.0E-01", []),
    "Keysight, values only": (
        "Revision:,0\nType:,interpolation\nStart:,0\nPoints:,{n}\nXInc:,{dt:E}\nXOrg:,-1E-3\n"
        "XUnits:,second\nYUnits:,Volt\nData:,",
        "{v:E}",
        [],
    ),
    "LeCroy": (
        "LECROYWR104Xi,23077,Waveform\nSegments,1,SegmentSize,{n}\n"
        "Segment,TrigTime,TimeSinceSegment1\n#1,01-Jan-2024 00:00:00,0\nTime,Ampl",
        "{t:.9e},{v}",
        [],
    ),
    "GW Instek": (
        "Memory Length,{n},\nVertical Units,V,\nSampling Period,{dt:e},\nWaveform Data,",
        "{w},",
        [],
    ),
    "Owon": (
        "Channel  :,CH1\nTime interval  :,{us:.7f}uS\n\nindex,CH1_Voltage(V)",
        "{k},{v:.6f}",
        [],
    ),
    "Rohde & Schwarz": ("in s,C1 in V", "{t:.9E},{v:E}", []),
    "Yokogawa": (
        '"Model","DLM2000"\n"BlockNumber",1\n"TraceName","CH1"\n"BlockSize",{n}\n'
        '"SampleRate",{fs}.0\n"HOffset",-5E-3\n"HUnit","s"',
        ",{v:E}",
        [],
    ),
    "settings with no rate": ("", "{side},{t},{v}", ["Model,X,", "Vertical Scale,0.5,"]),
    "settings as remarks": ("", "{v:.6f},{side}", ["Probe: 10x", "Sample rate: {khz} kS/s"]),
    "a note on the first row": ("time,value", "{t},{v},{side}", ["start"]),
    "LabVIEW": (
        "LabVIEW Measurement\t\nWriter_Version\t2\nChannels\t1\t\nSamples\t{n}\t\nX0\t0.0E+0\t\n"
        "Delta_X\t{dt:.6E}\t\n***End_of_Header***\t\t\nX_Value\tVoltage\tComment",
        "\t{v:.6f}",
        [],
    ),
    "settings on the right": ("time,value,,Sample rate,{fs}", "{t:.9f},{v}", []),
    "logger": ("# interval = {us:.7g} us", "{w}", []),
    "stated rate": ("Sample rate: {khz} kSa/s", "{v}", []),
    "Code Composer hexadecimal": ("1651 1 80000000 0 {n:x}", "0x{u:04X}", []),
    "Code Composer 32-bit": ("1651 1 80000000 0 {n:x}", "0x{long:08X}", []),
    "Code Composer five digits": ("1651 1 800 1 0", "{u:05X}", []),
    "Code Composer integers": ("1651 2 c000 1 {n:x}", "{w}", []),
    "Code Composer floats": ("1651 4 c000 1 {n:x}", "{v:.7f}", []),
    "Code Composer TI style": ("1651 9 c000 1 {n:x} 0", "{u:04X}", []),
    "Code Composer signed": ("1651 9 c000 1 {n:x} 2", "{w}", []),
}
WORDS = [8192, -8192, 4096, 0, 655, -12000, 31000, -3, 77, 1234, -32768]


def exported(layout, words, fs):
    top, row, side = LAYOUTS[layout]
    about = {"n": len(words), "dt": 1 / fs, "fs": fs, "us": 1e6 / fs, "khz": fs / 1000}
    rows = [
        row.format(
            k=k,
            t=(k - 2) / fs,
            v=word / 32768,
            w=word,
            u=word % 2**16,
            long=word % 2**32,
            side=side[k].format(**about) if k < len(side) else ",,",
        )
        for k, word in enumerate(words)
    ]
    return "\n".join([top.format(**about), *rows]).lstrip("\n") + "\n"


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=12)
@given(
    more=st.lists(st.integers(-32768, 32767), max_size=25),
    fs=st.sampled_from([360, 8000, 44100, 48000, 2_500_000]),
    ending=st.sampled_from(["\n", "\r\n"]),
)
def test_a_known_signal_is_read_back(layout, more, fs, ending, tmp_path_factory):
    path, words = (
        tmp_path_factory.getbasetemp() / "export.csv",
        [*more[:9], 655, -655, 9, *more[9:]],
    )
    path.write_bytes(exported(layout, words, fs).replace("\n", ending).encode())
    signal = load_signal(path)
    assert list(signal.words) == words
    assert signal.rate == (None if layout.startswith("Code") else fs)
    assert all("as full scale" in text or "2 channels" in text for text in signal.warnings)


@pytest.mark.parametrize("layout", ["Rigol", "Tektronix TDS", "Tektronix DPO", "LabVIEW"])
def test_long_exports(layout, write):
    words = WORDS * 900
    signal = load_signal(write(exported(layout, words, 8000)))
    assert (list(signal.words), signal.rate) == (words, 8000)


def test_a_scope_channel_is_chosen_by_name_and_a_number_is_a_column(write):
    path = write(exported("Keysight, two channels", WORDS, 8000))
    assert set(load_signal(path, channel="ch2").words) == {3277}
    assert "For CH2, give that name or 3" in load_signal(path, channel=2).warnings[0]
    assert list(load_signal(write(exported("Tektronix TDS", WORDS, 80)), channel=5).words) == WORDS


def test_a_bare_rate_remark_may_group_its_digits(write):
    assert load_signal(write("# rate: 1'000'000 Hz\n1\n2\n")).rate == 1e6


def test_whole_volts_are_not_words(write):
    path = write("X,CH1,Start,Increment,\nSequence,Volt,0,1e-3\n0,2.00e+00,\n1,-4.00e+00,\n")
    with pytest.raises(Dsp25Error, match=r"4 Volt.*--full-scale 4"):
        load_signal(path)


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("Sample rate: 48 000 Hz", 48000),
        ("Sample rate: 48\u202f000 Hz", 48000),
        ("Sampling rate = 1,000,000 S/s", 1e6),
        ("fs: 1.000.000", 1e6),
        ("fs = 44'100", 44100),
        ("fs = 16_000", 16000),
        ("fs = 44,100", 44100),
        ("fs = 44.100 Hz", 44100),
        ("fs = 250.000 Hz", 250),
        ("fs = 44.100 kHz", 44100),
        ("fs = 22,05 kHz", 22050),
        ("fs = 44.1k", 44100),
        ("Fs 2M", 2e6),
        ("Sample rate: 48 kS/s", 48000),
        ("SAMPLE RATE: 2.5MSA/S", 2.5e6),
        ("Sample Rate,1.00GSa/s", 1e9),
        ("Sample rate,48,kS/s", 48000),
        ("Sample rate [kS/s];12,5", 12500),
        ("sample_rate_khz=8", 8000),
        ("sampled at 10 ksps", 10000),
        ("Sample rate: 20 kilosamples per second", 20000),
        ("Sample rate: 600 samples/min", 10),
        ("Sample rate: 10 ms", 100),
        ("Sample Rate,+1.0E+06", 1e6),
        ("Sample rate,500,500", 500),
        ("Sample rate,1000,1000", 1000),
        ("fs = 8000 K = 3", 8000),
        ("fs =\n\n    8000", 8000),
        ("Sample rate: 8 ksamp/s", 8000),
        ("Sample rate: 8 kSa", 8000),
        ("fs = 48*1000", None),
        ("FS = 3.3 V", None),
        ("Channels,Sample rate\n4,8000", None),
    ],
)
def test_stated_rates(text, rate):
    assert stated_rate(text) == rate


@pytest.mark.parametrize(
    ("top", "rate", "doubt"),
    [
        ("Sample interval: 3e-3", 1000 / 3, None),
        ("dt = 1.024 ms", 976.5625, None),
        ("Sampling period (us);62,5", 16000, None),
        ("Sample Interval,3.99999999E-07", 2.5e6, None),
        ("Time interval:,0.20000uS", 5e6, None),
        ("Sample rate: 1 Hz", 1, None),
        ("Rate,8000", 8000, None),
        ("# 48 000 S/s, 12 bit", 48000, None),
        ("ODR: 1.6 kHz", 1600, None),
        ("Heart rate: 72", None, None),
        ("Tone at 1 kHz", None, None),
        ("Sample rate: 8 x 10^3 Hz", None, "gives no rate"),
        ("Sample rate: 8 thousand", None, "gives no rate"),
        ("Sample time: 12:30:05", None, None),
        ("Sample interval: 10", None, "no unit"),
        ("fs = 8000\ndt = 0.001", 8000, "gives 1000 Hz"),
        ("Source sample rate 44100\nfs = 8000", 44100, "and 8000 Hz"),
        ("fs = 48.000 Hz", 48000, "read as 48000"),
        ("Record Length,2500", None, "truncated"),
    ],
)
def test_intervals_and_doubts(top, rate, doubt, write):
    signal = load_signal(write(f"{top}\n0.25\n-0.25\n0.125\n0.5"))
    assert len(signal.words) == 4
    assert signal.rate == (rate and pytest.approx(rate, rel=1e-9))
    assert doubt in signal.warnings[0] if doubt else not signal.warnings


ROWS = "0.001,0.2,b\n0.002,0.3,c\n0.003,0.1,d\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,value\n0.000,\n0.001,\n0.002,", "line 2 has no value in column 2"),
        ("time,value\n0.000\n0.001\n0.002", "line 2 has no value in column 2"),
        ('"t";"v"\n"0,0";""\n"0,1";""\n"0,2";""', "line 2 has no value in column 2"),
        ("n\tsample\n0\t\n1\t\n2\t", "line 2 has no value in column 2"),
        ("value,time\n,0.000\n,0.001\n,0.002", "line 2 has no value in column 1"),
        ("n,time,x,note\n0,0.0,,a\n1,0.1,,b\n2,0.2,,c", "line 2 has no value in column 3"),
        ("X,CH1\nSecond,Volt\n0.0,\n0.1,\n0.2,", "line 3 has no value in column 2"),
        ("time,value\n0.0,1.5V\n0.1,1.2V\n0.2,1.1V", "line 2: '1.5V' is not a number"),
        ('x\n0.1\n""\n0.3', "line 3 has no value"),
        ('x\n0.1\n" "\n0.3', "line 3 has no value"),
        ('t,x\n0,0.1\n"",""\n0.2,0.3\n0.3,0.2', "line 3 has no value"),
        ('0.1,0.2,"",0.3', "line 1 has no value in column 3"),
        ("stamp,reading\n0.0,\n0.1,\n0.2,", "line 2 has no value in column 2"),
        ('0.0,""\n0.1,""\n0.2,""', "line 1 has no value in column 2"),
        ("X,CH1,Start,Increment\nSequence,Volt,0,1e-3\n0,,\n1,,\n2,,", "line 3 has no value"),
        ("Sample Interval,0.1,,0.0,,\n,,,0.1,,\n,,,0.2,,", "line 1 has no value in column 5"),
        ("time,value\n0.000;0.1\n0.001,0.2\n0.002,0.1\n0.003,0.1", "line 2"),
        (f"time,value,note\n~0.000,about 0.1,a\n{ROWS}", "line 2"),
        ("Record Length,3,,about 0.0,0.5\n,,,0.1,0.2\n,,,0.2,0.1", "line 1"),
        ("value\nOVERLOAD\n0.1\n0.2", "line 2"),
        ('x\n""\n0.1\n0.3', "line 2 has no value"),
        ('0.1\n0.3\n""\n', "line 3 has no value"),
        ('t,x\n0,0.1\n0.1,""\n0.2,0.3', "line 3 has no value"),
        (f"time,value,note\n~0.000,0.1,a\n{ROWS}", "line 2"),
        (f"time,value,note\nboot,0.1,a\n{ROWS}", "line 2"),
        (f"time,value,note\n0.000,oops,a\n{ROWS}", "line 2"),
        (f"time,value,note\n,0.1,a\n{ROWS}", "line 2"),
        (f"~0.000,0.1,a\n{ROWS}", "line 1"),
        (f"0.000,oops,a\n{ROWS}", "line 1"),
        ("O.000,0.1\n0.001,0.2\n0.002,0.1", "line 1"),
        ("x\n~0.5\n0.2\n0.1", "line 2"),
        ("\u00ff\u00fe512\n-300\n100", "line 1"),
        ("1651 1 0 0 8\n0x0001\n0x0002", "promises 8 values and the file has 2"),
        ("1651 1 0 0 2\n0x0001\n0x00G2", "line 3"),
        ("1651 9 0 0 2 c\n00\nff", "16-Bit Signed Int"),
        ("1651 1 0 0 2\n0x028FFD71\n0x4000C000", "--full-scale"),
    ],
)
def test_damage_is_refused_with_its_line(content, cause, write):
    with pytest.raises(Dsp25Error, match=cause):
        load_signal(write(content))


@pytest.mark.parametrize("title", ["CH1", "A0", "v1.25", "#2", "通道1", "5 V range", "T101"])
def test_a_heading_with_digits_is_not_damage(title, write):
    assert list(load_signal(write(f"{title}\n0.5\n-0.25")).words) == [16384, -8192]


def test_a_ramp_before_commas_is_read_with_a_doubt_that_the_advice_settles(write):
    path = write("0.00,\n0.25,\n0.50,\n")
    assert "add --channel 1" in load_signal(path).warnings[0]
    signal = load_signal(path, channel=1)
    assert (list(signal.words), signal.warnings) == ([0, 8192, 16384], ())


def test_an_empty_column_before_the_samples_is_reported(write):
    signal = load_signal(write("t,a,b\n0,,0.5\n0.1,,-0.25\n0.2,,0"))
    assert "column 2 (a) is empty" in signal.warnings[0]


CODES = [2048, 3000, 2048, 1096, 4095, 0]
CENTRED = [0, 15232, 0, -15232, 32752, -32768]


def test_adc_codes_are_centred_by_one_option_which_a_hint_names(write, tmp_path):
    np.save(tmp_path / "codes.npy", np.array(CODES, np.uint16))
    raw = write(np.array(CODES, "<u2").tobytes(), "codes.raw")
    for path in (write("\n".join(map(str, CODES))), raw, tmp_path / "codes.npy"):
        assert "--adc 12" in load_signal(path).warnings[0]
        signal = load_signal(path, adc=12)
        assert (list(signal.words), signal.warnings) == (CENTRED, ())
    assert "--adc 12" in load_signal(raw, input_format="u16le").warnings[0]
    assert list(load_signal(raw, input_format="u16le", adc="u12").words) == CENTRED


@pytest.mark.parametrize(
    ("text", "adc", "words"),
    [
        ("2010\n2011\n1000", "12:2010", [0, 16, -16160]),
        ("-2048\n1\n4095", "s12", [-32768, 16, -16]),
        ("0x8000\n0xFFFF\n0x0000", 16, [0, 32767, -32768]),
        ("8388608\n8388864\n0", 24, [0, 1, -32768]),
        ("655\n64881\n0", "s16", [655, -655, 0]),
    ],
)
def test_other_converters(text, adc, words, write):
    assert list(load_signal(write(text), adc=adc).words) == words


@pytest.mark.parametrize("bits", [8, 10, 12, 16, 24])
def test_following_the_hint_gives_the_signal(bits, write):
    wave = np.rint(100 * np.sin(np.arange(200) / 5)) / 128
    path = write("\n".join(f"{code:.0f}" for code in (wave + 1) * 2 ** (bits - 1)))
    try:
        advice = " ".join(load_signal(path).warnings)
    except Dsp25Error as error:
        advice = str(error)
    assert f"--adc {bits}." in advice
    assert np.array_equal(load_signal(path, adc=bits).words, wave * 32768)


@pytest.mark.parametrize(
    ("text", "adc", "cause"),
    [
        ("1\n4096", 12, "sample 1 is 4096"),
        ("1\n-5", 12, "--adc s12"),
        ("1.65\n2.2", 12, "fractions or volts"),
        ("1\n2", "12:9000", "--adc takes"),
    ],
)
def test_codes_that_the_converter_cannot_give_are_refused(text, adc, cause, write):
    with pytest.raises(Dsp25Error, match=cause):
        load_signal(write(text), adc=adc)
