import io
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from dsp25 import Dsp25Error, load_signal, save_signal

LEVELS = np.array([[0, 10, 13], [32, 200, 255]], np.uint8)
WORDS = [3, 2, 1, *(128 * LEVELS.astype(int)).ravel()]
GREY = Image.fromarray(LEVELS)
COLOUR = Image.fromarray(np.array([[[200, 10, 100], [0, 0, 255]]], np.uint8))
COPY = "  LDPK 6\nloop: IN 0,PA0\n  OUT 0,PA1\n  B loop\n"


def saved(picture, kind="PNG", **options):
    file = io.BytesIO()
    picture.save(file, kind, **options)
    return file.getvalue()


def turned_by_a_camera():
    exif = Image.Exif()
    exif[0x0112] = 6  # orientation: to be turned clockwise
    return saved(GREY.transpose(Image.Transpose.ROTATE_90), exif=exif)


def claiming(width, height):
    """A PNG whose header has this size."""
    content = saved(GREY)
    header = b"IHDR" + struct.pack(">II", width, height) + content[24:29]
    return content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]


SAME = {
    "grey.png": saved(GREY),
    "rgb.PNG": saved(GREY.convert("RGB")),
    "opaque.png": saved(GREY.convert("RGBA")),
    "palette.png": saved(GREY.convert("RGB").quantize(8)),
    "deep.png": saved(Image.fromarray(LEVELS.astype(np.uint16) * 257)),
    "turned.png": turned_by_a_camera(),
    "no-extension": saved(GREY),
    "really-bmp.png": saved(GREY, "BMP"),
    "raw.pgm": b"P5\n3 2\n255\n" + LEVELS.tobytes(),
    "piped": b"P5\n# by GIMP\n3 2\n255\n" + LEVELS.tobytes() + b"\n",
    "crlf.pgm": b"P5\r\n3 2\r\n255\r\n" + LEVELS.tobytes(),
    "deep.pgm": b"P5 3 2 65535\n" + (LEVELS.astype(int) * 257).astype(">u2").tobytes(),
    "plain.pgm": b"\xef\xbb\xbfP2\r\n# typed\r\n3 2\r\n255\r\n0 10 13\r\n32 200 255",
    "grey.ppm": saved(GREY.convert("RGB"), "PPM"),
}


@pytest.mark.parametrize("name", SAME)
def test_one_picture_reads_the_same_however_it_was_saved(write, name):
    signal = load_signal(write(SAME[name], name))
    assert (signal.words.tolist(), signal.warnings) == (WORDS, ())


def test_white_is_the_files_own_and_16_bits_keep_their_fraction(write):
    assert load_signal(write("P2 2 1 7 0 7", "a.pgm")).words[3:].tolist() == [0, 32640]
    assert load_signal(write("P1 2 1 1 0", "a.pbm")).words[3:].tolist() == [0, 32640]
    assert load_signal(write("P2 1 1 65535 128", "a.pgm")).words[3] == 64


def test_colour_is_read_as_asked(write):
    path = write(saved(COLOUR), "colour.png")
    as_grey = load_signal(path)
    assert as_grey.words[3] == round(128 * (0.299 * 200 + 0.587 * 10 + 0.114 * 100))
    assert "in colour" in as_grey.warnings[0]
    assert load_signal(path, channel="luma").warnings == ()
    assert load_signal(path, channel="blue").words.tolist() == [2, 1, 1, 12800, 32640]
    three = [2, 1, 3, 25600, 1280, 12800, 0, 0, 32640]
    assert load_signal(path, channels=3).words.tolist() == three
    assert load_signal(path, channel="all").words.tolist() == three
    assert load_signal(write(saved(GREY), "grey.png"), channels=3).words[6:9].tolist() == [1280] * 3


def test_transparent_parts_are_white(write):
    signal = load_signal(write(saved(GREY, transparency=10), "clear.png"))
    assert signal.words[3:6].tolist() == [0, 32640, 13 * 128]
    assert "transparent" in signal.warnings[0]


def test_a_column_headed_like_a_picture_is_still_a_signal(write):
    assert load_signal(write("P5\n3\n2\n255\n")).words.tolist() == [3, 2, 255]


REFUSED = {
    "empty.png": (b"", "not a PNG"),
    "text.png": (b"1\n2\n", "not a PNG"),
    "cut.png": (saved(GREY)[:-20], "truncated"),
    "flipped.png": (saved(GREY)[:-14] + b"??" + saved(GREY)[-12:], "damaged"),
    "cut.pgm": (SAME["raw.pgm"][:-1], "promises 6 bytes"),
    "short.pgm": (b"P2 3 2 255 1 2 3", "truncated"),
    "word.pgm": (b"P2 1 1 255 one", "damaged"),
    "text-mode.pgm": (SAME["raw.pgm"].replace(b"\n", b"\r\n"), "CR LF"),
    "none.pgm": (b"P5 0 0 255\n", "damaged"),
    "wide.png": (claiming(4097, 1), "4097 by 1 pixels"),
    "huge.png": (claiming(100_000, 100_000), "limit is 4096"),
    "huge.pgm": (b"P5 100000 100000 255\n", "limit is 4096"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_bad_picture_is_refused_with_its_cause(write, name):
    content, cause = REFUSED[name]
    with pytest.raises(Dsp25Error, match=f"{name}: .*{cause}"):
        load_signal(write(content, name))


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("picture:width=5000", {}, "from 1 to 4096"),
        ("picture:hieght=5", {}, "Did you mean 'height'"),
        ("picture", {"full_scale": 2}, "does not apply"),
        ("picture", {"channels": 2}, "one channel"),
    ],
)
def test_settings_that_do_not_suit_a_picture_are_refused(source, options, cause):
    with pytest.raises(Dsp25Error, match=cause):
        load_signal(source, **options)


def test_the_built_in_picture_moves():
    still, moved = (
        load_signal(f"picture:width=40,height=30,{move}").words[3:].reshape(30, 40)
        for move in ("", "right=3,down=2")
    )
    assert np.array_equal(moved[2:, 3:], still[:-2, :-3])
    assert len(np.unique(still)) > 50


@pytest.mark.parametrize(
    ("picture", "name", "mode"),
    [(GREY, "o.png", "L"), (GREY, "o.pgm", "L"), (GREY, "o.ppm", "RGB"), (COLOUR, "o.ppm", "RGB")],
)
def test_run_takes_a_picture_in_and_out(cli, picture, name, mode):
    Path("copy.asm").write_text(COPY)
    picture.save("in.png")
    colours = ["--channel", "all"] * (picture is COLOUR)
    assert cli("run", "copy.asm", "-i", "in.png", "-o", name, *colours).exit_code == 0
    with Image.open(name) as written:
        assert np.array_equal(written, picture.convert(mode))


def test_writing_rounds_and_says_what_it_clips(tmp_path):
    [warning] = save_signal(tmp_path / "o.png", [4, 1, 1, -500, 63, 64, 32767])
    assert "1 of 4 values are below black" in warning
    assert load_signal(tmp_path / "o.png").words[3:].tolist() == [0, 0, 128, 32640]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (np.zeros(0, int), "no picture was written"),
        ([5, -3, 9, 1], "start 5, -3, 9"),
        ([2, 2, 1, 0], "4 words after its size, but 1"),
        ([1, 1, 3, 0, 0, 0], "PGM is grey"),
    ],
)
def test_words_that_are_no_picture_leave_the_file_alone(write, words, cause):
    path = write("mine", "o.pgm")
    with pytest.raises(Dsp25Error, match=cause):
        save_signal(path, words)
    assert path.read_text() == "mine"
