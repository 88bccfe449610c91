"""Sound files that are cut short, unusual or piped; raw samples; and several channels."""

import os
import shutil
import struct
import subprocess
import wave
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp25.signal_formats import INPUT_FORMATS, OUTPUT_FORMATS, PICTURE_OUTPUTS
from dsp25.signals import default_noise, load_signal, open_signal, save_signal, signal_writer
from simulator.errors import Dsp25Error

NOISE = default_noise(9000, peak=0.9)
FROM_RAW = {
    "sox": "sox -t raw -r 8000 -e signed -b 16 -L -c 1 - -t {} -",
    "ffmpeg": "ffmpeg -v error -f s16le -ar 8000 -i - -f {} -",
}


def piped(tool, output):
    if not shutil.which(tool):
        pytest.skip(f"needs {tool}")
    command, content = FROM_RAW[tool].format(output).split(), NOISE.astype("<i2").tobytes()
    return subprocess.run(command, input=content, capture_output=True, check=True).stdout


@pytest.mark.parametrize(
    ("tool", "output"),
    [
        *(
            (tool, kind)
            for tool in FROM_RAW
            for kind in ("wav", "flac", "aiff", "au", "w64", "caf")
        ),
        ("sox", "aiff -b 24"),
        ("ffmpeg", "wav -rf64 always"),
        ("ffmpeg", "wav -c:a pcm_s64le"),
        ("ffmpeg", "w64 -c:a pcm_f32le"),
    ],
)
def test_what_other_programs_write_to_a_pipe(tool, output, write):
    signal = load_signal(write(piped(tool, output), "stream"))
    assert np.array_equal(signal.words, NOISE)
    assert (signal.rate, signal.warnings) == (8000, ())


@pytest.mark.parametrize("kind", ["flac", "w64", "caf"])
def test_a_broken_stream_is_refused_where_its_format_can_show_it(kind, write):
    with pytest.raises(Dsp25Error, match="truncated"):
        load_signal(write(piped("sox", kind)[:-5000], "stream"))


@pytest.mark.parametrize("container", ["W64", "AU", "CAF", "WAVEX"])
@pytest.mark.parametrize("kept", [-2, -9000, 22])
def test_truncated_containers_are_refused(container, kept, tmp_path, write):
    soundfile.write(tmp_path / "whole", NOISE, 8000, "PCM_16", format=container)
    with pytest.raises(Dsp25Error, match="truncated"):
        load_signal(write((tmp_path / "whole").read_bytes()[:kept]))


def wav(values, bits, size, channels=1):
    data = b"".join((int(value) % 256**size).to_bytes(size, "little") for value in values)
    block = size * channels
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, channels, 8000, 8000 * block, block, bits)
    body = b"WAVE" + form + b"data" + struct.pack("<I", len(data)) + data
    return b"RIFF" + struct.pack("<I", len(body)) + body


@pytest.mark.parametrize(
    ("bits", "size"), [(36, 5), (40, 5), (48, 6), (56, 7), (64, 8), (24, 4), (16, 4)]
)
def test_wide_samples(bits, size, write):
    words = NOISE[:200].tolist()
    path = write(wav([word << 8 * size - 16 for word in words], bits, size, channels=2))
    assert list(load_signal(path, channel="right").words) == words[1::2]


def test_24_bits_at_the_bottom_of_4_bytes(write):
    words = NOISE[:200].tolist()
    values = [256 * word + 3 for word in words]
    for stored in (values, [value % 2**24 for value in values]):
        assert list(load_signal(write(wav(stored, 24, 4))).words) == words
    with pytest.raises(Dsp25Error, match="24-bit samples in 4-byte blocks"):
        load_signal(write(wav([256 * word for word in words], 24, 4)))


@pytest.mark.parametrize("name", [name for name in INPUT_FORMATS if "law" not in name])
@settings(max_examples=5)
@given(steps=st.lists(st.integers(-128, 127), min_size=1, max_size=20))
def test_raw_formats(name, steps, tmp_path_factory):
    bits, order = int(name[1:3]), "big" if name.endswith("be") else "little"
    if name[0] == "f":
        content = (np.array(steps) / 128).astype(f"{'>' if order == 'big' else '<'}f{bits // 8}")
    else:
        codes = [(step + 128 * (name[0] == "u") << bits - 8) % 2**bits for step in steps]
        content = b"".join(code.to_bytes(bits // 8, order) for code in codes)
    path = tmp_path_factory.getbasetemp() / "bare.bin"
    path.write_bytes(content)
    assert list(load_signal(path, input_format=name).words) == [256 * step for step in steps]


def test_companded_raw_samples_follow_g711(write):
    assert list(load_signal(write(b"\xff\x80\x00"), input_format="mulaw").words) == [
        0,
        32124,
        -32124,
    ]
    assert list(load_signal(write(b"\xd5\xaa\x2a"), input_format="alaw").words) == [
        8,
        32256,
        -32256,
    ]


def test_raw_options_that_do_not_fit_the_file_are_refused(write):
    with pytest.raises(Dsp25Error, match="its header gives its format"):
        load_signal(write(wav([1, 2], 16, 2)), input_format="s16le")
    with pytest.raises(Dsp25Error, match=r"truncated.*each of 2 channels"):
        load_signal(write(bytes(6)), input_format="s16le", input_channels=2)


@pytest.mark.parametrize("kind", sorted({*OUTPUT_FORMATS} - {*PICTURE_OUTPUTS}))
@settings(max_examples=8)
@given(channels=st.integers(2, 6), frames=st.integers(7, 30), cut=st.integers(0, 14))
def test_channels_are_written_and_read_back(kind, channels, frames, cut, tmp_path_factory):
    path, words = tmp_path_factory.getbasetemp() / f"many.{kind}", NOISE[: channels * frames]
    with signal_writer(path, rate=8000, channels=channels) as writer:
        writer.write(words[:cut])
        writer.write(words[cut:])
    signal = load_signal(path, channels=channels)
    assert np.array_equal(signal.words, words)
    assert (signal.channels, signal.warnings) == (channels, ())


def test_other_programs_read_the_channels(tmp_path):
    for suffix in ("wav", "csv", "npy"):
        warnings = save_signal(tmp_path / f"two.{suffix}", [1, -2, 3, -4, 5], rate=8000, channels=2)
        assert "completed with zeros" in warnings[0]
    with wave.open(str(tmp_path / "two.wav")) as file:
        assert file.getparams()[:4] == (2, 2, 8000, 3)
        assert list(np.frombuffer(file.readframes(3), "<i2")) == [1, -2, 3, -4, 5, 0]
    frames = [[1, -2], [3, -4], [5, 0]]
    assert np.loadtxt(tmp_path / "two.csv", delimiter=",").tolist() == frames
    assert np.load(tmp_path / "two.npy").tolist() == frames


def test_a_file_is_fitted_to_the_channels_that_are_wanted(tmp_path, write):
    def read(path, channels=2, **reading):
        with open_signal(path, channels=channels, **reading) as stream:
            words = np.concatenate(list(stream)).tolist()
            assert (stream.length, stream.channels) == (len(words), channels)
            return words, " ".join(stream.warnings)

    three = write("t,a,b,c\n0,1,-2,3\n0.5,-4,5,6", "three.csv")
    assert read(three)[0] == [1, -2, -4, 5] and "there are 3 channels" in read(three)[1]
    assert read(three, channel="c,a") == ([3, 1, 6, -4], "")
    assert read(three, channel="b") == ([-2, -2, 5, 5], "")
    with pytest.raises(Dsp25Error, match="gives 3 channels and 4 are needed"):
        read(three, 4)
    mono = tmp_path / "mono.wav"
    save_signal(mono, [7, -8], rate=8000)
    assert read(mono)[0] == [7, 7, -8, -8] and "fed to all 2" in read(mono)[1]
    assert read(mono, channel="all") == ([7, -8], "")
    assert "2 interleaved channels" in read(write("7\n-8"))[1]
    with pytest.raises(Dsp25Error, match="3 samples cannot be 2"):
        read(write("7\n-8\n9"))
    assert read("impulse:samples=2")[0] == [8192, 8192, 0, 0]
    assert len(set(read("noise:samples=2")[0])) == 4


COPY = "loop: IN 60h,PA0\n OUT 60h,PA1\n B loop\n"


def test_run_takes_and_gives_pipes(cli, write):
    write(COPY, "copy.asm")
    run = ["run", "copy.asm", "-i", "-", "-o", "-", "--output-format"]
    floats = (NOISE / 32768).astype(">f4").tobytes()
    raw = cli(*run, "raw", "--input-format", "f32be", stdin=floats)
    assert raw.stdout_bytes == NOISE.astype("<i2").tobytes()
    sound = cli(*run, "wav", stdin=wav([1, -2, 3], 16, 2))
    assert sound.stdout_bytes == wav([1, -2, 3], 16, 2)
    assert cli(*run, "wav", "--json").exit_code == 2


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_wav_file_goes_down_a_named_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "out.wav")
    with ThreadPoolExecutor() as reader:
        content = reader.submit(pipe.read_bytes)
        save_signal(pipe, NOISE, rate=8000)
    assert content.result() == wav(NOISE, 16, 2)
