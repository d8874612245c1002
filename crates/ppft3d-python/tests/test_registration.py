"""Registration in Python and in the command, against SciPy's affine maps."""

import json

import mrcfile
import nibabel
import numpy as np
import pytest
import tifffile
from scipy import ndimage
from scipy.spatial.transform import Rotation

import ppft3d

pytestmark = pytest.mark.filterwarnings("error::ppft3d.RegistrationWarning")

TURN = Rotation.from_rotvec([1.0, -2.0, 0.5])
SHIFT = np.array([2.5, -1.25, 3.0])


def particle(n=65):
    places = np.random.default_rng(1).uniform(-0.22, 0.22, (150, 3))
    atoms, _ = np.histogramdd(places, n, [(-0.5, 0.5)] * 3)
    return ndimage.gaussian_filter(atoms, 1.3)


FIXED = particle()


def moved(shape, voxel=1.0, hand=1):
    """The moving volume, and its true matrix."""
    matrix = np.eye(4)
    matrix[:3, :3] = hand * TURN.as_matrix() * voxel
    matrix[:3, 3] = 32 + SHIFT - matrix[:3, :3] @ (np.array(shape) - 1) / 2
    return ndimage.affine_transform(FIXED, matrix, output_shape=shape), matrix


def test_the_matrix_its_parts_and_the_resampled_volume():
    moving, truth = moved((58, 71, 64))
    found = ppft3d.register(FIXED.astype(">f4"), 40 - 1e4 * np.asfortranarray(moving))
    assert abs(found.matrix - truth).max() < 2e-3
    assert np.allclose(np.radians(found.degrees) * found.axis, TURN.as_rotvec(), atol=1e-4)
    assert np.allclose(found.shift, SHIFT, atol=1e-3)
    assert (found.mirrored, found.warnings) == (False, {})

    rough = np.random.default_rng(2).standard_normal(moving.shape)
    back = np.linalg.inv(found.matrix)
    expected = ndimage.affine_transform(rough, back, output_shape=FIXED.shape, mode="reflect")
    inside = ndimage.affine_transform(rough * 0 + 1, back, output_shape=FIXED.shape, order=0) > 0
    assert abs(found.resample(rough) - expected)[inside].max() < 1e-11
    laid = found.resample(moving.astype("f"))
    assert laid.dtype == np.float32
    pearson = np.corrcoef(FIXED[inside], laid[inside])[0, 1]
    assert found.correlation == pytest.approx(-pearson, abs=1e-5)


@pytest.mark.parametrize(("noise", "hand", "most"), [(1, -1, 0.25), (3, 1, 0.7)])
def test_noise_and_the_other_hand(gaussian, noise, hand, most):
    moving, truth = moved(FIXED.shape, hand=hand)
    pair = [v + noise * FIXED.std() * gaussian(*v.shape, real=True) for v in (FIXED, moving)]
    found = ppft3d.register(*pair, mirror=True)
    assert found.mirrored == (hand < 0)
    assert np.degrees(np.linalg.norm((found.matrix - truth)[:3, :3]) / 2**0.5) < most


def test_warnings_and_errors():
    dimer = FIXED + FIXED[::-1, ::-1]
    for fixed, moving, kind in [(dimer, dimer, "ambiguous"), (FIXED, FIXED[::-1], "poor-fit")]:
        with pytest.warns(ppft3d.RegistrationWarning) as heard:
            found = ppft3d.register(fixed, moving)
        assert found.warnings == {kind: str(heard[0].message)}
    for moving, options, cause in [
        (np.ones((9, 9, 9), int), {}, "moving volume is constant"),
        (np.where(FIXED > 0, FIXED, np.nan), {}, "NaN"),
        (FIXED[0], {}, "three axes"),
        (FIXED, {"moving_voxel": [1, 2]}, "one number or three"),
        (FIXED, {"fixed_voxel": 0}, "not zero"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ppft3d.register(FIXED, moving, **options)
    with pytest.raises(TypeError, match="real"):
        ppft3d.register(FIXED, FIXED + 1j)


def test_the_command_takes_voxel_sizes_from_files_and_keeps_the_geometry(run, assert_close):
    moving, truth = moved((50, 70, 60), voxel=[1.25, 0.875, 1])
    mrcfile.write("fixed.mrc", FIXED.astype("f"), voxel_size=2.0)
    with mrcfile.open("fixed.mrc", "r+") as file:
        file.header.origin = 5, 6, 7
    mrcfile.write("moving.mrc", moving.astype("f"), voxel_size=(2.0, 1.75, 2.5))
    printed = json.loads(run("register fixed.mrc moving.mrc out.mrc --json").stdout)
    assert abs(printed["matrix"] - truth).max() < 0.01
    assert np.allclose(
        [printed["shift"], printed["shift_in_voxels"]], [2 * SHIFT, SHIFT], atol=0.01
    )
    with mrcfile.open("out.mrc") as out, mrcfile.open("moving.mrc") as given:
        assert (out.voxel_size.item(), out.header.origin.item()) == ((2, 2, 2), (5, 6, 7))
        assert_close(out.data, FIXED, 0.02)
        sizes = {"fixed_voxel": out.voxel_size, "moving_voxel": given.voxel_size}
        assert np.allclose(
            ppft3d.register(FIXED, given.data, **sizes).matrix, printed["matrix"], atol=1e-4
        )

    np.save("moving", moving)
    said = run("register fixed.mrc moving.npy --moving-voxel 2.5,1.75,2 --mirror").stdout
    assert "the same" in said
    assert "131.2" in said
    assert "(2.500, -1.250, 3.000) voxels" in said
    assert "fit is poor" in run("register fixed.mrc moving.npy --moving-voxel 3").stderr
    assert "overwrite" in run("register fixed.mrc moving.npy moving.npy", 1).stderr
    np.save("flat", np.ones((9, 9, 9)))
    assert "constant" in run("register fixed.mrc flat.npy new.mrc", 1).stderr
    assert "positive" in run("register fixed.mrc flat.npy --fixed-voxel 1,2", 2).stderr


def test_the_command_allows_for_the_hand_and_the_unit_of_a_file(run):
    moving, _ = moved((60, 60, 60))
    tags = {"imagej": True, "resolution": (1 / 500, 1 / 500)}
    metadata = {"axes": "ZYX", "spacing": 500, "unit": "um"}
    tifffile.imwrite("fixed.tif", FIXED.astype("f"), **tags, metadata=metadata)
    # NIfTI's arrays are indexed [x, y, z].
    for name, values, step in [("plain", moving.T, 0.5), ("reversed", moving.T[::-1], -0.5)]:
        image = nibabel.Nifti1Image(values, np.diag([step, 0.5, 0.5, 1]))
        image.header.set_xyzt_units("mm")
        nibabel.save(image, f"{name}.nii")
        printed = json.loads(run(f"register fixed.tif {name}.nii --json").stdout)
        assert (printed["mirrored"], printed["warnings"]) == (False, [])
        assert printed["correlation"] > 0.999
        assert np.allclose(printed["shift"], 500 * SHIFT, atol=2)
