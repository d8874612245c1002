"""Threads, forks, signals and Dask."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster

import ppft3d
import ppft3d.dask


def test_threads_share_a_plan(gaussian, assert_close):
    plan, volumes = ppft3d.Plan(16), gaussian(8, 16, 16, 16)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda volume: plan.inverse(plan.forward(volume)), volumes))
    assert_close(np.array(results), volumes, 1.5e-15)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_transform(gaussian):
    volume = gaussian(8, 8, 8)
    expected = ppft3d.ppft3(volume)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(ppft3d.ppft3, (volume,)).get(60), expected)


def test_ctrl_c_stops_a_transform_midway():
    # The other thread can see the output fill, and act on it, only if the GIL is released.
    volume, out = np.ones((96,) * 3, np.float32), np.zeros((3, 96 * 15 + 1, 97, 97), np.complex64)

    def interrupt():
        while out[0, 0, 0, 0] == 0:
            pass
        os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        ppft3d.Plan(96, 30, np.float32).forward_real(volume, out=out, workers=1)
    signal.signal(signal.SIGINT, previous)
    assert out[2, 0, 96, 96] == 0


def test_a_lazy_transform_can_feed_the_inverse_on_one_thread(gaussian, assert_close):
    volume = gaussian(8, 8, 8)
    assert_close(ppft3d.ippft3(ppft3d.dask.ppft3(volume), workers=1), volume, 1.5e-15)


def test_chunks_that_the_inverse_does_not_need_are_never_made(gaussian, assert_close):
    volume, made = gaussian(4, 4, 4), []

    def note(block, block_id):
        made.append(block_id[1])
        return block

    samples = ppft3d.dask.ppft3(volume, planes_per_chunk=1)
    noted = samples.map_blocks(note, meta=samples._meta)
    assert_close(ppft3d.dask.ippft3(noted).compute(scheduler="synchronous"), volume, 1e-15)
    assert sorted(made) == sorted([0, 3, 6, 9, 12] * 3)


def test_a_cluster_stores_samples_and_inverts_a_batch(tmp_path, gaussian, assert_close):
    volumes = gaussian(3, 10, 10, 10)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster):
        lazy = ppft3d.dask.ppft3(volumes[0], planes_per_chunk=7)
        assert lazy.chunks[:2] == ((1, 1, 1), (7, 7, 7, 7, 3))
        lazy.to_zarr(tmp_path / "samples.zarr")
        assert_close(zarr.open_array(tmp_path / "samples.zarr")[:], ppft3d.ppft3(volumes[0]), 1e-15)
        stored = da.from_zarr(tmp_path / "samples.zarr")
        assert_close(ppft3d.dask.ippft3(stored).compute(), volumes[0], 1.5e-15)
        assert_close(ppft3d.ippft3(stored), volumes[0], 1.5e-15)

        halves = ppft3d.dask.ppft3(da.from_array(volumes.real, chunks=4), q=2, half=True)
        batch = ppft3d.dask.ippft3(halves.rechunk(5), half=True)
        assert batch.numblocks == (3, 1, 1, 1)
        assert_close(batch.compute(), volumes.real, 1.5e-15)
