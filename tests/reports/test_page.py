"""The HTML page and its plots, and the measurements that only they use."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import signal

from codegen.designs import FilterDesign, Rational
from dsp25.generation import generate
from dsp25.measure.accuracy import nearest_words
from dsp25.measure.bench import Bench
from dsp25.measure.probing import measure_impulse, measure_response, settling_samples
from dsp25.measure.reference import Period, reference_of
from dsp25.render import responses
from dsp25.reports.reporting import report, report_program
from dsp25.signals import default_noise
from simulator.board import Board
from simulator.simulate import simulate
from tests.reports.conftest import SHORT_NOISE, SMOOTHER, SPEECH_BAND

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
AWKWARD_NAME = '<img src=x> & "$x^$" [bold]'
PLOTS = ["response", "phase", "impulse", "poles", "error", "noise", "headroom", "cycles"]

# Added to a copy of the page, to write down what the browser made of it.
INSPECTION = """<script>addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  document.body.textContent = JSON.stringify({
    opening: document.body.innerText.trim().split("\\n")[0],
    subtitle: document.querySelector("header p").textContent,
    drawn: all("img").map(i => i.clientHeight > 50 && i.closest("section").id),
    widths: all("img").map(i => i.naturalWidth),
    sections: all("section").map(section => section.id),
    deadLinks: all("a").filter(a => !document.querySelector(a.getAttribute("href"))).length,
    fetched: performance.getEntriesByType("resource").map(entry => entry.name),
    spill: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    listing: document.querySelector("pre").innerText,
  });
})</script>"""


@pytest.fixture(scope="module")
def result():
    return report(SPEECH_BAND | {"name": AWKWARD_NAME}, SHORT_NOISE)


@pytest.fixture(scope="module")
def page(result):
    return result.to_html()


@pytest.mark.skipif(not (CHROMIUM or os.environ.get("CI")), reason="Chromium is not installed")
def test_chromium_draws_the_page_in_a_narrow_window(result, page, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(page.replace("</body>", f"{INSPECTION}</body>"), encoding="utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=500,900", "--dump-dom"]
    dumped = subprocess.run(
        [CHROMIUM, *flags, path.as_uri()], capture_output=True, text=True, timeout=180, check=True
    )
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dumped.stdout, re.S)[1]))
    assert seen["opening"] == result.verdict
    assert seen["subtitle"].startswith(AWKWARD_NAME)
    assert seen["drawn"] == PLOTS
    # The narrow plots are chosen, whose text a phone hardly shrinks.
    assert all(0 < width < 420 for width in seen["widths"])
    assert seen["sections"][-1] == "listing"
    assert "SACH" in seen["listing"]
    assert (seen["deadLinks"], seen["fetched"], seen["spill"]) == (0, [], 0)


def test_the_page_needs_nothing_else_and_keeps_users_text_as_text(page):
    assert all(
        link.startswith(("data:", "#")) for link in re.findall('(?:src|srcset|href)="(.*?)"', page)
    )
    assert "<script" not in page
    assert "<img src=x>" not in page


def test_users_text_is_not_terminal_markup():
    result = report_program(generate(SMOOTHER).image, [1], design=SMOOTHER | {"name": AWKWARD_NAME})
    assert AWKWARD_NAME in result.to_text(detail=True)


def test_plots_are_written_as_files(cli, design_file):
    name = design_file(SMOOTHER)
    cli("report", name, "-i", SHORT_NOISE, "--plots", "new/plots", "--plot-format", "svg")
    files = list(Path("new/plots").iterdir())
    assert {path.name for path in files} == {f"{name}.svg" for name in PLOTS}
    assert all(ElementTree.parse(path).getroot().tag.endswith("svg") for path in files)


@pytest.mark.parametrize(("design", "samples"), [({"b": [1]}, [0]), ({"fft": 8}, [0] * 64)])
def test_a_page_can_be_made_of_next_to_nothing(design, samples):
    assert "no SNR to measure" in report(design, samples).to_html()


@pytest.mark.parametrize(
    ("b", "a", "up", "down"),
    [
        (*signal.butter(2, 0.3), 1, 1),
        (*signal.butter(2, 0.004), 1, 1),
        (signal.firwin(24, 0.2), [1], 1, 4),
        (signal.firwin(24, 0.3), [1], 3, 2),
    ],
)
def test_the_measured_response_is_freqzs(b, a, up, down):
    design = FilterDesign(Rational(tuple(b), tuple(a)), up=up, down=down)

    def exact_program(words):
        return nearest_words(design.reference(words / 32768))

    measured = measure_response(exact_program, design, settling_samples(design))
    assert len(measured.radians) > 40
    assert measured.response == pytest.approx(signal.freqz(b, a, measured.radians)[1], abs=2e-3)


def test_the_impulse_response_is_scipys_beside_the_programs():
    b, a = [3.0, 1.0], [1, -0.5]
    design = FilterDesign(Rational(tuple(b), tuple(a)))
    bench = Bench(generate({"b": b, "a": a}, min_snr="max").image, Board())
    exact, measured = measure_impulse(bench.output, reference_of(design), 40, 1.0)
    wanted = signal.lfilter(b, a, signal.unit_impulse(len(exact)))
    assert wanted[-1] < 1e-3
    assert exact == pytest.approx(wanted)
    assert measured == pytest.approx(wanted, abs=1e-4)


def test_a_long_filters_phase_is_a_straight_line():
    design = FilterDesign(Rational(tuple(signal.firwin(6001, 0.5))), fs=2)
    figure = Figure()
    responses.phase(responses.curves_of(design, None), 3000, figure)
    hertz, degrees = figure.axes[0].lines[0].get_data()
    assert degrees[hertz < 0.49] == pytest.approx(-180 * 3000 * hertz[hertz < 0.49], abs=1e-3)


def test_the_profile_adds_up_to_the_simulators_count():
    image, words = generate(SPEECH_BAND).image, default_noise(100)
    profile = Bench(image, Board()).profile(words, Period())
    assert sum(profile.values()) == pytest.approx(simulate(image, words).cycles_per_sample)


@pytest.mark.parametrize("structure", ["radix-2-dit", "radix-2-dif"])
def test_the_profile_covers_whole_frames_however_they_are_read(structure):
    image = generate({"fft": 16}, structure=structure).image
    one, two = (simulate(image, np.zeros(32 * frames)).cycles for frames in (1, 2))
    profile = Bench(image, Board()).profile(default_noise(100), Period(32, 16))
    assert sum(profile.values()) == pytest.approx((two - one) / 16)
