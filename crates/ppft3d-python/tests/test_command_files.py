"""The command's files against the formats' usual Python readers and writers."""

import io
import os
import subprocess

import mrcfile
import nibabel
import numpy as np
import pytest
import scipy.io
import tifffile

import ppft3d

COMMAND = os.environ.get("PPFT3D_COMMAND", "")
pytestmark = pytest.mark.skipif(
    not COMMAND, reason="PPFT3D_COMMAND does not name the built command"
)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: subprocess.run([COMMAND, *line.split(), "--quiet"], check=True)


def read_mrc(name):
    assert mrcfile.validate(name, io.StringIO())
    return mrcfile.read(name)


def only_variable(variables):
    (array,) = (variables[name] for name in variables if not name.startswith("__"))
    return array


READERS = {
    "npy": np.load,
    "npz": lambda name: only_variable(np.load(name)),
    "mat": lambda name: only_variable(scipy.io.loadmat(name)),
    "nii": lambda name: np.asarray(nibabel.load(name).dataobj),
    "nii.gz": lambda name: np.asarray(nibabel.load(name).dataobj),
    "mrc": read_mrc,
    "map.gz": read_mrc,
    "tif": tifffile.imread,
}


@pytest.mark.parametrize("precision", ["f32", "f64"])
@pytest.mark.parametrize("extension", READERS)
def test_what_we_write_opens(extension, precision, run, gaussian, assert_close):
    volume, limit = gaussian(3, 5, 7, real=True), 1e-6 if precision == "f32" else 2e-15
    np.save("in.npy", volume)
    holds_samples = extension not in ("mrc", "map.gz", "tif")
    samples = f"samples.{extension if holds_samples else 'npy'}"
    run(f"forward in.npy {samples} --precision {precision}")
    if holds_samples:
        assert_close(READERS[extension](samples), ppft3d.ppft3(ppft3d.pad_to_cube(volume)), limit)
    run(f"inverse {samples} out.{extension} --like in.npy --precision {precision}")
    assert_close(
        READERS[extension](f"out.{extension}"),
        volume,
        max(limit, 6e-8 * extension.startswith("m") * (not holds_samples)),
    )


def test_geometry_carries_over(run):
    affine = np.array([[0, -2.5, 0, 10], [1.5, 0, 0, -20], [0, 0, 3, 30], [0, 0, 0, 1]])
    image = nibabel.Nifti2Image(np.ones((3, 5, 6, 2), np.int16), None)
    image.set_qform(affine, 1)
    image.to_filename("in.nii")
    with mrcfile.new("in.mrc", np.ones((3, 5, 6), np.float32)) as file:
        file.voxel_size, file.header.origin = (1.25, 2, 3), (7, 8, 9)
    run("forward in.nii samples.npy --frame 1")
    for source in ("nii", "mrc"):
        for target in ("nii", "mrc", "tif"):
            run(f"inverse samples.npy from_{source}.{target} --like in.{source}")

    assert np.allclose(nibabel.load("from_nii.nii").affine, affine, atol=1e-6)
    assert np.allclose(
        nibabel.load("from_mrc.nii").affine[:3], [[0, 0, 1.25, 7], [0, 2, 0, 8], [3, 0, 0, 9]]
    )
    for name, sizes, origin in [
        ("from_mrc.mrc", (1.25, 2, 3), (7, 8, 9)),
        ("from_nii.mrc", (2.5, 1.5, 3), (10, -20, 30)),
    ]:
        with mrcfile.open(name) as file:
            assert (file.voxel_size.item(), file.header.origin.item()) == (sizes, origin)
        assert read_mrc(name).shape == (3, 5, 6)
    with tifffile.TiffFile("from_mrc.tif") as file:
        assert (file.imagej_metadata["spacing"], file.pages[0].resolution) == (3, (0.8, 0.5))
        assert np.allclose(file.asarray(), np.ones((3, 5, 6)))


GREY = {"photometric": "minisblack"}
TIFFS = {
    "tiled": ("i2", {**GREY, "tile": (16, 16), "compression": "zlib"}),
    "predictor": (">u2", {**GREY, "compression": "zlib", "predictor": True}),
    "white is zero": ("u1", {"photometric": "miniswhite", "compression": "zlib"}),
    "bits": ("?", {"photometric": "miniswhite"}),
    "complex": ("c8", GREY),
    "half": ("f2", GREY),
    "big": ("f8", {**GREY, "bigtiff": True, "metadata": None}),
    "planes as colours": ("f4", {"photometric": "rgb", "planarconfig": "separate"}),
    "deflated planes as colours": (
        "u1",
        {"photometric": "rgb", "planarconfig": "separate", "compression": "zlib"},
    ),
    "palette": ("u1", {"photometric": "palette", "colormap": np.zeros((3, 256), "u2")}),
    "ome": ("u2", {**GREY, "ome": True}),
}


@pytest.mark.parametrize(("dtype", "options"), TIFFS.values(), ids=TIFFS)
def test_tiff_variants_are_read_as_tifffile_reads_them(dtype, options, run, assert_close):
    volume = (np.arange(3 * 5 * 18).reshape(3, 5, 18) % 7).astype(dtype)
    tifffile.imwrite("in.tif", volume, **options)
    run("forward in.tif samples.npy")
    assert_close(
        np.load("samples.npy"), ppft3d.ppft3(ppft3d.pad_to_cube(volume.astype(complex))), 1e-15
    )


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("dtype", ["?", "i1", "u2", "i8", "f4", "c8", "c16"])
def test_matlab_types(dtype, compress, run, gaussian, assert_close):
    values = gaussian(3, 3, 3)
    volume = (values if dtype.startswith("c") else abs(4 * values)).astype(dtype)
    scipy.io.savemat(
        "in.mat", {"note": "text", "im": volume, "info": {"n": 3}}, do_compression=compress
    )
    run("forward in.mat samples.npy")
    assert_close(
        np.load("samples.npy"), ppft3d.ppft3(ppft3d.pad_to_cube(volume.astype(complex))), 1e-15
    )


def test_tiff_series_and_slices(run, assert_close):
    series = (np.arange(2 * 6 * 7 * 8).reshape(2, 6, 7, 8) % 11).astype("u2")
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25, "PhysicalSizeZ": 2}
    tifffile.imwrite("series.ome.tif", series, metadata={"axes": "CZYX", **sizes})
    for page in series[1]:
        tifffile.imwrite("slices.tif", page, append=True)
    for source in ("slices.tif", "series.ome.tif --frame 1"):
        run(f"forward {source} samples.npy")
        assert_close(np.load("samples.npy"), ppft3d.ppft3(ppft3d.pad_to_cube(series[1])), 1e-15)
    run("inverse samples.npy out.mrc --like series.ome.tif")
    with mrcfile.open("out.mrc") as file:
        assert file.voxel_size.item() == (0.5, 0.25, 2)

    with tifffile.TiffWriter("two.ome.tif") as file:
        for volume in series:
            file.write(volume)
    tifffile.imwrite("deep.tif", series[0], volumetric=True)
    for name, cause in [("two.ome.tif", "more pages"), ("deep.tif", "volumetric")]:
        refusal = subprocess.run([COMMAND, "info", name], capture_output=True, text=True)
        assert refusal.returncode == 1
        assert cause in refusal.stderr
