"""The three forms of output, and the text itself."""

from dataclasses import replace

import pytest

from assembler.assemble import assemble_text
from codegen.compile import as_program
from simulator.board import Board
from tests.compiler.designs import RECURSIVE, TAPPED, compiled, dirty_machine, noise, outputs

WORDS = noise(100, 1)
CALLER = """
        .org 0
        B    main
        .org 20h
main    CALL low_init
        CALL band_init
again   LDPK 0
        IN   60h,0
        ZALS 60h
        RSXM
        SPM  2
        LARP AR6
        CALL low
        CALL band
        LDPK 0
        SACL 60h
        OUT  60h,1
        B    again
"""


def test_two_routines_share_a_program():
    low = compiled(TAPPED["fir-63"], emit="routine", name="low")
    band = compiled(RECURSIVE["speech"], emit="routine", name="band")
    machine = dirty_machine(CALLER + low.source + band.source, Board())
    expected = band.run_model(low.run_model(WORDS).output).output
    assert outputs(machine, WORDS).tolist() == expected.tolist()
    assert machine.cycles_per_sample == low.cycles_per_sample + band.cycles_per_sample + 14


@pytest.mark.parametrize("design", [TAPPED["fir-63"], RECURSIVE["equaliser"]], ids=["fir", "iir"])
def test_the_interrupt_handler_filters_and_restores_the_registers(design):
    filter_ = compiled(design, emit="interrupt")
    setting = "\n".join(
        f" {line}"
        for line in ("LALK -1234,13", "LT 60h", "MPYK -3001", "SPM 1", "RSXM", "LARP AR4", "EINT")
    )
    source = filter_.source.replace(" EINT", setting, 1)
    quiet, busy = dirty_machine(source, Board()), dirty_machine(source, Board())
    quiet.run()
    busy.clock_input(8000, "int0")
    assert outputs(busy, WORDS).tolist() == filter_.run_model(WORDS).output.tolist()
    assert busy.missed_samples == 0
    assert busy.busy_cycles_per_sample == pytest.approx(filter_.cycles_per_sample, abs=3)

    interrupted = dirty_machine(source, Board())
    interrupted.ports.feed(0, [WORDS])
    interrupted.run()
    interrupted.request_interrupt("INT0")
    interrupted.run()
    assert interrupted.samples_out == 1
    for register in ("ACC", "P", "T", "AR0", "AR1", "ARP", "DP", "PM", "SXM", "OVM", "C", "OV"):
        assert interrupted[register] == quiet[register], register


def test_a_routine_can_be_measured_as_a_program():
    routine = compiled(TAPPED["fir-63"], emit="routine")
    machine = dirty_machine(as_program(routine.made).source, Board())
    assert outputs(machine, WORDS).tolist() == routine.run_model(WORDS).output.tolist()


def test_a_name_cannot_break_out_of_its_comment():
    design = replace(TAPPED["fir-63"], name="a\n IDLE\r\x0c\u2028 IDLE")
    plain, named = compiled(TAPPED["fir-63"]), compiled(design, command="gen\n IDLE")
    assert assemble_text(named.source) == assemble_text(plain.source)


def test_lines_and_memory_describe_the_source():
    filter_ = compiled(RECURSIVE["speech"], structure="df1", error_feedback=False, min_snr=40)
    image = assemble_text(filter_.source)
    lines = filter_.source.splitlines()
    nodes = filter_.listing.line_nodes
    stores = {node: lines[n - 1] for n, node in nodes.items() if "SACH" in lines[n - 1]}
    assert [line.split()[1].split(",")[0] for line in stores.values()] == list(stores)
    assert filter_.memory.program_words == max(image.program) + 1
    assert {n: lines[at - 1] for n, at in filter_.listing.store_lines.items()} == stores
