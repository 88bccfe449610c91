"""Names outside ASCII, in generated source."""

import json
import re
import shutil
import subprocess

import pytest

import dsp25
from codegen.names import c_identifier, comment_text, include_guard

NAMES = ["фильтр", "звук", "低通", "高通", "Ω", "ω", "café", "cafe", "cafè", "Tiefpaß 50 Ω"]


def test_no_two_names_share_an_identifier_or_a_guard():
    identifiers = {c_identifier(name) for name in NAMES}
    assert len(identifiers) == len(NAMES)
    assert all(re.fullmatch(r"[a-z][a-z0-9_]*", identifier) for identifier in identifiers)
    alike = [*NAMES, "low pass", "low-pass", "low_pass", "Low_Pass", "x" * 50, "x" * 51]
    assert len({include_guard(name) for name in alike}) == len(alike)


def test_identifiers_stay_readable():
    assert (c_identifier("My filter"), c_identifier("50hz")) == ("my_filter", "filter_50hz")
    assert include_guard("notch") == "NOTCH_H"
    assert c_identifier("Größe øst").startswith("grosse_ost_")
    assert c_identifier("cafe\u0301") == c_identifier("caf\u00e9")


def test_a_comment_cannot_be_left():
    assert comment_text("50 Ω */ x /*/\n\u2028y\u202e ??/ \\") == "50 Ω * / x / * / y ?? /"


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_headers_keep_their_names_and_compile_together(cli, tmp_path):
    names = ["фильтр", "звук", "Ω */ #error"]
    for n, name in enumerate(names):
        (tmp_path / "d.json").write_text(json.dumps({"name": name, "b": [0.5, 0.25]}))
        assert cli("gen", "d.json", "-o", "d.asm", "--export", f"{n}.h").exit_code == 0
        assert name.split()[0] in (tmp_path / f"{n}.h").read_text("utf-8")
        assert dsp25.load_design(tmp_path / f"{n}.h").design.system.b == (0.5, 0.25)
    source = "".join(f'#include "{n}.h"\n' for n in range(len(names)))
    source += "int f(void) { return " + "+".join(f"{c_identifier(n)}_taps[0]" for n in names) + ";}"
    (tmp_path / "all.c").write_text(source)
    subprocess.run(["gcc", "-Wall", "-Werror", "-fsyntax-only", tmp_path / "all.c"], check=True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_assembler_reads_comments_in_any_script(encoding, cli, write):
    text = "* Фильтр 50 Ω\u2028 ZAC\n; 低通 \x85 ZAC “é”\n  LACK 5 ; Tiefpaß 🎵\n"
    source = write(text.encode(encoding), "a.asm")
    assert cli("asm", "a.asm", "-o", "a.bin", "--listing", "a.lst").exit_code == 0
    assert source.with_suffix(".bin").read_bytes() == b"\xca\x05"
    assert "Tiefpaß" in source.with_suffix(".lst").read_text("utf-8")
