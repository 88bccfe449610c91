"""Arithmetic is chosen before placement, and what was saved is kept unless the options object."""

import hashlib
import json
import pickle
from pathlib import Path

import pytest

import dsp25
from codegen.notices import RefusalError
from codegen.options import Options
from tests.compiler.designs import RECURSIVE, TAPPED, compiled, noise, run

SAVED = sorted((Path(__file__).parents[1] / "data" / "saved").glob("*.json"))
SPEECH = Path(__file__).parents[2] / "benchmarks" / "designs" / "speech-bandpass.json"
WORDS = noise(300, 1)


def test_the_words_do_not_depend_on_where_the_data_lies():
    usual = run(compiled(RECURSIVE["elliptic"]), WORDS).output.tolist()
    assert run(compiled(RECURSIVE["elliptic"], data_address=0x3F0), WORDS).output.tolist() == usual


def test_a_budget_holds_for_the_form_that_was_asked_for():
    handler = compiled(RECURSIVE["speech"], emit="interrupt", cycle_budget=100)
    assert 90 < handler.cycles_per_sample <= 100


def test_routines_link_beside_the_users_data(tmp_path):
    designs = {"a": TAPPED["fir-256"], "b": RECURSIVE["hum"], "c": TAPPED["fir-63"]}
    routines = {name: compiled(d, emit="routine", name=name) for name, d in designs.items()}
    main = [" .bss mine,2", " .text", " B main", " .space 30*16", "main LDPK 0"]
    main += [f" CALL {name}_init" for name in routines]
    main += ["again LDPK mine", " IN mine,0", " LAC mine", *(f" CALL {name}" for name in routines)]
    main += [" LDPK mine", " SACL mine+1", " OUT mine+1,1", " B again\n"]
    source = tmp_path / "main.asm"
    source.write_text("\n".join(main) + "".join(r.source for r in routines.values()))
    expected = WORDS
    for routine in routines.values():
        expected = routine.run_model(expected).output
    assert dsp25.run(source, WORDS).output.tolist() == expected.tolist()


def test_routines_at_one_fixed_address_are_refused():
    both = (compiled(TAPPED["fir-63"], emit="routine", name=n, data_address=0x200) for n in "ab")
    with pytest.raises(dsp25.Dsp25Error, match="0200h"):
        dsp25.assemble("".join(routine.source for routine in both))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_released_realisations_keep_their_words(path):
    made = dsp25.generate(path)
    words = b"".join(a.to_bytes(2) + w.to_bytes(2) for a, w in sorted(made.image.program.items()))
    assert hashlib.sha256(words).hexdigest() == json.loads(path.read_text())["words_sha256"]
    assert made.warnings == made.notes == ()


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "routine.json"
    dsp25.generate(SPEECH, min_snr=65, emit="routine", name="band").save_realisation(path)
    return path


@pytest.mark.parametrize("options", [{"scaling": "l1"}, {"min_snr": 50}, {"cycle_budget": 500}])
def test_a_saved_realisation_is_kept_when_it_meets_the_options(saved, options):
    made = dsp25.generate(saved, **options)
    assert made.image.program == dsp25.generate(saved).image.program
    assert made.notes == ()


def test_a_saved_realisation_yields_to_options_that_it_does_not_meet(saved):
    quieter, faster = dsp25.generate(saved, min_snr=73), dsp25.generate(saved, cycle_budget=45)
    assert quieter.predicted_snr_db >= 73 > dsp25.generate(saved).predicted_snr_db
    assert faster.cycles_per_sample <= 45 < dsp25.generate(saved).cycles_per_sample
    assert len(quieter.notes) == len(faster.notes) == 1


def test_a_saved_routine_can_become_a_program(saved):
    program = dsp25.generate(saved, emit="program")
    assert len(dsp25.run(program.image, WORDS).output) == len(WORDS)


def test_results_and_refusals_pickle():
    made = compiled(RECURSIVE["speech"], scaling="none").made
    copy = pickle.loads(pickle.dumps(made))
    assert (copy.source, copy.notices, copy.options) == (made.source, made.notices, made.options)
    with pytest.raises(RefusalError) as refusal:
        compiled(RECURSIVE["speech"], cycle_budget=5)
    notice = pickle.loads(pickle.dumps(refusal.value)).notice
    assert (notice.code, notice.values["budget"]) == ("nothing-fits", 5)


def test_options_are_checked_as_the_flags_are():
    assert Options(structure="DF1", scaling=None, keep_order=False).given == {"structure": "df1"}
    assert Options(scaling="l1") != Options()
    with pytest.raises(dsp25.Dsp25Error, match="True or False"):
        Options(keep_order="no")
