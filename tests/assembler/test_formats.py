from pathlib import Path

import bincopy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assembler.formats import FORMATS, detect_format, read_image, write_image
from dsp25.assembly import load_program
from simulator.errors import Dsp25Error
from simulator.image import Image
from tests.assembler.test_encodings import ADDRESSES, MEMORIES

TWO_WORDS = Image({0x20: 0xCA05, 0x21: 0x6060})


def read(text, file_format, **options):
    return read_image(text.encode(), "in", file_format, **options)


def written(image, file_format, **options):
    return write_image(image, "out", file_format, **options)[0]


@pytest.mark.parametrize(
    ("file_format", "record"),
    [("dsk", "90020BCA05B606072A65F"), ("tagged", "90020BCA05B60607FC95F")],
)
def test_the_tagged_formats_have_their_own_checksums(file_format, record):
    assert record.encode() in written(TWO_WORDS, file_format).split(b"\r\n")
    assert read(f"{record}\n:\n", file_format) == TWO_WORDS


def test_a_dsk_file_has_data_and_an_entry_point():
    records = "K_DSKA_1.00_X.DSK 1FB007FB00F 9FA0070000F 9FB00BCE3D7CE3DF 90600M7FFF77FFFF :"
    text = records.replace(" ", "\r\n")
    image = read(text, "dsk")
    assert (image, image.cpu) == (Image({0xFB00: 0xCE3D}, {0x600: 0x7FFF}, 0xFB00), "c26")


@pytest.mark.parametrize("header", ["K0000PROGRAM ", "K0007AB", "00002NAME    ", ""])
def test_ti_tagged_headers_bytes_and_continued_records(header):
    text = f"{header}90020*CA*0580000F   0001\nB606080000F   0002\n: closing remark"
    assert read(text, "tagged") == TWO_WORDS


@pytest.mark.parametrize("file_format", ["hex", "srec"])
def test_another_reader_finds_the_raw_bytes(file_format):
    image = Image({address: address ^ 0x1234 for address in range(0x7FF3, 0x8011)}, entry=0x8000)
    other = bincopy.BinFile()
    other.add(written(image, file_format).decode())
    assert other.as_binary(minimum_address=0, padding=b"\0") == written(image, "bin")
    assert other.execution_start_address == 0x10000


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("file_format", ["hex", "srec"])
def test_addresses_may_count_bytes_or_words(file_format, bits):
    other = bincopy.BinFile(word_size_bits=bits)
    other.add_binary(bytes(range(80)), address=0x100 * 16 // bits)
    image = read(other.as_ihex() if file_format == "hex" else other.as_srec(), file_format)
    assert image.program == {0x100 + n: (2 * n << 8) + 2 * n + 1 for n in range(40)}
    assert image.warnings == []


def test_addresses_that_could_be_either_are_said_to_be():
    text = ":04002000CA0560604D\n:00000001FF"
    assert "--addressing" in read(text, "hex").warnings[0]
    assert read(text, "hex", addressing="words") == TWO_WORDS


def test_byte_order():
    image = Image({0: 0xFF80, 1: 0x0102})
    assert written(image, "bin") == b"\xff\x80\x01\x02"
    assert written(image, "bin", byte_order="little") == b"\x80\xff\x02\x01"
    assert read_image(b"\x80\xff\x02\x01", "in", "bin", byte_order="little") == image
    assert "--byte-order little" in read_image(b"\x80\xff\x02\x01", "in", "bin").warnings[0]


@pytest.mark.parametrize("file_format", ["hex", "srec", "tagged", "dsk"])
@given(program=MEMORIES, data=MEMORIES, entry=ADDRESSES)
def test_what_is_written_reads_back_under_any_name(file_format, program, data, entry):
    content, losses = write_image(Image(program, data, entry), "out", file_format)
    kept = data if file_format == "dsk" else {}
    assert detect_format(Path("out.obj"), content) == file_format
    assert read_image(content, "in", file_format) == Image(program, kept, entry)
    assert bool(losses) == (kept != data)


@pytest.mark.parametrize(
    ("text", "file_format", "message"),
    [
        (":04002000CA0560604E\n:00000001FF", "hex", "in:1: .* checksum"),
        (":04002000CA0560604D", "hex", "cut short"),
        (":0100000001FE\n:00000001FF", "hex", "one of its two bytes"),
        (":020000000102FB\n:020000000103FA\n:00000001FF", "hex", "in:2: .* overlaps line 1"),
        (":020000040800F2\n:020000000102FB\n:00000001FF", "hex", "past the 64K"),
        ("S10500000102F7", "srec", "cut short"),
        ("S10500000102F7\nS5030002FA", "srec", "counts 2"),
        ("90020BCA05B606072A66F\n:", "dsk", "checksum"),
        ("90020BCA05B606072A65F\n:", "tagged", "checksum"),
        ("90020BCA05B60", "tagged", "column 11"),
        ("abc", "bin", "odd"),
        ("ab" * 65537, "bin", "limit"),
    ],
    ids=lambda value: value[:16],
)
def test_a_damaged_file_is_refused(text, file_format, message):
    with pytest.raises(Dsp25Error, match=message):
        read(text, file_format)


@pytest.mark.parametrize("file_format", FORMATS)
@given(start=st.integers(0, 90), length=st.integers(0, 30), noise=st.binary(max_size=12))
def test_any_damage_gives_an_image_or_a_message(file_format, start, length, noise):
    content = written(Image({0: 1, 1: 2, 9: 3}, {4: 5}, 9), file_format)
    try:
        image = read_image(content[:start] + noise + content[start + length :], "in", file_format)
    except Dsp25Error as error:
        assert str(error).startswith("in:")
    else:
        assert all(0 <= n <= 0xFFFF for n in (*image.program, *image.program.values()))


def test_a_raw_image_loads_and_starts_at_its_origin(tmp_path):
    path = tmp_path / "kit.bin"
    path.write_bytes(bytes.fromhex("FF80FA00"))
    image = load_program(path, origin=0xFA00)
    assert (image.program, image.entry) == ({0xFA00: 0xFF80, 0xFA01: 0xFA00}, 0xFA00)
    with pytest.raises(Dsp25Error, match="does not fit at FFFFh"):
        load_program(path, origin=0xFFFF)
