"""The memory that the command says a job needs, against what the job then takes."""

import re
import subprocess
import sys

import numpy as np
import pytest

import ppft3d

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the estimates need Linux")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("memory")
    volume = ppft3d.shepp_logan(128)
    np.save(path / "volume.npy", volume)
    np.save(path / "samples.npy", ppft3d.ppft3(volume, q=1))
    np.save(path / "sums.npy", ppft3d.radon3(volume, q=1))
    np.save(path / "mask.npy", np.ones((3, 129, 129, 129), bool))
    rod = np.sqrt(np.maximum(0, 1 - np.linspace(-2, 2, 1024) ** 2))
    np.save(path / "sinogram.npy", np.tile(rod, (900, 1)))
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
        "reconstruct sinogram.npy out.npy --angle-range 0 179 --iterations 2",
        "reconstruct sinogram.npy out.npy --angle-range 0 179 --method fbp",
    ],
)
def test_the_estimate_covers_the_peak_and_little_more(line, folder, command):
    def run(*start):
        words = [*start, command, *line.split(), "--threads", "2"]
        return subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)

    refusal = run("sh", "-c", 'ulimit -d 30000; exec "$@"', "sh").stderr
    estimate = 1e6 * int(re.search(r"needs (\d+) MB", refusal)[1])
    peak = int(run(sys.executable, "-c", PEAK).stdout)
    assert peak <= estimate <= 1.25 * peak + 35e6


@pytest.mark.parametrize("extension", ["mrc", "npy", "h5", "tif"])
def test_a_series_streams_under_a_quarter_of_its_output(extension, run):
    rows = np.arange(1, 1025, dtype="f")[:, None] * np.hanning(256).astype("f")
    pictures = np.broadcast_to(rows, (12, 1024, 256))
    np.save("tall.npy", pictures)
    capped = ["sh", "-c", f'ulimit -v {1024 * 256 * 256 * 4 // 4 // 1024}; exec "$@"', "sh"]
    options = "--angle-range 0 165 --method fbp --threads 2"
    run(f"reconstruct tall.npy out.{extension} {options}", start=capped)
    run(f"reconstruct tall.npy last.npy {options} --rows 1023 1023")
    run(f"project out.{extension} sums.npy --angle-range 0 0 --views 1 --threads 2", start=capped)
    assert np.allclose(np.load("sums.npy")[0, -1], np.load("last.npy")[0].sum(0), atol=0.01)


def test_many_threads_fit_under_a_limit_and_the_estimate_can_be_overruled(run):
    def limited(kilobytes):
        return ["sh", "-c", f'ulimit -v {kilobytes}; exec "$@"', "sh"]

    run("roundtrip --phantom 8 --threads 32", start=limited(500_000))
    tight = limited(45_000)
    assert "--ignore-limits" in run("roundtrip --phantom 8 --threads 1", 1, start=tight).stderr
    run("roundtrip --phantom 8 --threads 1 --ignore-limits", start=tight)
