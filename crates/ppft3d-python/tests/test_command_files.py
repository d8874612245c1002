"""The command's files against the formats' usual Python readers and writers."""

import io

import h5py
import mrcfile
import nibabel
import numpy as np
import pytest
import scipy.io
import tifffile

import ppft3d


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
    "h5": lambda name: next(iter(h5py.File(name).values()))[:],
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
        ("from_nii.mrc", (2.5, 1.5, 3), (0, -20, 30)),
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
    "deflated palette": (
        "u1",
        {"photometric": "palette", "colormap": np.zeros((3, 256), "u2"), "compression": "zlib"},
    ),
    "zstd": ("u2", {**GREY, "compression": "zstd", "predictor": True, "rowsperstrip": 2}),
    "lzw": ("i4", {**GREY, "compression": "lzw", "predictor": True, "byteorder": ">"}),
    "packbits": ("u1", {**GREY, "compression": "packbits"}),
    "float predictor": ("f4", {**GREY, "compression": "zlib", "predictor": True, "tile": (16, 16)}),
    "stale shape": ("u2", {**GREY, "metadata": None, "description": '{"shape": [3, 18, 5]}'}),
    "stale count": ("u2", {**GREY, "metadata": None, "description": "ImageJ=1\nimages=9"}),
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
        assert cause in run(f"info {name}", status=1).stderr


@pytest.fixture
def reads(run, assert_close):
    def check(source, volume):
        run(f"forward {source} samples.npy")
        assert_close(np.load("samples.npy"), ppft3d.ppft3(ppft3d.pad_to_cube(volume + 0j)), 1e-15)

    return check


VOLUME = np.arange(11.0 * 6 * 5).reshape(11, 6, 5) % 23


def test_channels_and_calibration(run, reads):
    both = np.stack([0 * VOLUME, VOLUME], 1).astype("u2")
    tifffile.imwrite("two.tif", both, imagej=True, metadata={"axes": "ZCYX"})
    reads("two.tif --channel 1", VOLUME)
    for options in ("", "--frame 1"):
        assert "--channel" in run(f"forward two.tif s.npy {options}", status=1).stderr
    run("inverse samples.npy back.mrc --like two.tif")
    calibration = {"axes": "ZYX", "cf": 0, "c0": -1000, "c1": 0.5}
    tifffile.imwrite("ct.tif", VOLUME.astype("u2"), imagej=True, metadata=calibration)
    reads("ct.tif", VOLUME / 2 - 1000)


def test_a_folder_of_slices(run, reads, tmp_path):
    (tmp_path / "slices").mkdir()
    for index, page in enumerate(VOLUME):
        tifffile.imwrite(f"slices/z{index}.tif", page)
    (tmp_path / "slices" / "._z0.tif").write_text("left by macOS")
    reads("slices", VOLUME)
    tifffile.imwrite("slices/flat.tif", VOLUME[0])
    assert "1 named flat" in run("info slices", status=1).stderr


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"chunks": (4, 4, 2), "compression": "gzip", "shuffle": True},
        {"chunks": (2, 6, 5), "compression": "lzf", "fletcher32": True},
    ],
)
@pytest.mark.parametrize("layout", [{}, {"libver": ("v110", "v110"), "userblock_size": 512}])
def test_plain_hdf5(options, layout, run, reads):
    with h5py.File("in.h5", "w", **layout) as file:
        file.create_dataset("a/b/volume", data=VOLUME.astype(">i2"), **options)
        file["a/title"] = "text"
        file["a/elsewhere"] = h5py.ExternalLink("absent.h5", "/data")
    reads("in.h5", VOLUME)
    with h5py.File("in.h5", "a") as file:
        file["other"] = 1j * VOLUME
    assert "a/b/volume" in run("info in.h5", status=1).stderr
    reads("in.h5 --variable /a/b/volume", VOLUME)
    reads("in.h5 --variable other", 1j * VOLUME)


def test_pairs_structures_and_odd_neighbours(reads):
    nibabel.Nifti1Pair(VOLUME, np.eye(4)).to_filename("pair.img")
    nibabel.AnalyzeImage(VOLUME, np.eye(4)).to_filename("old.img")
    np.savez("odd.npz", when=np.zeros(1, "M8"), what=np.array([{}]), volume=VOLUME)
    for source in ("pair.img", "pair.hdr", "old.hdr", "odd.npz"):
        reads(source, VOLUME)
    for compress in (False, True):
        fields = {"name": "text", "inner": {"n": 1, "vol": VOLUME}, "after": 1j * VOLUME}
        scipy.io.savemat("in.mat", {"data": fields}, do_compression=compress)
        reads("in.mat --variable data.inner.vol", VOLUME)
        reads("in.mat --variable data.after", 1j * VOLUME)


def test_each_voxel_keeps_its_place_or_there_is_a_warning(run):
    def like(source, target):
        run(f"forward {source} samples.npy")
        return run(f"inverse samples.npy {target} --real --like {source}").stderr

    flipped = np.array([[-2.0, 0, 0, 90], [0, 2, 0, 5], [0, 0, 2, 7], [0, 0, 0, 1]])
    nibabel.Nifti1Image(VOLUME, flipped).to_filename("flipped.nii")
    assert "reversed along axis 0" in like("flipped.nii", "out.mrc")
    with mrcfile.open("out.mrc") as file:
        assert file.header.origin.item() == (70, 5, 7)
        assert np.allclose(file.data, VOLUME[::-1], atol=1e-5)
    assert "directions" in like("flipped.nii", "out.tif")

    with mrcfile.new("skew.mrc", VOLUME.astype("f")) as file:
        file.voxel_size, file.header.cellb = 2, (90, 90, 120)
    assert not like("skew.mrc", "skew.nii") + like("skew.nii", "out.mrc")
    assert np.allclose(nibabel.load("skew.nii").affine[:3, 1], [-1, 3**0.5, 0])
    with mrcfile.open("out.mrc") as file:
        assert np.allclose(file.header.cellb.item(), (90, 90, 120))

    with mrcfile.new("imod.mrc", VOLUME.astype("f")) as file:
        file.voxel_size, file.header.origin, file.header.nversion = 1, (1, 2, 3), 0
        file.header.extra2 = bytes(40) + (1146047817).to_bytes(4, "little") + bytes(40)
    assert not like("imod.mrc", "out.nii")
    assert list(nibabel.load("out.nii").affine[:3, 3]) == [-1, -2, -3]

    tifffile.imwrite("cm.tif", VOLUME, resolution=(2e4, 1e4), resolutionunit="centimeter")
    assert not like("cm.tif", "out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert (file.pages[0].resolution, file.pages[0].resolutionunit) == ((2e4, 1e4), 3)
        assert set(np.diff([page.dataoffsets[0] for page in file.pages])) == {VOLUME[0].nbytes}
