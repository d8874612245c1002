import os
import subprocess

import numpy as np
import pytest


@pytest.fixture
def gaussian():
    random = np.random.default_rng(2016)

    def draw(*shape, real=False):
        values = random.standard_normal(shape)
        return values if real else values + 1j * random.standard_normal(shape)

    return draw


@pytest.fixture
def assert_close():
    def check(value, truth, limit):
        assert value.shape == truth.shape
        assert np.linalg.norm(value - truth) <= limit * np.linalg.norm(truth)

    return check


@pytest.fixture
def command():
    return os.environ.get("PPFT3D_COMMAND") or pytest.skip("PPFT3D_COMMAND names no command")


@pytest.fixture
def run(command, tmp_path, monkeypatch):
    """Runs the command in an empty folder, without its notes unless asked for them."""
    monkeypatch.chdir(tmp_path)

    def finished(line, status=0, notes=False, start=()):
        words = [*start, command, *line.split(), *([] if notes else ["--quiet"])]
        outcome = subprocess.run(words, capture_output=True, text=True, check=False)
        assert outcome.returncode == status, outcome.stderr
        return outcome

    return finished
