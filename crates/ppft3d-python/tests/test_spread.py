"""One inverse and one reconstruction, spread by Dask."""

import os
import signal

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import ppft3d
import ppft3d.dask
from ppft3d import tomo


def spread(samples, **options):
    return ppft3d.dask.ippft3(samples, spread=True, **options)


@pytest.mark.parametrize(("n", "q"), [(2, 3), (6, 2), (10, 1), (58, 3)])
@pytest.mark.parametrize("half", [False, True])
def test_on_noise_it_is_the_inverse_of_one_machine(n, q, half, gaussian, assert_close):
    noise = gaussian(3, q * n // (2 if half else 1) + 1, n + 1, n + 1)
    volume = spread(da.from_array(noise, chunks=(2, 5, 40, -1)), half=half)
    assert 8 * np.prod(volume.chunksize) <= n**3
    assert_close(volume.compute(), (ppft3d.irppft3 if half else ppft3d.ippft3)(noise), 2e-15)


def test_long_borders_single_precision_and_batches(gaussian, assert_close):
    volume = gaussian(150, 150, 150, real=True)
    lazy = ppft3d.dask.ppft3(volume, q=1, half=True)
    assert_close(spread(lazy, half=True, workers=2).compute(), volume, 2.5e-15)
    volumes = gaussian(2, 1, 8, 8, 8).astype("F")
    back = spread(ppft3d.ppft3(volumes)).compute()
    assert back.dtype == volumes.dtype
    assert_close(back, volumes, 6e-7)


def test_it_reads_one_plane_in_q_once(gaussian):
    samples, read = ppft3d.rppft3(gaussian(8, 8, 8, real=True)), []

    class Noting:
        shape, dtype, ndim = samples.shape, samples.dtype, 4

        def __getitem__(self, key):
            read.extend(np.atleast_1d(np.arange(13)[key[1]]))
            return samples[key]

    spread(Noting(), half=True).compute(scheduler="synchronous")
    assert sorted(read) == sorted([0, 3, 6, 9, 12] * 3)


@pytest.mark.parametrize("n", [8, 22])
def test_it_warns_of_the_other_layout_and_refuses_masks(n, gaussian):
    full = ppft3d.ppft3(gaussian(n, n, n, real=True), q=2)
    with pytest.warns(RuntimeWarning, match="look like full samples"):
        spread(full, half=True).compute(scheduler="synchronous")
    with pytest.raises(ValueError, match="masked array"):
        spread(da.ma.masked_greater(da.from_array(full.real), 0)).compute()


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_worker_that_dies_changes_nothing(tmp_path, gaussian):
    samples = da.from_array(ppft3d.rppft3(gaussian(32, 32, 32, real=True)), chunks=(1, 1, -1, -1))
    mark = tmp_path / "died"

    def die_once(block, block_id):
        if block_id[:2] == (1, 12) and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    expected = spread(samples, half=True).compute()
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster):
        volume = spread(samples.map_blocks(die_once, meta=samples._meta), half=True).compute()
    assert mark.exists()
    assert np.array_equal(volume, expected)


@pytest.mark.parametrize(
    "options", [{"center": "auto"}, {"method": "fbp", "thickness": 20, "center": 16.2}]
)
def test_a_lazy_reconstruction_has_one_weight_and_one_axis(options, gaussian):
    angles = np.linspace(0, np.pi, 24, endpoint=False)
    projections = tomo.project(ppft3d.shepp_logan(32)[6:17], angles, center=16.2)
    projections += gaussian(*projections.shape, real=True) * np.linspace(0.01, 0.1, 11)[:, None]
    lazy = ppft3d.dask.reconstruct(
        da.from_array(projections, 7), angles, rows_per_chunk=4, **options
    )
    assert lazy.chunks[0] == (4, 4, 3)
    assert np.array_equal(lazy.compute(), tomo.reconstruct(projections, angles, **options))
    one = projections[:, 5].astype("f4")
    slice_ = ppft3d.dask.reconstruct(one, angles, **options).compute()
    assert np.array_equal(slice_, tomo.reconstruct(one, angles, **options))
