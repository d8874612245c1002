"""Files with random headers, each written and read back by its format's own library."""

import json

import h5py
import mrcfile
import nibabel
import numpy as np
import pytest
import scipy.ndimage
import tifffile
from astropy.io import fits
from scipy.spatial.transform import Rotation

METRES = {"m": 1, "mm": 1e-3, "um": 1e-6, "micron": 1e-6, "microns": 1e-6, "nm": 1e-9}
METRES |= {"meter": 1, "µm": 1e-6, "angstrom": 1e-10, "Å": 1e-10}


def nifti(random, values):
    """Each writer returns the name, and what it reads back: values, steps in space, and unit."""
    steps = Rotation.from_quat(random.normal(size=4)).as_matrix() * random.uniform(0.5, 3, 3)
    steps *= random.choice([-1, 1], 3)
    image = random.choice([nibabel.Nifti1Image, nibabel.Nifti2Image])(values, None)
    affine = nibabel.affines.from_matvec(steps, random.normal(size=3))
    image.set_qform(affine, 1)
    if random.random() < 0.7:
        # The sform rules, with other sizes than pixdim and a shear.
        affine[:3, :3] = steps @ np.triu(random.uniform(0.1, 0.4, (3, 3)) + np.eye(3))
        image.header.set_sform(affine, 2)
    unit = str(random.choice(["meter", "mm", "micron"]))
    image.header.set_xyzt_units(unit)
    nibabel.save(type(image)(values, None, image.header), "in.nii.gz")
    back = nibabel.load("in.nii.gz")
    return "in.nii.gz", back.get_fdata(), back.affine[:3, :3], back.header.get_xyzt_units()[0]


def analyze(random, values):
    image = nibabel.AnalyzeImage(values.astype("i2"), np.diag([*random.uniform(0.5, 3, 3), 1]))
    nibabel.save(image, "in.hdr")
    back = nibabel.AnalyzeImage.load("in.hdr")
    return "in.hdr", back.get_fdata(), back.affine[:3, :3], None


def mrc(random, values):
    with mrcfile.new("in.mrc", values.astype("f4"), overwrite=True) as file:
        file.voxel_size = tuple(random.uniform(0.5, 3, 3))
        file.header.mapc, file.header.mapr, file.header.maps = random.permutation(3) + 1
    with mrcfile.open("in.mrc") as file:
        along = [file.header[name] - 1 for name in ("maps", "mapr", "mapc")]
        return "in.mrc", file.data, np.diag(file.voxel_size.item())[:, along], "angstrom"


def by_axes(sizes, units):
    """The steps of an array that is indexed [z, y, x], in the unit of x."""
    metres = [size * METRES[unit] for size, unit in zip(sizes, units, strict=True)]
    return np.diag(metres)[:, ::-1] / METRES[units[0]]


def ome(random, values):
    units = random.choice(["mm", "µm", "nm", "Å"], 3)
    stated = {f"PhysicalSize{axis}": random.uniform(1, 9) for axis in "XYZ"}
    stated |= {
        f"PhysicalSize{axis}Unit": str(unit) for axis, unit in zip("XYZ", units, strict=True)
    }
    tifffile.imwrite("in.ome.tif", values, ome=True, metadata=stated | {"axes": "ZYX"})
    with tifffile.TiffFile("in.ome.tif") as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
        sizes, units = ([pixels[f"PhysicalSize{a}{end}"] for a in "XYZ"] for end in ("", "Unit"))
        return "in.ome.tif", file.asarray(), by_axes(sizes, units), units[0]


def imagej(random, values):
    units = [str(unit) for unit in random.choice(["mm", "um", "microns", "nm"], 3)]
    stated = dict(zip(["unit", "yunit", "zunit"], units, strict=True))
    stated |= {"spacing": random.uniform(1, 9), "axes": "ZYX"}
    resolution = tuple(random.uniform(0.1, 1, 2))
    tifffile.imwrite(
        "in.tif", values.astype("f4"), imagej=True, resolution=resolution, metadata=stated
    )
    with tifffile.TiffFile("in.tif") as file:
        tags = [file.pages[0].tags[f"{axis}Resolution"].value for axis in "XY"]
        sizes = [length / pixels for pixels, length in tags] + [file.imagej_metadata["spacing"]]
        return "in.tif", file.asarray(), by_axes(sizes, units), units[0]


def hdf5(random, values):
    with h5py.File("in.h5", "w", libver=random.choice(["earliest", "latest"])) as file:
        file["volume"] = values.astype(values.dtype.newbyteorder(random.choice(["<", ">"])))
        file["volume"].attrs["element_size_um"] = random.uniform(0.5, 3, 3)
    with h5py.File("in.h5") as file:
        sizes = file["volume"].attrs["element_size_um"][::-1]
        return "in.h5", file["volume"][()], by_axes(sizes, ["um"] * 3), "um"


@pytest.mark.parametrize("write", [nifti, analyze, mrc, ome, imagej, hdf5])
def test_values_and_geometry_are_those_of_the_formats_own_reader(write, run, assert_close):
    for seed in range(8):
        random = np.random.default_rng(seed)
        kind = random.choice(["u1", "i2", "u2", "f4", "f8"])
        values = random.uniform(0, 100, random.integers(5, 9, 3)).astype(kind)
        name, values, steps, unit = write(random, values)

        info = json.loads(run(f"info {name} --json").stdout)
        assert METRES.get(info["unit"]) == METRES.get(unit)
        assert np.allclose(info["voxel_size"], np.linalg.norm(steps, axis=0), 1e-5, 0)
        run(f"forward {name} samples.npy")
        run(f"inverse samples.npy out.nii --like {name}")
        out = nibabel.load("out.nii")
        assert_close(out.get_fdata(), values, 1e-14)
        scale = np.linalg.norm(steps, axis=0)
        assert_close(out.affine[:3, :3] / scale, steps / scale, 1e-5)


def test_fits_with_blanks_and_tables(run):
    for seed in range(8):
        random = np.random.default_rng(seed)
        image = fits.ImageHDU(random.integers(0, 9, (3, 4, 5)).astype(random.choice(["u1", "i4"])))
        image.header.update(BLANK=7, BSCALE=random.uniform(1, 2), BZERO=random.normal())
        ragged = fits.Column("list", "PJ()", array=[np.arange(900), np.arange(3)])
        tables = [fits.BinTableHDU.from_columns([ragged]) for _ in range(seed % 3)]
        fits.HDUList([fits.PrimaryHDU(), *tables, image]).writeto("in.fits", overwrite=True)
        back = fits.getdata("in.fits", len(tables) + 1)
        info = json.loads(run("info in.fits --json").stdout)
        assert info["non_finite"] == np.isnan(back).sum() > 0
        assert np.isclose(info["sum"], np.nansum(back), 1e-6)


def test_registration_obeys_hands_units_and_options(run, gaussian, assert_close):
    bell = np.exp(-(np.square(np.indices((32,) * 3) - 15.5).sum(0) ** 2) / 1e4)
    volume = scipy.ndimage.gaussian_filter(gaussian(32, 32, 32, real=True), 2) * bell
    fixed = nibabel.Nifti1Image(volume, np.diag([-2.0, 2, 2, 1]))
    fixed.header.set_xyzt_units("mm")
    nibabel.save(fixed, "fixed.nii")
    nibabel.save(nibabel.AnalyzeImage(volume, fixed.affine), "old.hdr")
    nibabel.save(nibabel.Nifti1Image(volume[::-1], np.diag([2.0, 2, 2, 1])), "right.nii")
    nibabel.save(nibabel.Nifti1Image(np.stack([-volume, volume], 3), fixed.affine), "series.nii")
    silent = nibabel.Nifti1Image(volume, None)
    silent.header.set_zooms((2, 2, 2))
    nibabel.save(silent, "silent.nii")
    # The lengths of the first are millimetres, and those of the second ångströms.
    for name, size in [("loose.mrc", 2), ("strict.mrc", 2e7)]:
        mrcfile.write(name, volume.astype("f4"), voxel_size=size)
    np.save("complex.npy", volume + 1e-16j)
    others = ["old.hdr", "right.nii", "series.nii --frame 1", "silent.nii", "complex.npy"]
    for moving in [*others, "loose.mrc", "strict.mrc"]:
        assert not run(f"register fixed.nii {moving} out.nii").stderr
        assert_close(nibabel.load("out.nii").get_fdata(), volume, 1e-3)
    assert "no frame 1" in run("register fixed.nii old.hdr --frame 1", 1).stderr

    run("register complex.npy complex.npy out.mrc --fixed-voxel 1.5")
    assert json.loads(run("info out.mrc --json").stdout)["voxel_size"] == [1.5] * 3
    run("register fixed.nii fixed.nii out.mrc")
    assert "2 × 2 × 2 mm" in run("info out.mrc").stdout
    assert mrcfile.validate("out.mrc")
