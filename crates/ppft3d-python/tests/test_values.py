"""The results, against the defining sum, dense least squares and ppft-py."""

import itertools
import runpy
import sys
import warnings
from pathlib import Path

import mrcfile
import numpy as np
import ppftpy
import pytest
import scipy.sparse.linalg

import ppft3d


def dense(n, q):
    """The transform as a matrix, with each phase reduced in integers."""
    h, m = n // 2, q * n + 1
    slopes = range(-h, h + 1)
    points = [
        np.insert([-2 * down * k, -2 * across * k], sector, n * k)
        for sector, k, down, across in itertools.product(
            range(3), range(-q * h, q * h + 1), slopes, slopes
        )
    ]
    voxels = np.array(list(itertools.product(range(-h, h), repeat=3)))
    turns = (np.array(points) @ voxels.T + h * m) % (n * m) - h * m
    return np.exp(-2j * np.pi * turns / (n * m)), np.array(points) / n


@pytest.mark.parametrize(("n", "q"), [(2, 1), (4, 3), (6, 2)])
def test_the_defining_sum(n, q, gaussian, assert_close):
    (matrix, points), volume = dense(n, q), gaussian(n, n, n)
    samples = (matrix @ volume.ravel()).reshape(3, q * n + 1, n + 1, n + 1)
    assert_close(ppft3d.ppft3(volume, q=q), samples, 1e-15)
    assert_close(ppft3d.ippft3(samples), volume, 1.5e-15)
    assert_close(ppft3d.ippft3(samples, method="toeplitz-nufft"), volume, 5e-15)
    assert_close(ppft3d.adjoint(samples).ravel(), matrix.conj().T @ samples.ravel(), 2e-15)
    assert_close(ppft3d.grid_points(n, q).reshape(-1, 3), points, 1e-16)
    sums = np.fft.fftshift(np.fft.ifft(np.fft.ifftshift(samples, 1), axis=1), 1)
    assert_close(ppft3d.radon3(volume, q=q), sums, 1e-15)
    assert_close(ppft3d.iradon3(sums), volume, 2e-15)


@pytest.mark.parametrize("batch", [(), (1,), (3,)])
def test_ppft_py_agrees(batch, gaussian, assert_close):
    volume = gaussian(*batch, 8, 8, 8)
    assert_close(ppft3d.ppft3(volume), ppftpy.ppft3(volume), 1e-14)
    modes = {"vectorized": True, "scipy_fft": True}
    assert_close(ppft3d.ppft3(volume, **modes), ppftpy.ppft3(volume, **modes), 1e-14)
    assert_close(ppft3d.rppft3(volume.real, **modes), ppftpy.rppft3(volume.real), 1e-14)
    assert_close(ppft3d.irppft3(ppftpy.rppft3(volume.real)), volume.real, 1e-14)


@pytest.mark.parametrize("module", [ppft3d, ppftpy])
def test_ppft_py_raises_the_same(module):
    for shape in [(4, 4), (3, 3, 3), (4, 4, 6), (2, 4, 4, 2)]:
        with pytest.raises(ValueError, match=r"side|shape|even|matri"):
            module.ppft3(np.zeros(shape))
    with pytest.raises(TypeError):
        module.rppft3(np.zeros((2, 2, 2), complex))


def test_least_squares_finds_the_dense_minimum(gaussian, assert_close):
    samples, matrix = gaussian(3, 13, 5, 5), dense(4, 3)[0]
    weights, mask = abs(gaussian(13, 1, 1)), gaussian(3, 13, 5, 5, real=True) > -0.5
    weighted = matrix.conj().T * (weights * mask).ravel()
    expected = np.linalg.solve(weighted @ matrix + 2 * np.eye(64), weighted @ samples.ravel())
    holed = np.where(mask, samples, np.nan)
    result = ppft3d.lstsq(
        holed, mask=mask, weights=weights, damping=2, tolerance=1e-14, max_iterations=300
    )
    assert result.converged
    assert_close(result.volume.ravel(), expected, 2e-13)
    assert not ppft3d.lstsq(holed, mask=mask, max_iterations=1).converged
    with pytest.raises(ValueError, match="not all finite"):
        ppft3d.lstsq(holed)


def test_radon_of_a_real_batch(gaussian, assert_close):
    volumes = gaussian(2, 6, 6, 6, real=True)
    sums = ppft3d.radon3(volumes)
    assert sums.dtype == np.float64
    assert_close(sums[:, 1, 6:12, 3, 3], volumes.sum((1, 3)), 2e-15)
    assert_close(ppft3d.iradon3(sums, method="least-squares"), volumes, 3e-12)
    assert np.vdot(volumes, ppft3d.back_project(sums)) == pytest.approx(
        np.vdot(sums, sums), rel=1e-14
    )
    with pytest.warns(RuntimeWarning, match="after 1 iterations"):
        ppft3d.iradon3(sums, method="least-squares", max_iterations=1)
    with pytest.raises(TypeError, match="damping"):
        ppft3d.iradon3(sums, damping=1)


def test_scipy_solves_with_the_operator(gaussian, assert_close):
    volume, operator = gaussian(64), ppft3d.Plan(4).as_linear_operator()
    found = scipy.sparse.linalg.lsqr(operator, dense(4, 3)[0] @ volume, atol=1e-14, btol=1e-14)[0]
    assert_close(found, volume, 1e-12)


def test_padding(gaussian):
    volume = gaussian(3, 5, 4)
    cube = ppft3d.pad_to_cube(volume)
    assert cube[3, 3, 3] == volume[1, 2, 2]
    assert np.array_equal(ppft3d.crop(cube, volume.shape), volume)


def test_the_example_and_the_readme(tmp_path, monkeypatch, capsys):
    package = Path(__file__).parent.parent
    mrcfile.write(tmp_path / "in.mrc", ppft3d.shepp_logan(16)[1:].astype(np.float32))
    monkeypatch.setattr(
        sys, "argv", ["", str(tmp_path / "in.mrc"), "--figure", str(tmp_path / "out.png")]
    )
    runpy.run_path(str(package / "examples" / "noisy_radon.py"), run_name="__main__")
    direct, fitted = (float(line.split()[-1]) for line in capsys.readouterr().out.splitlines())
    assert fitted < direct < 0.2
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    exec((package / "README.md").read_text().split("```python")[1].split("```")[0])


def test_mistaken_samples_are_noticed(gaussian):
    volume = gaussian(6, 6, 6, real=True)
    full, half = ppft3d.ppft3(volume), ppft3d.rppft3(volume, q=2)
    for call, cause in [
        (lambda: ppft3d.irppft3(full), "full samples"),
        (lambda: ppft3d.lstsq(full, half=True), "full samples"),
        (lambda: ppft3d.ippft3(half), "half samples"),
        (lambda: ppft3d.ippft3(ppft3d.radon3(volume)), "iradon3"),
    ]:
        with pytest.warns(RuntimeWarning, match=cause):
            call()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        noisy = full + 1e-3 * gaussian(*full.shape)
        assert 1e-5 < ppft3d.misfit(ppft3d.ippft3(noisy), noisy) < 1e-3
        assert ppft3d.misfit(ppft3d.irppft3(half), half, half=True) < 3e-15
