from pathlib import Path

import numpy as np
import pytest

from tests.debugger.sources import DELAY_LINE
from tests.running.sources import write_sources

REAL_TIME = "serial.asm -i in.raw --real-time serial --fs 8000"


@pytest.fixture
def debug(cli):
    """Run a script, with `|` between commands, and return what each command printed."""
    write_sources(Path())

    def session(script, arguments="double.asm -i in.raw"):
        result = cli("debug", *arguments.split(), stdin=script.replace("|", "\n"))
        assert result.exit_code == 0, result.stderr
        replies = result.stdout.split("(dsp25) ")[1:]
        return [" ".join(reply.partition("\n")[2].split()) for reply in replies]

    return session


def test_step_enters_a_call_and_next_runs_through_it(debug):
    assert debug("step 3|step")[1].endswith(
        "=> 0009 double.asm:10 double ZALH x [cycle 7, sample 0]"
    )
    assert debug("step 3|next")[1].endswith(
        "=> 0005 double.asm:7 SACH history [cycle 12, sample 0]"
    )
    assert "ACC=00640000h" in debug("until double|s")[1]
    assert "=> 0005" in debug("until double|finish")[1]


@pytest.mark.parametrize("where", ["double", "9", "0x9", ":10", "double.asm:10", "loop+7"])
def test_breakpoints(debug, where):
    _, first, second, _, last = debug(f"break {where}|continue|c|delete 1|c")
    assert first.startswith("Stopped by 1: break at 0009h, double.asm:10")
    assert second.endswith("[cycle 23, sample 1]")
    assert last.startswith("The program has ended: the input is used up.")


def test_a_breakpoint_in_a_macro_stops_in_every_expansion(debug):
    Path("twice.asm").write_text("up .macro\n ADDK 1\n .endm\n ZAC\n up\n NOP\n up\n IDLE")
    made, first, second = debug("break :2|c|c", "twice.asm")
    assert made == "1: break at 0001h and 1 more, twice.asm:2"
    assert ("=> 0001" in first, "=> 0003" in second) == (True, True)


def test_an_unmarked_comment_is_not_shown_as_operands(debug):
    Path("old.asm").write_text(" AORG 0\n ZAC   CLEAR IT\n ADDK >10   THEN COUNT\n IDLE")
    assert "ZAC 1 => 0001 old.asm:3 ADDK >10 [cycle 1]" in debug("step", "old.asm")[0]


@pytest.mark.parametrize(
    ("condition", "sample"), [("x < 0", 1), ("x>0.5", 2), ("sample == 4", 4), ("OV != 0", 3)]
)
def test_conditions(debug, condition, sample):
    assert debug(f"break double if {condition}|c")[1].endswith(f"sample {sample}]")


def test_watchpoints(debug):
    written = debug("watch history|c|c")[2]
    assert "history written at double.asm:7: SACH history was 00C8h 200" in written
    assert "now FE70h -400" in written
    assert "x read at double.asm:10" in debug("rwatch x|c")[1]
    assert "OV changed at double.asm:11: ADDH x was 0 now 1" in debug("watch ov|c")[1]


def test_stop_on_each_overflow_and_go_back_to_see_why(debug):
    _, first, second, _, acc = debug("break overflow|c|c|back|print ACC")
    assert first.startswith("Stopped by 1: overflow at double.asm:11: ADDH x")
    assert second.endswith("sample 3]")
    assert acc == "ACC B1E00000h -1310720000 -0.61035156250 Q31"


def test_stop_on_a_warning(debug):
    Path("stray.asm").write_text(" NOP\n SACL 10h\n NOP\n IDLE\n")
    reply = debug("break warning|c", "stray.asm")[1]
    assert reply.startswith("Stopped by 1: warning at stray.asm:2")
    assert "reserved" in reply


def test_going_back_takes_back_input_and_output(debug):
    replies = debug("c|back 9|output|back 1000|c", "double.asm -i in.raw -o out.raw")
    assert replies[1].endswith("B loop [cycle 63, sample 3]")
    assert replies[2].startswith("Words written to port 1: 4")
    assert replies[3].startswith("This is the start.")
    assert np.fromfile("out.raw", "<i2").tolist() == [200, -400, 32767, -32768, 10]


def test_reverse_continue_finds_the_last_write(debug):
    replies = debug("c|watch history if history < 0|rc|rc|rc")
    assert [reply[-9:] for reply in replies[2:4]] == ["sample 3]", "sample 1]"]
    assert replies[4].startswith("This is the start.")


def test_a_change_by_hand_lasts_until_going_back_past_it(debug):
    replies = debug("until double|set x = 0.25|step 2|back 2|p x|back|p x|restart|p x")
    assert "ACC=40000000h" in replies[2]
    assert ["2000h" in replies[4], "0064h" in replies[6], "0000h" in replies[8]] == [True] * 3


def test_formats(debug):
    replies = debug("set history+1 -1.5 q12|x history q12|set ACC 0.25|regs q30|p $arp|p *ar1 1")
    assert replies[1].endswith("history+1 E800h -6144 -1.50000 Q12")
    assert replies[3].startswith("ACC 20000000h 536870912 0.50000000000 Q30")
    assert "SXM=1" in replies[3]
    assert replies[4] == "ARP 0"
    assert replies[5].startswith("data 0000h DRR")


def test_a_symbol_may_share_a_registers_name(debug):
    Path("t.asm").write_text("T .set 60h\n LACK 9\n SACL T\n IDLE\n")
    _, symbol, register = debug("c|p T|p $T", "t.asm")
    assert (symbol.split()[3], register.split()[1]) == ("0009h", "0000h")


def test_print_says_where_b0_is(debug):
    Path("fir.asm").write_text(DELAY_LINE)
    early, _, moved, external, table, plain = debug(
        "p program:0FF01h|until sample|p 201h|p 0FF01h|p program:0FF01h|p line 1", "fir.asm"
    )
    assert early.endswith("Until CNFP, block B0 is data: print data:0201h")
    assert "Since CNFP it is program memory at FF01h" in moved
    assert "This is external data memory" in external
    assert external.endswith("print program:0FF01h")
    assert table.startswith("program FF01h 2000h")
    assert "this is block B0" in table
    assert plain.endswith("Q15")


def test_a_macd_step_shows_the_writes_that_changed_something(debug):
    Path("fir.asm").write_text(DELAY_LINE)
    reply = debug("until shift|step", "fir.asm -i in.raw")[1]
    assert ("[line+1]=0064h" in reply, reply.count("[line")) == (True, 1)


def test_a_label_does_not_hide_a_counter_from_a_condition(debug):
    Path("fir.asm").write_text(DELAY_LINE)
    assert debug("break shift if sample == 2|c", "fir.asm -i in.raw")[1].endswith("sample 2]")


def test_list_stack_info_and_help(debug):
    replies = debug("b double|c|stack|list|info|help|quit|step")
    assert replies[2] == "#0 0005h double.asm:7 in loop"
    assert "SACH history ; the result" in replies[3]
    assert "=> 0009" in replies[3]
    assert replies[4] == "1: break at 0009h, double.asm:10"
    assert "reverse-continue" in replies[5]
    assert len(replies) == 7


def test_interrupts(debug):
    assert "Stopped by 1: RINT => 001A" in debug("break interrupt|c", REAL_TIME)[1]
    # The instruction after IDLE is reached when the handler returns, not when the wait starts.
    replies = debug("break wait+1|c|c|output", REAL_TIME)
    assert replies[3].startswith("Words written to port 1: 2")
    assert "(interrupt RINT)" in debug("until wait|interrupt rint|step 2", "serial.asm")[2]


def test_next_runs_through_a_handler(debug):
    replies = debug("until wait|next 2|output", REAL_TIME)
    assert "B wait [" in replies[1]
    assert replies[2].startswith("Words written to port 1: 1")


def test_an_endless_loop_gives_control_back(debug):
    assert "10,000,000 cycles without taking input" in debug("c", "runaway.asm")[0]


def test_an_image_is_shown_disassembled(debug):
    Path("echo.bin").write_bytes(bytes.fromhex("8060 E160 FF80 0000"))
    assert "=> 0001 OUT" in debug("step", "echo.bin -i in.raw")[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_script_saved_on_windows(cli, encoding):
    write_sources(Path())
    script = "# set up\r\n\r\nSTEP  ; once\r\nprint OVM\r\n".encode(encoding)
    assert cli("debug", "double.asm", stdin=script).stdout.endswith("OVM  1\n")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("stpe", "Did you mean 'step'"),
        ("step -1", "not a count"),
        ("step 1 2", "step [N]"),
        ("step if x < 0", "step [N]"),
        ("break", "break WHERE"),
        ("break x", "data memory"),
        ("break :99", "no instruction at or after line 99"),
        ("break loop if x", "not a condition"),
        ("print histroy", "Did you mean 'history'"),
        ("print x q99", "q0 to q32"),
        ("set x 1.5", "outside Q15"),
        ("set x 70000", "-32768 to 65535"),
        ("set OVM 2", "0 to 1"),
        ("set cycles 0", "cannot be set"),
        ("delete 4", "no breakpoint 4"),
        ("finish", "stack is empty"),
        ("interrupt NMI", "INT0"),
        ("output 16", "no port 16"),
    ],
)
def test_a_script_stops_at_an_error_and_keeps_existing_output(cli, line, cause):
    write_sources(Path())
    Path("out.raw").write_bytes(b"kept")
    result = cli("debug", "double.asm", "-o", "out.raw", stdin=f"step\n{line}\nregs\n")
    assert result.exit_code == 1
    assert result.stderr.startswith("standard input:2: ")
    assert cause in result.stderr
    assert Path("out.raw").read_bytes() == b"kept"
