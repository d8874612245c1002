"""One scan in the layouts of many instruments, each written by that format's own library."""

import json
import sys
import zlib
from pathlib import Path

import h5py
import hdf5plugin
import mrcfile
import numpy as np
import pytest
import tifffile
from astropy.io import fits

import ppft3d
from ppft3d import tomo

DEGREES = np.arange(0.0, 180, 5)
RANGE = "--angle-range 0 175"
HEAD = ppft3d.shepp_logan(32)[9:21] * np.linspace(0.5, 1.5, 32) / 10
THROUGH = np.exp(-tomo.project(HEAD, np.radians(DEGREES)))
BEAM = np.linspace(20_000, 30_000, 12 * 32).reshape(12, 32)
VIEWS = np.round(100 + BEAM * THROUGH).astype("u2")
FLATS = np.round([100 + BEAM] * 3).astype("u2")
DARKS = np.full((2, 12, 32), 100, "u2")
PICTURES = np.concatenate([DARKS, FLATS, VIEWS])
KEYS = [2] * 2 + [1] * 3 + [0] * 36
EXPECTED = tomo.reconstruct(-np.log(THROUGH), np.radians(DEGREES), method="fbp")


@pytest.fixture
def gives(run, assert_close):
    """Checks that a scan gives the expected slices with no warning, whole and in part."""

    def check(line):
        for rows, expected in [("", EXPECTED), ("--rows 3 3", EXPECTED[3:4])]:
            assert not run(f"reconstruct {line} out.npy --method fbp {rows}").stderr
            assert_close(np.load("out.npy"), expected, 1e-3)

    return check


@pytest.fixture
def refuses(run):
    def check(line, *causes):
        message = run(f"reconstruct {line} never.npy", 1).stderr
        assert all(cause in message for cause in causes), message
        assert not list(Path().glob("*never*")) + list(Path().glob(".*"))

    return check


@pytest.fixture
def info(run):
    return lambda name: json.loads(run(f"info {name} --json").stdout)


def save(name, members, libver=None, **options):
    with h5py.File(name, "w", libver=libver) as file:
        for path, value in members.items():
            if isinstance(value, h5py.VirtualLayout):
                file.create_virtual_dataset(path, value)
            elif np.ndim(value) == 3:
                file.create_dataset(path, data=value, **options)
            elif value is not None:
                file[path] = value


def exchange(name, others=(), **changes):
    members = {"data": VIEWS, "data_white": FLATS, "data_dark": DARKS, "theta": DEGREES} | changes
    return save(name, {f"exchange/{key}": value for key, value in members.items()} | dict(others))


def nxtomo(name, pictures=PICTURES, keys=KEYS, angles=(*[0] * 5, *DEGREES), others=()):
    detector = "entry/instrument/detector"
    members = {
        f"{detector}/data": pictures,
        f"{detector}/image_key": keys,
        "entry/sample/rotation_angle": angles,
        "entry/data/data": h5py.SoftLink(f"/{detector}/data"),
    }
    save(name, members | dict(others))


def virtual(*parts):
    """All the pictures, of which each part gives some: a file, a path and their ends."""
    layout = h5py.VirtualLayout(PICTURES.shape, "u2")
    for file, path, start, stop in parts:
        layout[start:stop] = h5py.VirtualSource(file, path, (stop - start, 12, 32))[: stop - start]
    return layout


@pytest.mark.parametrize("libver", [None, "latest"])
@pytest.mark.parametrize(
    "options",
    [
        {"compression": "gzip", "shuffle": True, "fletcher32": True, "chunks": (5, 5, 20)},
        {"compression": "gzip", "chunks": (36, 1, 32), "maxshape": (None, 12, 32), "dtype": ">f4"},
        {"compression": "lzf", "chunks": (1, 12, 32)},
        {"scaleoffset": 0, "chunks": (2, 12, 32)},
        hdf5plugin.Blosc("zstd", shuffle=hdf5plugin.Blosc.BITSHUFFLE),
        hdf5plugin.Blosc("blosclz"),
        hdf5plugin.Bitshuffle(),
        hdf5plugin.LZ4(),
        hdf5plugin.Zstd(),
    ],
)
def test_filters(options, libver, gives):
    save("raw.h5", {"views": VIEWS}, libver, **options)
    exchange("scan.h5", data=h5py.ExternalLink("raw.h5", "views"))
    gives("scan.h5")


def test_links(gives, refuses, run, info):
    Path("parts").mkdir()
    save("parts/last.h5", {"group/views": VIEWS, "group/darks": DARKS})
    links = {"far": h5py.ExternalLink("last.h5", "/group"), "near": h5py.SoftLink("far/views")}
    save("parts/first.h5", links)
    others = {"angles": h5py.SoftLink("/exchange/theta"), "lost": h5py.SoftLink("/nowhere")}
    # The second was written before the folder was moved.
    views, darks = (
        h5py.ExternalLink("first.h5", "near"),
        h5py.ExternalLink("/old/last.h5", "group/darks"),
    )
    exchange("parts/scan.h5", others, data=views, data_dark=darks)
    gives("parts/scan.h5")
    gives("parts/scan.h5 --variable exchange/data")
    assert info("parts/scan.h5")["found_in"]["values"] == "group/views in last.h5"
    for name in ("first", "last"):
        assert "overwrite" in run(f"reconstruct parts/scan.h5 parts/{name}.h5", 1).stderr

    for member in ("data", "data_dark", "theta"):
        exchange("scan.h5", **{member: h5py.ExternalLink("gone.h5", "x")})
        refuses("scan.h5", "gone.h5 is missing")
    gives(f"scan.h5 {RANGE}")
    exchange("scan.h5", data=h5py.ExternalLink("parts/last.h5", "gone"))
    refuses("scan.h5", "gone in parts/last.h5 is missing")
    save("other.h5", {"back": h5py.ExternalLink("scan.h5", "exchange/data")})
    for link in (h5py.SoftLink("/exchange/data"), h5py.ExternalLink("other.h5", "back")):
        exchange("scan.h5", data=link)
        refuses("scan.h5", "circle")


def test_virtual_datasets(gives, refuses, run):
    save("a.h5", {"fields": PICTURES[:5]})
    save("b.h5", {"views": VIEWS, "short": VIEWS[:30]}, compression="gzip")
    fields = ("a.h5", "fields", 0, 5)
    mask = {"entry/instrument/detector/pixel_mask": np.zeros((12, 32), "u4")}
    nxtomo("scan.nx", virtual(fields, ("b.h5", "views", 5, 41)), others=mask)
    gives("scan.nx")
    assert "overwrite" in run("reconstruct scan.nx b.h5", 1).stderr
    for views, cause in [
        (("gone.h5", "views", 5, 41), "gone.h5 is missing"),
        (("b.h5", "gone", 5, 41), "gone in b.h5 is missing"),
        (("b.h5", "short", 5, 41), "the end of short in b.h5"),
        (("b.h5", "views", 5, 40), "picture 40"),
        ((".", "entry/instrument/detector/data", 5, 41), "circle"),
    ]:
        nxtomo("scan.nx", virtual(fields, views), others=mask)
        refuses("scan.nx", cause)


def test_a_chunk_that_inflates_too_far(refuses):
    exchange("scan.h5", data=None)
    with h5py.File("scan.h5", "a") as file:
        data = file.create_dataset("exchange/data", data=VIEWS, chunks=(1, 12, 32), compression=1)
        data.id.write_direct_chunk((7, 0, 0), zlib.compress(bytes(1 << 26)))
    refuses("scan.h5", "scan.h5", "damaged")


def test_data_exchange(gives, info):
    settings = "process/acquisition"
    exchange("scan.h5", {f"{settings}/dark_fields/dark_field_value": [100]}, data_dark=0 * DARKS)
    gives("scan.h5")
    level = {f"{settings}/flat_fields/flat_field_value": [30_100]}
    exchange("scan.h5", level, data=100 + 30_000 * THROUGH, data_white=0 * FLATS[:1])
    gives("scan.h5")
    stage = {
        f"{settings}/rotation/rotation_start": [0],
        f"{settings}/rotation/rotation_step": [5.0],
    }
    resolution = {"measurement/instrument/detection_system/objective/resolution": [0.69]}
    exchange("scan.h5", stage | resolution, theta=None)
    gives("scan.h5")
    assert info("scan.h5")["voxel_size"] == [0.69] * 3

    stacks = {"data": VIEWS, "data_white": FLATS, "data_dark": DARKS}
    exchange("scan.h5", **{name: stack.swapaxes(0, 1) for name, stack in stacks.items()})
    with h5py.File("scan.h5", "a") as file:
        file["exchange/data"].attrs["axes"] = "y:theta:x"
    gives("scan.h5")


def test_flat_fields_before_and_after(gives):
    views = 100 + BEAM * THROUGH * (1 - 0.2 * (np.arange(36) + 0.5) / 36)[:, None, None]
    after = np.array([100 + 0.8 * BEAM] * 3)
    exchange("scan.h5", data=views, data_white=None, data_white_pre=FLATS, data_white_post=after[0])
    gives("scan.h5")
    mode = {"process/acquisition/flat_fields/flat_field_mode": "Both"}
    exchange("scan.h5", mode, data=views, data_white=np.concatenate([FLATS, after]))
    gives("scan.h5")
    pictures = np.concatenate([DARKS, FLATS, views, after])
    nxtomo("scan.nx", pictures, KEYS + [1] * 3, [*[0] * 5, *DEGREES, 0, 0, 0])
    gives("scan.nx")


@pytest.mark.parametrize(("vector", "axes"), [((0, 1, 0), 2), ((1, 0, 0), 1), ((0, 0, 1), (1, 2))])
def test_a_flipped_detector(vector, axes, gives, refuses):
    turn = "entry/instrument/detector/transformations/turn"
    for degrees in (180, 90, 150, 2):
        nxtomo("scan.nx", np.flip(PICTURES, axes), others={turn: degrees})
        with h5py.File("scan.nx", "a") as file:
            file[turn].attrs.update(transformation_type="rotation", vector=vector, units="deg")
        gives("scan.nx") if degrees == 180 else refuses("scan.nx", "only half turns")
    flags = {
        f"entry/instrument/detector/{name}_flipped": axis in np.ravel(axes)
        for axis, name in [(1, "y"), (2, "x")]
    }
    nxtomo("scan.nx", np.flip(PICTURES, axes), others=flags)
    gives("scan.nx")


@pytest.mark.parametrize(("vector", "axes"), [((0, 0, 1), 2), ((0, 1, 0), 1), ((1, 0, 0), (1, 2))])
def test_the_axes_of_the_older_nxtomo(vector, axes, gives, refuses):
    group = "entry/instrument/detector/transformations"
    nxtomo("scan.nx", np.flip(PICTURES, axes), others={f"{group}/r": 180, f"{group}/gravity": 9.8})
    with h5py.File("scan.nx", "a") as file:
        file[f"{group}/r"].attrs.update(transformation_type="rotation", vector=vector)
        file[f"{group}/gravity"].attrs["vector"] = (0, 0, -1)
    gives("scan.nx")
    with h5py.File("scan.nx", "a") as file:
        file["entry"].attrs["NeXus_Coordinate_System"] = "mine"
    refuses("scan.nx", "coordinate system")


def test_the_order_of_axes_and_the_unit_of_angles(gives, refuses):
    stacks = {"data": VIEWS, "data_white": FLATS, "data_dark": DARKS}
    turned = {name: stack.swapaxes(1, 2) for name, stack in stacks.items()}
    exchange("scan.h5", **turned, theta=1000 * np.radians(DEGREES))

    def label(axes, unit):
        with h5py.File("scan.h5", "a") as file:
            file["exchange/data"].attrs["axes"] = axes
            file["exchange/theta"].attrs["units"] = unit

    label("theta:x:y", "mrad")
    gives("scan.h5")
    label("theta:x:y", "steps")
    refuses("scan.h5", "steps")
    label("x:angle:y", "mrad")
    refuses("scan.h5", "order of axes")


def test_fields_keys_and_masks(gives, refuses, run, assert_close):
    exchange("scan.h5", data_dark=100)
    gives("scan.h5")
    exchange("scan.h5", data_white=[FLATS[0], DARKS[0]])
    gives("scan.h5")
    for flats, darks in [(DARKS, FLATS), (FLATS, FLATS)]:
        exchange("scan.h5", data_white=flats, data_dark=darks)
        refuses("scan.h5", "show no beam")
    exchange("scan.h5", data=0 * VIEWS)
    refuses("scan.h5", "never been written")

    for base in ("i1", "i4"):
        kinds = h5py.enum_dtype({"projection": 0, "flat": 1, "dark": 2}, base)
        nxtomo("scan.nx", keys=np.array(KEYS, kinds))
        gives("scan.nx")

    mask, spoiled = np.zeros((12, 32), "u4"), PICTURES.copy()
    mask[5, 0], mask[6, 16], spoiled[5:, 5, 0] = 2, 1 << 31, 0.8 * VIEWS[:, 5, 0]
    nxtomo("scan.nx", spoiled, others={"entry/instrument/detector/pixel_mask": mask})
    assert "1 dead" in run("reconstruct scan.nx out.npy --method fbp", notes=True).stderr
    mended = -np.log(THROUGH)
    mended[:, 5, 0] = mended[:, 5, 1]
    assert_close(
        np.load("out.npy"), tomo.reconstruct(mended, np.radians(DEGREES), method="fbp"), 1e-3
    )


def test_hard_links(gives, info):
    nxtomo("scan.nx")
    with h5py.File("scan.nx", "a") as file:
        instrument = file["entry/instrument"]
        instrument["camera"] = instrument["detector"]
        instrument["again"] = instrument["and_again"] = instrument
    gives("scan.nx")
    with h5py.File("volume.h5", "w") as file:
        file["a/volume"] = HEAD
        file["a/self"] = file["a/twin"] = file["a"]
        file["second_name"] = file["a/volume"]
    assert info("volume.h5")["variable"] == "a/volume"


@pytest.mark.skipif(sys.platform != "linux", reason="the limits need Linux")
def test_limits_of_the_process(run):
    def limited(limit):
        return ["sh", "-c", f'ulimit {limit}; exec "$@"', "sh"]

    layout = h5py.VirtualLayout((300, 4, 4), "f4")
    for index in range(300):
        save(f"{index}.h5", {"picture": np.full((1, 4, 4), index, "f4")})
        layout[index] = h5py.VirtualSource(f"{index}.h5", "picture", (1, 4, 4))[0]
    save("all.h5", {"stack": layout})
    outcome = run("info all.h5 --json --threads 2", start=limited("-n 128"))
    assert json.loads(outcome.stdout)["sum"] == 16 * sum(range(300))

    noise = np.random.default_rng(1).random((150, 256, 256), "f4")
    save("one_chunk.h5", {"views": noise}, chunks=noise.shape, compression=1)
    line = "reconstruct one_chunk.h5 out.npy --angle-range 0 179 --threads 1"
    assert "memory" in run(line, 1, start=limited("-v 130000")).stderr
    assert not list(Path().glob(".*"))

    exchange("scan.h5")
    Path("kept.npy").write_text("old")
    run("reconstruct scan.h5 kept.npy", 1, start=["sh", "-c", 'exec "$@" >/dev/full', "sh"])
    assert Path("kept.npy").read_text() == "old"


def test_names(run, refuses):
    Path("scan").mkdir()
    for index in [*range(10), *range(20, 46)]:
        tifffile.imwrite(f"scan/view-{index:04}.tif", VIEWS[index % 36])
    assert "10 files are missing" in run("info scan").stderr
    assert "\x1b" not in run("info \x1b[2J.npy", 1).stderr
    save("packed.h5", {"views": VIEWS}, **hdf5plugin.BZip2())
    refuses(f"packed.h5 {RANGE}", "filter bzip2")


def test_nexus(gives, info):
    others = {
        "entry/instrument/detector/image_key_control": [*KEYS, -1],
        "entry/instrument/detector/x_pixel_size": 6.5,
        "entry/sample/x_pixel_size": 0.65,
    }
    pictures = np.concatenate([PICTURES, VIEWS[:1, :, ::-1]])
    nxtomo("scan.nx", pictures, [*KEYS, 0], [*[0] * 5, *DEGREES, 0], others)
    gives("scan.nx")
    assert info("scan.nx")["voxel_size"] == [0.65] * 3

    members = {
        "entry/instrument/absent/data": h5py.ExternalLink("gone.h5", "data"),
        "entry/instrument/absent/image_key": KEYS,
        "entry/instrument/camera/data": PICTURES,
        "entry/instrument/camera/image_key": KEYS,
        "entry/camera/stage_theta_value": [*[0] * 5, *DEGREES],
        "entry/camera/stage_theta_value_set": np.arange(41),
    }
    save("scan.nxs", members)
    gives("scan.nxs")


def test_patterns_and_folders(gives, refuses, run):
    Path("scan").mkdir()
    for name, stack in {"ob": FLATS, "dc": DARKS}.items():
        for index, picture in enumerate(stack):
            tifffile.imwrite(f"scan/{name}_{index}.tif", picture)
    for degrees, view in zip(DEGREES, VIEWS, strict=True):
        tifffile.imwrite(f"scan/ct_{(degrees - 90) / 4:+g}.tif", view, compression="zlib")
    fields = "--flat scan/ob_*.tif --dark scan/dc_?.tif"
    gives(f"scan/ct_*.tif {RANGE} {fields}")
    refuses(f"scan {RANGE}", "36 named ct_*.tif", "'scan/ct_*.tif'")
    refuses(f"scan/none*.tif {RANGE}", "matches this pattern")
    assert "join" in run(f"reconstruct scan/ct_*.tif scan/ct_new.tif {RANGE}", 1).stderr
    run(f"reconstruct scan/ct_*.tif scan/volume.tif {RANGE} {fields}")

    Path("fits").mkdir()
    for index, view in enumerate(VIEWS):
        units = [fits.PrimaryHDU(view.astype("u2" if index % 3 else "f4"))]
        if index == 4:
            units = [fits.PrimaryHDU(), fits.ImageHDU(view)]
        fits.HDUList(units).writeto(f"fits/view-{index}.fits")
    gives(f"fits {RANGE} {fields}")
    fits.writeto("stack.fits.gz", VIEWS)
    gives(f"stack.fits.gz {RANGE} {fields}")


def test_tilt_series(gives, refuses, run):
    records = np.zeros((36, 32), "f4")
    records[:, 0] = DEGREES
    with mrcfile.new("old.mrc", np.round(30_000 * THROUGH - 32_768).astype("i2")) as file:
        file.set_extended_header(records.view("V1").ravel())
        file.header.extra2 = bytes(16) + np.array([0, 32], "i2").tobytes() + bytes(64)
    gives("old.mrc --log --background -32768")
    gives("old.mrc --log")

    def mdoc(name, angles):
        sections = (f"[ZValue = {z}]\nTiltAngle = {angle}\n" for z, angle in enumerate(angles))
        Path(name).write_text("".join(sections))

    mdoc("same.mdoc", DEGREES)
    gives("old.mrc --log --angles same.mdoc")
    mdoc("other.mdoc", np.roll(DEGREES, 5))
    refuses("old.mrc --log --angles other.mdoc", "other.mdoc", "old.mrc", "another order")
    lines = (f"{index} 85.3 1.5 {angle}\n" for index, angle in enumerate(DEGREES))
    Path("a.aln").write_text("# AreTomo Alignment\n# SEC ROT TX TILT\n" + "".join(lines))
    assert "not applied" in run("reconstruct old.mrc out.npy --log --angles a.aln").stderr
