"""What can be passed in, and where results can go."""

import pickle
import tracemalloc

import h5py
import numpy as np
import pytest
import zarr

import ppft3d


def misaligned(array):
    copy = np.frombuffer(bytearray(array.nbytes + 1), array.dtype, offset=1).reshape(array.shape)
    copy[...] = array
    return copy


def in_records(array):
    records = np.zeros(array.shape, [("value", array.dtype), ("other", "f8")])
    records["value"] = array
    return records["value"]


FORMS = {
    "fortran": np.asfortranarray,
    "transposed": lambda array: array.swapaxes(0, 1).copy().swapaxes(0, 1),
    "stepped": lambda array: np.repeat(array[::-1], 2, 0)[::-2],
    "read-only": lambda array: np.broadcast_to(array, array.shape),
    "big-endian": lambda array: array.astype(array.dtype.newbyteorder(">")),
    "misaligned": misaligned,
    "records": in_records,
    "list": np.ndarray.tolist,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_gives_the_same_bits(form, gaussian):
    volume, samples = gaussian(6, 6, 6), gaussian(3, 19, 7, 7)
    assert np.array_equal(ppft3d.ppft3(form(volume)), ppft3d.ppft3(volume, workers=1))
    assert np.array_equal(ppft3d.ippft3(form(samples)), ppft3d.ippft3(samples, workers=3))
    assert np.array_equal(ppft3d.adjoint(form(samples)), ppft3d.adjoint(samples, workers=-1))


@pytest.mark.parametrize("dtype", ["?", "u1", "i8", "f2", "f4", ">f4", "f8", "g", "c8", "c16"])
def test_the_precision_follows_scipy(dtype, assert_close):
    single = dtype in ("f4", ">f4", "c8")
    volume = (np.arange(64).reshape(4, 4, 4) % 3).astype(dtype)
    back = ppft3d.ippft3(ppft3d.ppft3(volume))
    assert back.dtype == (np.complex64 if single else np.complex128)
    assert_close(back, volume.astype(complex), 5e-7 if single else 1e-15)


def test_nothing_is_copied_with_out(gaussian):
    plan, volume = ppft3d.Plan(32), gaussian(32, 32, 32)
    samples = np.empty((3, 97, 33, 33), complex)
    tracemalloc.start()
    assert plan.forward(volume, out=samples) is samples
    assert plan.inverse(samples, out=volume) is volume
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < volume.nbytes / 10


def test_a_wrong_out_is_refused():
    plan, samples = ppft3d.Plan(2), np.zeros((3, 7, 3, 3), complex)
    repeated = np.lib.stride_tricks.as_strided(samples.copy(), (2, 2, 2), (16, 16, 16))
    for out, error, cause in [
        (samples[0, :2, :2, :2], ValueError, "overlap the input"),
        (np.zeros((2, 2, 2)), TypeError, "complex128"),
        (np.zeros((2, 2, 2), ">c16"), TypeError, "complex128"),
        ([], TypeError, "NumPy array"),
        (np.zeros((2, 2, 3), complex), ValueError, "shape"),
        (np.broadcast_to(0j, (2, 2, 2)), ValueError, "writeable"),
        (repeated, ValueError, "overlap itself"),
    ]:
        with pytest.raises(error, match=cause):
            plan.inverse(samples, out=out)


def test_bad_arguments():
    cube = np.zeros((2, 2, 2))
    for call, error in [
        (lambda: ppft3d.Plan(-2), ValueError),
        (lambda: ppft3d.Plan(2.0), TypeError),
        (lambda: ppft3d.ppft3(cube, q=0), ValueError),
        (lambda: ppft3d.ppft3(cube, workers=0), ValueError),
        (lambda: ppft3d.ppft3(cube.astype(str)), TypeError),
        (lambda: ppft3d.ppft3(np.ma.masked_equal(cube, 0)), ValueError),
        (lambda: ppft3d.ippft3(cube), ValueError),
        (lambda: ppft3d.ippft3(ppft3d.ppft3(cube), method="fast"), ValueError),
        (lambda: ppft3d.lstsq(ppft3d.ppft3(cube), mask=[1, 0]), ValueError),
        (lambda: ppft3d.ppft3(np.broadcast_to(0.0, (20_000,) * 3)), MemoryError),
        (lambda: ppft3d.ppft3(cube, q=10**30), MemoryError),
        (lambda: ppft3d.grid_points(20_000), MemoryError),
    ]:
        with pytest.raises(error):
            call()


def test_a_plan_survives_pickling(gaussian):
    plan, volume = ppft3d.Plan(4, 2, np.float32), gaussian(4, 4, 4, real=True)
    samples = plan.forward_real(volume)
    assert samples.dtype == np.complex64
    assert np.array_equal(pickle.loads(pickle.dumps(plan)).forward_real(volume), samples)


def test_stores_on_disk(tmp_path, gaussian):
    samples = gaussian(2, 3, 25, 9, 9)
    np.save(tmp_path / "samples.npy", samples)
    with h5py.File(tmp_path / "samples.h5", "w") as file:
        for store in [
            np.load(tmp_path / "samples.npy", mmap_mode="r"),
            file.create_dataset("samples", data=samples),
            zarr.array(samples, chunks=(1, 1, 4, 9, 9)),
        ]:
            assert np.array_equal(ppft3d.ippft3(store), ppft3d.ippft3(samples))


class Recorder:
    def __init__(self, array):
        self.array, self.shape, self.dtype = array, array.shape, array.dtype
        self.reads = np.zeros(array.shape[:2], int)

    def __getitem__(self, key):
        self.reads[key] += 1
        return self.array[key]


@pytest.mark.parametrize("window", [1, 9000, 1 << 30])
def test_only_the_needed_planes_are_read(window, gaussian, monkeypatch):
    monkeypatch.setattr(ppft3d._reader, "_WINDOW_BYTES", window)
    store = Recorder(gaussian(3, 25, 9, 9))
    assert np.array_equal(ppft3d.ippft3(store), ppft3d.ippft3(store.array))
    assert (store.reads == (np.arange(25) % 3 == 0)).all()


def test_a_failing_store_raises_its_own_error(gaussian):
    store = Recorder(gaussian(3, 25, 9, 9))
    store.array = store.array[:1]
    with pytest.raises(IndexError):
        ppft3d.ippft3(store)
