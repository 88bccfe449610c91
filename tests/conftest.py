import os

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from dsp25.cli import main

os.environ["DSP25_CACHE_DIR"] = ""  # no test, or command that it starts, touches the user's cache

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run `dsp25 ARGUMENTS` in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, stdin=None):
        words = [str(argument) for argument in arguments]
        return CliRunner().invoke(
            main, words, input=stdin, catch_exceptions=False, prog_name="dsp25"
        )

    return invoke
