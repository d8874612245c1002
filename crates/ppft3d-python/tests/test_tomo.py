"""Tomography: the arrays that go in and come out, and the messages."""

import pickle

import dask.array as da
import h5py
import numpy as np
import pytest
import zarr

import ppft3d
from ppft3d import tomo

ANGLES = np.linspace(0, np.pi, 40, endpoint=False)


def blobs(rows, center=23.5):
    """Gaussians of rising height, and their exact projections."""
    x, heights = np.arange(48) - 23.5, np.arange(1.0, rows + 1)
    slice_ = np.exp(-((x - 4) ** 2 + (2 - x[:, None]) ** 2) / 12.5)
    offsets = np.arange(48) - (center + 4 * np.cos(ANGLES) - 2 * np.sin(ANGLES))[:, None]
    sinogram = 2.5 * np.sqrt(2 * np.pi) * np.exp(-(offsets**2) / 12.5)
    return heights[:, None, None] * slice_, heights[:, None] * sinogram[:, None]


def test_against_exact_line_integrals(assert_close, gaussian):
    volume, projections = blobs(3, center=22.25)
    assert_close(tomo.project(volume, ANGLES, center=22.25), projections, 1e-12)
    assert_close(tomo.project(volume[1], ANGLES, center=[22.25] * 40), projections[:, 1], 1e-12)
    assert_close(tomo.reconstruct(projections, ANGLES, center="auto", weight=0), volume, 1e-3)
    filtered = tomo.reconstruct(projections[:, 0].astype("f"), ANGLES, method="fbp", center=22.25)
    assert filtered.dtype == np.float32
    assert_close(filtered, volume[0], 0.02)
    assert tomo.find_center(projections, ANGLES) == pytest.approx(22.25, abs=1e-6)

    slab, probe = gaussian(2, 9, 48, real=True), gaussian(40, 2, 48, real=True)
    back = tomo.back_project(probe, ANGLES, thickness=9)
    assert np.vdot(slab, back) == pytest.approx(np.vdot(tomo.project(slab, ANGLES), probe), 1e-13)


def test_stores_are_read_and_written_by_blocks(tmp_path, monkeypatch):
    projections = blobs(11)[1].astype("f")
    expected = tomo.reconstruct(projections, ANGLES, iterations=5)
    for module in (ppft3d._blocks, ppft3d._scan):
        monkeypatch.setattr(module, "BLOCK_BYTES", 60_000)
    sizes = []

    class Recorder:
        shape, dtype = projections.shape, projections.dtype

        def __getitem__(self, key):
            sizes.append(projections[key].size)
            return projections[key]

    with h5py.File(tmp_path / "scan.h5", "w") as file:
        for store in [
            Recorder(),
            file.create_dataset("projections", data=projections.astype(">f4")),
            da.from_array(projections, 7),
        ]:
            out = zarr.zeros(expected.shape, dtype="f4")
            assert tomo.reconstruct(store, ANGLES, iterations=5, out=out, workers=1) is out
            assert np.array_equal(out[:], expected)
    assert max(sizes) <= 3 * projections[:, 0].size


def test_the_report(gaussian):
    clean = blobs(2)[1]
    noisy = clean + 0.1 * gaussian(*clean.shape, real=True)
    volume, report = tomo.reconstruct(noisy, ANGLES, report=True)
    misfit = np.linalg.norm(tomo.project(volume, ANGLES) - noisy) / np.linalg.norm(noisy)
    assert (report.center, report.truncated) == (23.5, False)
    assert report.misfit == pytest.approx(misfit, rel=1e-9)
    assert np.array_equal(tomo.reconstruct(noisy, ANGLES, weight=report.weight), volume)


def test_a_report_of_the_second_release_is_whole():
    # That release pickled these five fields and no others.
    old = object.__new__(tomo.Report)
    vars(old).update(center=1.0, weight=0.5, truncated=False, misfit=0.1, noise=0.0)
    loaded = pickle.loads(pickle.dumps(old))
    assert loaded == tomo.Report(1.0, 0.5, False, 0.1, 0.0)
    assert "chosen={}" in repr(loaded)


def test_counts(assert_close):
    truth = blobs(2)[1] / 10
    counts = np.round(100 + 50_000 * np.exp(-truth)).astype("u2")
    counts[3, 1, 0] = 0
    flats = np.full((2, 2, 48), 50_100) + np.array([-5, 5])[:, None, None]
    integrals = tomo.line_integrals(counts, flats, 100)
    assert integrals.dtype == np.float32
    assert_close(integrals, truth, 1e-4)
    assert np.array_equal(
        tomo.line_integrals(counts[:, 1], flats[:, 1], [100] * 48), integrals[:, 1]
    )


def test_equally_sloped_angles():
    angles = tomo.equally_sloped_angles(4)
    assert np.allclose(np.tan(angles[:4]), [-1, -0.5, 0, 0.5])
    assert np.allclose(angles[4:], angles[:4] + np.pi / 2)


def test_bad_input(monkeypatch):
    for module in (ppft3d._blocks, ppft3d._scan):
        monkeypatch.setattr(module, "BLOCK_BYTES", 1)
    projections = blobs(30)[1]
    for arguments, cause in [
        ({"angles": ANGLES[1:]}, "39 angles for 40 views"),
        ({"center": 60}, "off the detector"),
        ({"center": "middle"}, "auto"),
        ({"center": [1, 2]}, "40 views"),
        ({"method": "sirt"}, "'tv', 'fbp' or 'mbir'"),
        ({"curvature": 1}, "mbir"),
        ({"method": "mbir", "curvature": -1}, "curvature"),
        ({"filter": "hann"}, "fbp"),
        ({"method": "fbp", "weight": 1}, "weight"),
        ({"support": np.ones((4, 4))}, "support"),
        ({"thickness": 0}, "thickness"),
    ]:
        with pytest.raises(ValueError, match=cause):
            tomo.reconstruct(projections, **{"angles": ANGLES} | arguments)
    for row in (15, 16):
        holed = projections.copy()
        holed[7, row, 9:] = np.nan
        with pytest.raises(ValueError, match=rf"\[7, {row}, 9\].*NaN"):
            tomo.reconstruct(holed, ANGLES, method="fbp")
    with pytest.raises(TypeError, match="complex"):
        tomo.reconstruct(projections + 0j, ANGLES)
    with pytest.warns(RuntimeWarning, match="degrees"):
        tomo.reconstruct(projections[:, 0], np.degrees(ANGLES))
