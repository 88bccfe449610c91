"""Results in a notebook, and at Python's prompt."""

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from scipy import signal

import dsp25
from simulator.board import Board
from tests.reports.conftest import SMOOTHER

NOISE = "noise:samples=400"


def test_the_shipped_notebook_runs_and_shows_tables_and_plots(tmp_path):
    (path,) = dsp25.copy_examples(tmp_path, ["tour"]).written
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert {output.output_type for output in outputs} == {"execute_result"}
    shown = [output.data for output in outputs if "text/html" in output.data]
    kinds = [data["text/plain"].split()[0].strip("<:") for data in shown]
    assert kinds == ["Report", "Comparison", "Generated", "RunResult", "Budget"]
    assert all("<table" in data["text/html"] and "<img" in data["text/html"] for data in shown)
    assert float(outputs[-2].data["text/plain"]) < 1


def test_every_repr_is_short_and_a_name_stays_text():
    design = dsp25.make_design(b=signal.firwin(200, 0.2), name="<i>" + "long " * 15)
    generated = dsp25.generate(design)
    results = [
        dsp25.report(design, NOISE),
        dsp25.compare(design, NOISE, structures=["direct"], precision="single"),
        generated,
        dsp25.run(generated, np.zeros(900), profile=True),
        dsp25.budget(cycles=9),
    ]
    others = [design, generated.image, dsp25.load_signal(NOISE), *dsp25.list_examples("fir.asm")]
    assert [text for text in map(repr, results + others) if len(text) > 120] == []
    assert all("<i>" not in result._repr_html_() for result in results[1:])


@pytest.mark.parametrize(
    ("emit", "via"), [("program", None), ("routine", None), ("interrupt", "int0")]
)
def test_run_takes_generated_code_in_every_form(emit, via):
    result = dsp25.run(dsp25.generate(SMOOTHER, emit=emit), [0.5, 0, 0, 0], real_time=via)
    assert result.output.tolist() == [8192, 4096, -2048, 0]


def test_generated_code_runs_on_the_board_that_it_was_made_for():
    generated = dsp25.generate(SMOOTHER, board=Board(program_wait=2))
    assert dsp25.run(generated, np.zeros(9)).cycles_per_sample == generated.cycles_per_sample
