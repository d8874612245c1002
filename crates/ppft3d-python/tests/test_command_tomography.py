"""`reconstruct` and `project` on files as instruments write them, against the Python functions."""

import json
from pathlib import Path

import h5py
import mrcfile
import numpy as np
import pytest
import tifffile

import ppft3d
from ppft3d import tomo

DEGREES = np.linspace(-80, 80, 33)
RANGE = "--angle-range -80 80"
HEAD = ppft3d.shepp_logan(40)[14:24].astype("f") / 20
PROJECTIONS = tomo.project(HEAD, np.radians(DEGREES))
FLAT = np.linspace(900, 1100, 400, dtype="f").reshape(10, 40)
COUNTS = 50 + (FLAT - 50) * np.exp(-PROJECTIONS)


def expected(projections=PROJECTIONS, **options):
    return tomo.reconstruct(projections, np.radians(DEGREES), **options)


def test_project_writes_what_reconstruct_reads(run, assert_close):
    mrcfile.write("head.mrc", HEAD, voxel_size=2.5)
    for name in ("p.h5", "p.mrcs", "p.tif"):
        run(f"project head.mrc {name} {RANGE} --views 33 --precision f32")
    assert_close(h5py.File("p.h5")["exchange/data"][:], PROJECTIONS, 1e-6)
    assert np.array_equal(h5py.File("p.h5")["exchange/theta"], DEGREES)
    for source in ("p.h5", f"p.mrcs {RANGE}", f"p.tif {RANGE}"):
        assert not run(f"reconstruct {source} out.mrc").stderr
        with mrcfile.open("out.mrc") as file:
            assert_close(file.data, expected(), 1e-5)
            assert file.voxel_size.item() == (2.5, 2.5, 2.5)
        assert mrcfile.validate("out.mrc")


@pytest.mark.parametrize("chunks", [None, (5, 3, 16)])
def test_data_exchange_and_nxtomo(chunks, run, assert_close):
    dark = np.full((2, 10, 40), 50, "f")
    with h5py.File("exchange.h5", "w") as file:
        for name, data in [("data", COUNTS), ("data_white", FLAT[None]), ("data_dark", dark)]:
            file.create_dataset(
                f"exchange/{name}", data=data, chunks=chunks if name == "data" else None
            )
        file["exchange/theta"] = np.radians(DEGREES)
        file["exchange/theta"].attrs["units"] = "rad"
    with h5py.File("nexus.nxs", "w") as file:
        detector = file.create_group("entry0/instrument/detector")
        pictures = np.concatenate([dark, FLAT[None], COUNTS, FLAT[None], 0 * dark])
        detector.create_dataset("data", data=pictures, chunks=chunks)
        detector["image_key"] = [2, 2, 1, *[0] * 33, 1, 3, 3]
        detector["x_pixel_size"] = 2e-6
        detector["x_pixel_size"].attrs["units"] = "m"
        file["entry0/sample/rotation_angle"] = [0, 0, 0, *DEGREES, 0, 0, 0]
        file["entry0/data/data"] = detector["data"]
        file["entry0/data/rotation_angle"] = h5py.SoftLink("/entry0/sample/rotation_angle")
    for name in ("exchange.h5", "nexus.nxs"):
        assert "logarithm" in run(f"reconstruct {name} out.tif", notes=True).stderr
        assert_close(tifffile.imread("out.tif"), expected(), 1e-4)
        info = json.loads(run(f"info {name} --json").stdout)
        assert (info["kind"], info["shape"], info["dark_fields"]) == (
            "projections",
            [33, 10, 40],
            2,
        )
        run(f"preview {name} out.png")
    assert tifffile.TiffFile("out.tif").pages[0].resolution == (0.5, 0.5)


def test_fei_extended_header(run):
    records = np.zeros(33, mrcfile.dtypes.get_ext_header_dtype(b"FEI1", "<"))
    records["Metadata size"], records["Alpha tilt"] = records.itemsize, DEGREES
    with mrcfile.new("fei.mrc", PROJECTIONS) as file:
        file.set_extended_header(records)
        file.header.exttyp = b"FEI1"
    assert json.loads(run("info fei.mrc --json").stdout)["angles"] == list(DEGREES)


def test_options_prepare_the_projections(run, assert_close):
    def result(line):
        run(f"reconstruct {line} out.npy {RANGE}")
        return np.load("out.npy")

    for name, array in {
        "plain": PROJECTIONS,
        "raised": PROJECTIONS + 3,
        "counts": COUNTS.swapaxes(1, 2),
        "flat": FLAT.T,
        "dark": np.full((3, 40, 10), 50.0),
        "sinogram": 500 * np.exp(-PROJECTIONS[:, 4]),
        "support": HEAD[5] > 0,
    }.items():
        np.save(name, array)
    whole = result("plain.npy")
    assert np.array_equal(whole, expected())
    assert np.array_equal(result("plain.npy --rows 3 4"), whole[3:5])
    assert_close(result("raised.npy --background 3"), whole, 1e-4)
    fields = "--flat flat.npy --dark dark.npy --tilt-axis horizontal"
    assert_close(result(f"counts.npy {fields}"), whole, 1e-4)
    assert_close(result("sinogram.npy --log"), expected(PROJECTIONS[:, 4]), 0.02)
    binned = PROJECTIONS.reshape(33, 5, 2, 20, 2).mean((2, 4)) / 2
    assert_close(result("plain.npy --bin 2 --center 20"), expected(binned, center=9.75), 1e-5)
    options = {"weight": 1e-4, "iterations": 7, "allow_negative": True, "support": HEAD[5] > 0}
    flags = "--weight 1e-4 --iterations 7 --allow-negative --support support.npy"
    assert np.array_equal(result(f"plain.npy {flags}"), expected(**options))
    assert np.array_equal(
        result("plain.npy --method fbp --filter hann --thickness 30 --center auto"),
        expected(method="fbp", filter="hann", thickness=30, center="auto"),
    )


def test_faults_are_named(run):
    shifts = np.random.default_rng(0).integers(-4, 5, 33)
    shifted = [np.roll(view, shift, 1) for view, shift in zip(PROJECTIONS, shifts, strict=True)]
    holed = PROJECTIONS.copy()
    holed[7, 8, 9:] = np.nan
    for name, array in {"plain": PROJECTIONS, "shifted": shifted, "counts": COUNTS}.items():
        np.save(name, array)
    np.save("holed", holed)
    Path("short.tlt").write_text("1\n2\n3\n")
    for method in ("tv", "fbp"):
        line = f"out.npy {RANGE} --method {method}"
        assert not run(f"reconstruct plain.npy {line}").stderr
        assert "not aligned" in run(f"reconstruct shifted.npy {line}").stderr
        assert "--log" in run(f"reconstruct counts.npy {line}").stderr
    for line, status, cause in [
        ("plain.npy", 1, "--angles FILE"),
        ("plain.npy --angles short.tlt", 1, "3 angles for the 33 views"),
        (f"plain.npy {RANGE} --center 41", 1, "off the detector"),
        (f"plain.npy {RANGE} --rows 4 10", 1, "0 to 9"),
        (f"holed.npy {RANGE}", 1, "[7, 8, 9] of the projections is NaN"),
        (f"plain.npy {RANGE} --filter hann", 2, "--method fbp"),
        (f"plain.npy {RANGE} --angles short.tlt", 2, "cannot be used with"),
    ]:
        assert cause in run(f"reconstruct {line} never.npy", status).stderr
    assert not list(Path().glob("*never*")) + list(Path().glob(".*"))
