"""What can be passed in, and where results can go."""

import pickle
import sys
from pathlib import Path

import dask.array as da
import h5py
import numpy as np
import pytest
import xarray
import zarr

import ppft3d
import ppft3d.dask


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


def resident_growth(call):
    """By how many bytes the process grows at most during a call, whoever allocates them."""

    def peak():
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])

    Path("/proc/self/clear_refs").write_text("5")
    before = peak()
    call()
    return peak() - before


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_nothing_is_copied_with_out(gaussian):
    # Blocks above 32 MiB always come fresh from the system, so a copy cannot hide in freed memory.
    plan, volume = ppft3d.Plan(130, q=1), gaussian(130, 130, 130)
    samples = plan.forward(volume)

    def there_and_back():
        assert plan.forward(volume, out=samples) is samples
        assert plan.inverse(samples, out=volume) is volume

    # The first call allocates scratch in Rust, which shows that the measure sees that side.
    assert resident_growth(there_and_back) > volume.nbytes
    assert resident_growth(there_and_back) < volume.nbytes / 10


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


def test_a_mask_of_any_bytes(gaussian):
    samples, keep = gaussian(3, 13, 5, 5), gaussian(3, 13, 5, 5, real=True) > -1
    expected = ppft3d.lstsq(samples, mask=keep).volume
    for byte in (2, 255):
        odd = (keep * byte).astype("u1").view(bool)
        assert np.array_equal(ppft3d.lstsq(samples, mask=odd).volume, expected)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda masked: masked,
        lambda masked: [masked],
        lambda masked: [tuple(masked)],
        lambda masked: da.from_array(masked, 2, asarray=False),
        lambda masked: [da.from_array(masked, 2, asarray=False)],
    ],
)
def test_a_mask_is_never_dropped(wrap, gaussian):
    volume, samples = (
        np.ma.masked_greater(gaussian(*shape, real=True), 1) * (1 + 1j)
        for shape in [(4, 4, 4), (3, 13, 5, 5)]
    )
    for call in [
        lambda: ppft3d.ppft3(wrap(volume)),
        lambda: ppft3d.radon3(wrap(volume)),
        lambda: ppft3d.ippft3(wrap(samples)),
        lambda: ppft3d.iradon3(wrap(samples)),
        lambda: ppft3d.dask.ppft3(wrap(volume)).compute(),
        lambda: ppft3d.dask.ippft3(wrap(samples)).compute(),
    ]:
        with pytest.raises(ValueError, match="masked array"):
            call()


@pytest.mark.parametrize(("n", "q"), [(2, 1), (2, 2), (4, 2), (6, 1), (8, 1)])
def test_misfit_of_samples_that_are_read_in_pieces(n, q, gaussian):
    volume = gaussian(n, n, n)
    assert ppft3d.misfit(volume, ppft3d.ppft3(volume, q=q).astype(">c16")) < 3e-15


def test_the_operator_survives_pickling(gaussian):
    operator, vector = ppft3d.Plan(4).as_linear_operator(), gaussian(64)
    copy = pickle.loads(pickle.dumps(operator))
    assert np.array_equal(copy.H @ (copy @ vector), operator.H @ (operator @ vector))


def test_any_number_of_batch_axes(gaussian, assert_close):
    volumes = xarray.DataArray(gaussian(2, 3, 4, 4, 4), dims=list("abxyz"))
    samples = xarray.apply_ufunc(
        ppft3d.ppft3, volumes, input_core_dims=[list("xyz")], output_core_dims=[list("sklj")]
    )
    assert np.array_equal(samples[1, 2], ppft3d.ppft3(volumes[1, 2]))
    assert_close(ppft3d.ippft3(samples), volumes.data, 1e-15)
    assert_close(ppft3d.iradon3(ppft3d.radon3(volumes)), volumes.data, 2e-15)
    assert_close(ppft3d.dask.ppft3(volumes).compute(), samples.data, 1e-15)
    assert_close(ppft3d.dask.ippft3(samples).compute(), volumes.data, 1e-15)


def test_a_chunked_xarray_stays_lazy(gaussian, assert_close):
    volume, made = gaussian(4, 4, 4), []
    blocks = da.from_array(volume, 2).map_blocks(lambda b: made.append(1) or b, meta=volume[:0])
    samples = ppft3d.dask.ppft3(xarray.DataArray(blocks))
    back = ppft3d.dask.ippft3(xarray.DataArray(samples))
    assert not made
    assert_close(back.compute(), volume, 1.5e-15)


@pytest.mark.parametrize("store", [np.asarray, zarr.array, xarray.DataArray, da.from_array])
def test_a_mistaken_layout_is_noticed_in_any_store(store, gaussian):
    full = store(ppft3d.ppft3(gaussian(6, 6, 6, real=True)))
    for call in [
        lambda: ppft3d.irppft3(full),
        lambda: ppft3d.Plan(6, 6).inverse_real(full),
        lambda: ppft3d.lstsq(full, half=True),
        lambda: ppft3d.dask.ippft3(full, half=True).compute(scheduler="synchronous"),
    ]:
        with pytest.warns(RuntimeWarning, match="look like full samples"):
            call()
    with pytest.warns(RuntimeWarning) as caught:
        ppft3d.irppft3(full)
    assert caught[0].filename == __file__
