"""The 2D transforms, in Python and in the command."""

import json
import pickle

import mrcfile
import numpy as np
import ppftpy
import pytest
import tifffile

import ppft3d


@pytest.mark.parametrize("shape", [(2, 2), (18, 18), (3, 32, 32)])
def test_the_samples_are_those_of_ppft_py(shape, gaussian, assert_close):
    image = gaussian(*shape)
    keywords = {"vectorized": True, "scipy_fft": True}
    assert_close(ppft3d.ppft2(image, **keywords), ppftpy.ppft2(image), 1e-14)
    assert_close(ppft3d.rppft2(image.real, **keywords), ppftpy.rppft2(image.real), 1e-14)


@pytest.mark.parametrize("method", ["direct", "dense", "toeplitz-nufft"])
def test_any_batch_axes_and_strides(method, gaussian, assert_close):
    images = gaussian(3, 2, 12, 12).transpose(1, 0, 3, 2)
    samples = ppft3d.ppft2(images, q=3)
    assert np.array_equal(samples[1, 2], ppft3d.ppft2(images[1, 2].astype(">c16"), q=3))
    assert_close(ppft3d.ippft2(samples[:, ::-1], method=method), images[:, ::-1], 2e-15)
    single = ppft3d.irppft2(ppft3d.rppft2(images.real.astype("f4")), method=method)
    assert single.dtype == np.float32
    assert_close(single, images.real, 8e-7)
    assert ppft3d.ippft2(samples[:0], method=method).shape == (0, 3, 12, 12)


def test_a_plan_pickles_and_fills_an_output(gaussian, assert_close):
    plan = pickle.loads(pickle.dumps(ppft3d.Plan2(8, 3, "f4")))
    assert repr(plan) == "Plan2(8, q=3, dtype='float32')"
    images, out = gaussian(2, 2, 8, 8), np.zeros((2, 4, 8, 8), "F")[:, ::2]
    assert plan.inverse(plan.forward(images), out=out) is out
    assert_close(out, images, 8e-7)


def test_the_adjoints(gaussian):
    image, samples = gaussian(10, 10), gaussian(2, 21, 11)
    for there, back in [(ppft3d.ppft2, ppft3d.adjoint2), (ppft3d.radon2, ppft3d.back_project2)]:
        left, right = np.vdot(there(image), samples), np.vdot(image, back(samples))
        assert abs(left - right) < 1e-13 * abs(left)


def test_least_squares_with_a_mask_for_each_image(gaussian, assert_close):
    images = gaussian(2, 8, 8, real=True)
    samples = ppft3d.rppft2(images)
    mask = gaussian(*samples.shape, real=True) < 1
    result = ppft3d.lstsq2(np.where(mask, samples, np.nan), mask=mask, half=True)
    assert result.converged
    assert_close(result.image, images, 1e-11)
    shared = ppft3d.lstsq2(samples, mask=mask[0, 0, :, :1], half=True, max_iterations=1)
    assert (shared.iterations, shared.converged) == (1, False)


def test_radon_values_and_their_inverses(assert_close):
    head = ppft3d.shepp_logan2(16)
    values = ppft3d.radon2(head)
    assert_close(values[1, 8:24, 8], head.sum(axis=0), 1e-15)
    assert_close(ppft3d.iradon2(values), head, 2e-15)
    assert_close(ppft3d.iradon2(values, method="least-squares"), head, 1e-11)


def test_wrong_input_is_named(gaussian):
    image = gaussian(8, 8, real=True)
    with pytest.warns(RuntimeWarning, match="look like full samples"):
        back = ppft3d.irppft2(ppft3d.ppft2(image))
    assert ppft3d.misfit2(back, ppft3d.ppft2(image), half=True) > 0.1
    assert ppft3d.misfit2(image, ppft3d.ppft2(image)) < 1e-15
    with pytest.warns(RuntimeWarning, match="use iradon2"):
        ppft3d.ippft2(ppft3d.radon2(image))
    for shape in [(4,), (3, 3), (4, 6)]:
        with pytest.raises(ValueError, match="n even"):
            ppft3d.ppft2(np.ones(shape))
    with pytest.raises(TypeError, match="real image"):
        ppft3d.rppft2(image * 1j)
    with pytest.raises(ValueError, match="2D samples"):
        ppft3d.ippft2(np.ones((3, 9, 5)))


def test_an_image_is_padded_as_a_slice_of_a_volume(gaussian):
    image = gaussian(7, 4)
    square = ppft3d.pad_to_square(image)
    assert np.array_equal(square, ppft3d.pad_to_cube(image[None])[4])
    assert np.array_equal(ppft3d.crop(square, image.shape), image)


def test_the_command_keeps_a_stack_of_one_and_doubts_colours(run, gaussian):
    np.save("one", gaussian(1, 6, 6))
    run("forward --2d one.npy samples.npy")
    run("inverse --2d samples.npy back.npy")
    assert np.load("back.npy").shape == (1, 6, 6)
    np.save("colours", gaussian(8, 8, 3, real=True))
    assert "in colour" in run("forward --2d colours.npy samples.npy").stderr


@pytest.mark.parametrize("name", ["image.tif", "image.npy", "stack.mrc", "stack.tif"])
def test_the_command_pads_and_crops(name, run, gaussian, assert_close):
    images = gaussian(*([3] if "stack" in name else []), 7, 10, real=True).astype("f4")
    write, read = {
        "tif": (lambda n, a: tifffile.imwrite(n, a, photometric="minisblack"), tifffile.imread),
        "npy": (np.save, np.load),
        "mrc": (mrcfile.write, mrcfile.read),
    }[name[-3:]]
    write(name, images)
    padded = np.pad(images.astype("f8"), [(0, 0)] * (images.ndim - 2) + [(2, 1), (0, 0)])
    run(f"forward --2d --half {name} samples.npy")
    assert_close(np.load("samples.npy"), ppftpy.rppft2(padded), 1e-14)
    run("adjoint --2d --half samples.npy spread.npy")
    assert_close(np.load("spread.npy"), ppft3d.adjoint2(np.load("samples.npy"), half=True), 1e-15)
    run(f"radon --2d {name} values.h5")
    for line in ["inverse --half samples.npy", "iradon --method least-squares values.h5"]:
        assert run(f"{line} back-{name} --2d --like {name}").stderr == ""
        assert_close(read(f"back-{name}"), images, 1e-7)
    assert json.loads(run(f"roundtrip --2d --json {name}").stdout)["relative_error"] < 2e-15


def test_the_command_masks_and_advises(run, gaussian, assert_close):
    image = gaussian(8, 8)
    samples = ppft3d.ppft2(image)
    mask = gaussian(*samples.shape, real=True) < 1
    for name, array in [("i", image), ("s", samples), ("m", mask)]:
        np.save(name, array)
    np.save("holes", np.where(mask, samples, np.nan))
    run("inverse --2d holes.npy out.npy --method least-squares --mask m.npy")
    assert_close(np.load("out.npy"), image, 1e-11)
    assert "is NaN" in run("inverse --2d holes.npy out.npy", status=1).stderr
    assert "add --2d" in run("forward i.npy out.npy", status=1).stderr
    assert "add --2d" in run("inverse s.npy out.npy", status=1).stderr
    assert "complex values" in run("forward --2d i.npy out.mrc", status=1).stderr
    assert "leave out --half" in run("inverse --2d --half s.npy out.npy").stderr
    assert "q = 2" in run("roundtrip --2d --phantom 32").stdout
