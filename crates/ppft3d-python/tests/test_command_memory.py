"""The memory that the command says a job needs, against what the job then takes."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

import ppft3d

COMMAND = os.environ.get("PPFT3D_COMMAND")
pytestmark = pytest.mark.skipif(
    not COMMAND or sys.platform != "linux", reason="needs PPFT3D_COMMAND and Linux"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("memory")
    volume = ppft3d.shepp_logan(128)
    np.save(path / "volume.npy", volume)
    np.save(path / "samples.npy", ppft3d.ppft3(volume, q=1))
    np.save(path / "sums.npy", ppft3d.radon3(volume, q=1))
    np.save(path / "mask.npy", np.ones((3, 129, 129, 129), bool))
    return path


# A small process starts the command, since a child's peak begins at the size of its parent.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], capture_output=True)
print(1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
FIT = "--method least-squares --max-iterations 2"


@pytest.mark.parametrize(
    "line",
    [
        "forward volume.npy out.npy --half",
        "forward volume.npy out.npz --q 1",
        "radon volume.npy out.npy --q 1",
        "adjoint samples.npy out.npy",
        "inverse samples.npy out.npy",
        "inverse samples.npy out.npy --method toeplitz-nufft",
        f"inverse samples.npy out.npy {FIT}",
        f"inverse samples.npy out.npy {FIT} --mask mask.npy",
        "iradon sums.npy out.npy",
        "roundtrip volume.npy",
    ],
)
def test_the_estimate_covers_the_peak_and_little_more(line, folder):
    def run(*start):
        words = [*start, COMMAND, *line.split(), "--threads", "2"]
        return subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)

    refusal = run("sh", "-c", 'ulimit -d 30000; exec "$@"', "sh").stderr
    estimate = 1e6 * int(re.search(r"needs (\d+) MB", refusal)[1])
    peak = int(run(sys.executable, "-c", PEAK).stdout)
    assert peak <= estimate <= 1.25 * peak + 35e6
