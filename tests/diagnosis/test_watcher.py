"""Each mutant has one mistake, and must get that one finding, at its line, with its remedy."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import dsp25
from dsp25.cli import main
from tests.diagnosis.specimens import (
    BIQUAD,
    CASCADE,
    FLAG,
    HANDLER,
    LOOP,
    MACD,
    POLLED,
    UNUSUAL,
    Specimen,
)
from tests.programs.harness import FOLDER, noise

NOISE = noise(40)
AT_MACD = "MACD 0FF00h,*- => MACD 0FF00h,*- @"
AT_IN = "IN XN,0 => IN XN,0 @"
WAITING = ("main: LAC COUNT => main: IDLE| LAC COUNT",)
POLLING = ("main: LAC COUNT => main: LAC COUNT| BNZ main",)
NO_STATUS = ("LST1 61h => NOP", "LST 60h => NOP")

MUTANTS = [
    (MACD, ["CNFP => NOP", AT_MACD], "Put CNFP"),
    (MACD, ["CNFP => NOP", "MACD 0FF00h,*- => MACD 200h,*- @"], "program address, 0FF00h"),
    (MACD, ["MACD 0FF00h,*- => MACD 5000h,*- @"], "nothing is loaded"),
    (MACD, ["BLKP taps,*+ => NOP", AT_MACD], "with BLKP"),
    (MACD, ["RPTK 4 => RPTK 3", AT_MACD], "takes 5 words, and only 4"),
    (MACD, ["BLKP taps,*+ => BLKP 700h,*+ @"], "nothing is loaded"),
    (MACD, ["BLKP taps,*+ => NOP", "taps: => .org 0FF00h\ntaps:", AT_MACD], "Leave out CNFP"),
    (MACD, ["CNFP => NOP", "SPM 1 => SPM 1| CNFP", "taps,*+ => taps,*+ @"], "before CNFP"),
    (MACD, ["LDPK 6 => NOP", AT_IN], "LDPK 6"),
    (MACD, ["LDPK 6 => LDPK 4", AT_IN], "LDPK 6"),
    (MACD, ["LDPK 6 => LDPK 7", AT_IN], "LDPK 6"),
    (MACD, ["LDPK 6 => LDPK 2", AT_IN], "LDPK 6"),
    (MACD, ["LARP AR1 => NOP", "taps,*+ => taps,*+ @"], "LARP AR1"),
    (MACD, ["LARP AR1 => LARP AR2", "taps,*+ => taps,*+ @"], "choose AR1 with LARP"),
    (MACD, ["LRLK AR1,200h => NOP", "taps,*+ => taps,*+ @"], "LRLK AR1"),
    (MACD, ["300h => 400h", "301h => 401h", "LDPK 6 => LDPK 8", AT_MACD], "on-chip RAM"),
    (MACD, ["300h => 380h", "301h => 3FDh", "LDPK 6 => LDPK 7", AT_MACD], "on-chip RAM"),
    (MACD, ["XN+N-1 => XN", "0FF00h,*- => 0FF00h,*+ @"], "oldest sample"),
    (MACD, ["APAC => NOP", "SACH Y => SACH Y @"], "APAC"),
    (MACD, ["APAC| SACH Y => SACH Y @| APAC"], "APAC"),
    (MACD, ["MPYK 0 => NOP", AT_MACD], "MPYK 0"),
    (MACD, ["MPYK 0 => NOP", "SOVM => SOVM| MPYK 0", AT_MACD], "MPYK 0"),
    (MACD, ["SACL *+ => NOP", AT_MACD], "delay line is never cleared"),
    (MACD, ["LACK 0 => NOP", "SACL *+ => SACL *+ @"], "ZAC"),
    (MACD, ["B loop => CALL loop @"], "stack overflow"),
    (LOOP, ["LDPK 7 => NOP", "IN X,0 => IN X,0 @"], "LDPK"),
    (LOOP, ["LDPK 7 => LDPK 6", "IN X,0 => IN X,0 @"], "LDPK 7"),
    (LOOP, ["APAC => NOP", "SACH Y,1 => SACH Y,1 @"], "APAC"),
    (LOOP, ["MPYK 0 => NOP", "LTD *-,2 => LTD *-,2 @"], "MPYK 0"),
    (LOOP, ["LARK 3,4 => NOP", "tap,*-,1 => tap,*,1 @"], "LARK AR3"),
    (LOOP, ["BLKP taps,*+ => NOP", "MPY *-,3 => MPY *-,3 @"], "0210h to 0214h"),
    (LOOP, ["LDPK 7 => LDPK 9", "380h => 480h", "384h => 484h", "*-,2 => *-,2 @"], "on-chip"),
    (BIQUAD, ["APAC => NOP", "SACH Y1 => SACH Y1 @"], "APAC"),
    (BIQUAD, ["LTA Y2 => LT Y2", "MPY C+0 => MPY C+0 @"], "LTA"),
    (BIQUAD, ["LT X2 => LTA X2 @"], "start with LT"),
    (BIQUAD, ["ZAC => NOP", "LTD X1 => LTD X1 @"], "ZAC"),
    (BIQUAD, ["LT X2 => NOP", "MPY C+2 => MPY C+2 @"], "with LT"),
    (BIQUAD, ["RPTK 9 => RPTK 8", "MPY C+4 => MPY C+4 @"], "C+4"),
    (BIQUAD, ["LDPK X0 => NOP", "IN X0,0 => IN X0,0 @"], "LDPK"),
    (CASCADE, ["LDPK 0 => NOP", "IN X,0 => IN X,0 @"], "LDPK"),
    (CASCADE, ["LT V+1| DMOV V+1 => LTD V+1 @"], "MPYK 0"),
    (CASCADE, ["RPTK 7 => RPTK 4", "LTA V+1 => LTA V+1 @"], "0065h to 0066h"),
    (HANDLER, ["ZALS 63h => NOP", "ADDH 62h => NOP", "LAC *,15 => LAC *,15 @"], "changes ACC"),
    (HANDLER, ["LAR 2,65h => NOP", "LARK 2,64h => LARK 2,64h @"], "AR2 with SAR"),
    (HANDLER, [*NO_STATUS, "0 ; handler => 0 @"], "ST0 with SST"),
    (HANDLER, [*NO_STATUS, *WAITING, "0 ; handler => 0 @"], "changes DP"),
    (HANDLER, ["SACH 64h => SACH 64h| MPYK 0 @"], "changes P"),
    (HANDLER, [*POLLING, "ZALS 63h => NOP", "LAC *,15 => LAC *,15 @"], "changes ACC"),
    (HANDLER, ["EINT ; again => NOP", "RET => RET @", "B main => B $"], "Put EINT"),
    (HANDLER, ["SACL 4 => NOP", "EINT\nmain: => EINT @\nmain: B $|"], "IMR"),
    (MACD, ["loop: IN XN,0| LRLK AR1,XN+N-1 => LRLK AR1,XN+N-1|loop: IN XN,0", AT_MACD], "loop"),
    (POLLED, ["LDPK X => NOP", "IN X,0 => IN X,0 @"], "LDPK"),
    (POLLED, ["MPYK 0 => NOP", "taps,*- => taps,*- @"], "MPYK 0"),
    (POLLED, ["APAC => NOP", "SACH Y,1 => SACH Y,1 @"], "APAC"),
    (FLAG, ["wait: LDPK 0 => wait: NOP", "LAC FLAG => LAC FLAG @"], "LDPK 0"),
    (FLAG, ["ZALH 71h => NOP", "LACK 1 => LACK 1 @"], "changes ACC"),
    (FLAG, ["SPAC => NOP", "SACH S1 => SACH S1 @"], "never added"),
]

CORRECT = [
    MACD,
    LOOP,
    BIQUAD,
    CASCADE,
    POLLED,
    FLAG,
    *UNUSUAL.values(),
    HANDLER,
    HANDLER.with_(*WAITING),
    HANDLER.with_(*POLLING),
    # The main program keeps nothing in ACC while it sleeps.
    HANDLER.with_(*WAITING, "ZALS 63h => NOP", "ADDH 62h => NOP"),
    # The table stays in program memory.
    MACD.with_("CNFP => NOP", "0FF00h => taps"),
    # A sixth pass in place of APAC: it reads a word that is not set, whose product is not used.
    MACD.with_("RPTK N-1 => RPTK N", "APAC => NOP"),
    # The copy runs past the table, into words that nothing uses.
    MACD.with_("RPTK 4 => RPTK 20"),
    # P is cleared at the end of the loop, and once before it.
    MACD.with_("MPYK 0 => NOP", "SOVM => SOVM| MPYK 0", "B loop => MPYK 0| B loop"),
    # A stale product goes into a sum that is thrown away.
    BIQUAD.with_("ZAC| LT X2 => LTA X2| ZAC"),
    # An unset word is masked off, or cancels itself.
    MACD.with_("ZAC => LAC 370h| ANDK 0"),
    MACD.with_("ZAC => LAC 370h| SUB 370h"),
    # One routine serves two pages.
    Specimen(
        "X .set 300h\nl: LDPK 6\n CALL f\n LDPK 7\n CALL f\n B l\nf: IN X,0\n OUT X,1\n RET", {}
    ),
]


def warnings_of(specimen, samples=NOISE, image=None):
    fs = specimen.design.get("fs")
    program = image or specimen.image
    options = {"fs": fs, "real_time": specimen.real_time, "cycles": 200_000}
    return dsp25.run(program, samples, **options).warnings


def mistakes_of(specimen, **options):
    return [text for text in warnings_of(specimen, **options) if text.startswith("p")]


@pytest.mark.parametrize(("specimen", "edits", "remedy"), MUTANTS)
def test_a_mistake_gets_one_warning_with_its_line_and_remedy(specimen, edits, remedy):
    mutant = specimen.with_(*edits)
    (warning,) = mistakes_of(mutant)
    assert warning.startswith(f"p.asm:{mutant.marked_line}: ")
    assert remedy in warning


@pytest.mark.parametrize(("specimen", "edits", "remedy"), MUTANTS[::2])
def test_an_image_with_no_source_gets_one_warning_too(specimen, edits, remedy):
    mutant = specimen.with_(*edits)
    bare = dsp25.Image(mutant.image.program)
    (warning,) = mistakes_of(mutant, image=bare)
    assert warning.startswith("program address ")
    assert remedy in warning or (remedy in ("C+4", "LDPK 6") and "LDPK 6" not in mutant.source)


@pytest.mark.parametrize("specimen", CORRECT)
def test_a_correct_program_gets_none(specimen):
    assert warnings_of(specimen) == ()
    assert warnings_of(specimen, image=dsp25.Image(specimen.image.program)) == ()


@pytest.mark.parametrize("samples", [np.zeros(50, int), np.r_[np.zeros(5000, int), NOISE]])
def test_opening_silence_hides_nothing(samples):
    assert "CNFP" in warnings_of(MACD.with_("CNFP => NOP"), samples)[0]


def test_overflow_with_no_mode_set_is_found_however_late():
    unset = MACD.with_("SOVM => NOP", "0.25, 0.40 => 0.9, 0.9")
    assert warnings_of(unset) == ()
    (warning,) = warnings_of(unset, np.r_[noise(500), np.full(5, 32000)])
    assert "SOVM" in warning


def test_a_handler_is_waited_for_however_long_the_main_program_is_busy():
    slow = HANDLER.with_("ZALS 63h => NOP")._replace(design={"fs": 1000})
    (warning,) = warnings_of(slow, NOISE[:3])
    assert "changes ACC" in warning


def test_a_table_in_shared_ram_can_be_read_as_data():
    image = dsp25.assemble(" LRLK 1,t\n LARP 1\n OUT *+,1\n OUT *,1\n B $\n .org 900h\nt .word 7,0")
    result = dsp25.run(image, board=dsp25.Board(shared_ram=(0x800, 0xFFF)))
    assert (result.output.tolist(), result.warnings) == ([7, 0], ())


def test_a_result_left_in_memory_counts_as_output():
    (warning,) = dsp25.run(dsp25.assemble(" LDPK 6\n LAC 0\n SACL 1\n IDLE")).warnings
    assert "reads 0300h" in warning


@pytest.mark.parametrize("origin", ["", " .org 900h\n"])
def test_a_table_read_as_data_is_said_to_be_in_program_memory(origin):
    source = f" LRLK 1,level\n LARP 1\n OUT *,1\n NOP\n B $\n{origin}level .word 4321"
    (warning,) = dsp25.run(dsp25.assemble(source)).warnings
    assert "table level is at that address in program memory" in warning


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.asm")), ids=lambda path: path.stem)
def test_no_shipped_program_gets_a_warning(path, tmp_path):
    source = path.read_text()
    if path.stem == "heart_rate":
        routine = dsp25.generate(BIQUAD.design, emit="routine", name="ecg", structure="df1")
        (tmp_path / "ecg_filter.asm").write_text(routine.source)
    result = dsp25.run(
        dsp25.assemble(source, include_dirs=[FOLDER, tmp_path]),
        noise(400) if "IN " in source or "DRR" in source or ".inc" in source else None,
        inputs={2: noise(400, seed=2)},
        fs=8000,
        real_time="serial" if "serial" in path.stem else None,
        cycles=8000,
    )
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("design", "options"),
    [
        (MACD.design, {"structure": "direct", "emit": "interrupt"}),
        (MACD.design, {"structure": "transposed", "precision": "double"}),
        (CASCADE.design, {"structure": "df2t", "precision": "single", "emit": "interrupt"}),
        (CASCADE.design, {"structure": "lattice", "precision": "single"}),
    ],
)
def test_generated_code_gets_none(design, options):
    via = "int0" if "emit" in options else None
    assert (
        warnings_of(Specimen("", {"fs": 8000}, via), image=dsp25.generate(design, **options).image)
        == ()
    )


@pytest.mark.parametrize("path", sorted(FOLDER.glob("designs/*.toml")), ids=lambda path: path.stem)
def test_no_shipped_design_gets_a_warning(path):
    image = dsp25.generate(path).image
    result = dsp25.run(image, noise(600), cycles=10_000, engine="interpreter")
    assert result.warnings == ()


def test_the_command_prints_a_cause_once_though_the_assembler_saw_it_too(tmp_path):
    path = tmp_path / "page.asm"
    path.write_text(MACD.with_("LDPK 6 => LDPK 4").source)
    result = CliRunner().invoke(main, ["run", str(path), "-i", "noise:samples=30"])
    assert result.exit_code == 0
    assert result.stderr.count("warning") == result.stderr.count("LDPK 6") == 1


def test_a_random_start_shows_only_in_a_program_that_relies_on_zeros(tmp_path):
    def output(specimen, seed):
        board = replace(dsp25.Board(), random_state=seed)
        return dsp25.run(specimen.image, NOISE, board=board).output.tolist()

    uncleared = MACD.with_("SACL *+ => NOP")
    assert output(MACD, 1) == output(MACD, None) == output(uncleared, None)
    assert output(uncleared, 1) == output(uncleared, 1) != output(uncleared, 2)
    assert output(uncleared, 1)[4:] == output(MACD, None)[4:]

    Path(path := tmp_path / "p.asm").write_text(uncleared.source)
    arguments = ["run", str(path), "-i", "impulse:samples=5", "-o", "-"]
    plain, seeded = (
        CliRunner().invoke(main, arguments + more) for more in ([], ["--random-state", "1"])
    )
    assert plain.stdout != seeded.stdout
    assert seeded.exit_code == 0


def test_a_random_start_leaves_alone_what_reset_defines():
    states = [
        dsp25.Simulator(MACD.image, board=dsp25.Board(random_state=seed)).registers
        for seed in range(12)
    ]
    varied = {name for name in states[0] if len({state[name] for state in states}) > 1}
    undefined = {"ACC", "P", "T", "ARP", "ARB", "DP", "OVM", "TC", "ST0", "ST1"}
    assert varied == undefined | {f"{name}{n}" for name in ("AR", "STK") for n in range(8)}
    with pytest.raises(dsp25.Dsp25Error, match="seed"):
        dsp25.Board(random_state=-1)
