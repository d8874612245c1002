"""Flawed scans: Python, Dask and the command give the same slices and say the same."""

import json
import warnings

import dask.array as da
import numpy as np
import pytest

import ppft3d
import ppft3d.dask
from ppft3d import tomo

ANGLES = np.radians(np.arange(180.0))
HEAD = ppft3d.shepp_logan2(128) / 20


def exposed(photons, seed):
    return np.random.default_rng(seed).poisson(photons + 100).astype("u2")


def scan(center=63.5, rows=1):
    """The keywords of a scan in counts."""
    centers = np.broadcast_to(center, rows)
    sums = np.stack([tomo.project(HEAD, ANGLES, center=at) for at in centers], 1)
    return {
        "projections": exposed(10_000 * np.exp(-sums), 1),
        "flat": exposed(np.full((5, rows, 128), 10_000), 2),
        "dark": exposed(np.zeros((5, rows, 128)), 3),
    }


@pytest.fixture
def all_ways(run):
    """Checks that the three agree, and returns the volume and Python's findings by their kind."""

    def check(projections, angles=ANGLES, **options):
        with warnings.catch_warnings(record=True) as direct:
            warnings.simplefilter("always")
            volume, report = tomo.reconstruct(projections, angles, report=True, **options)
        with warnings.catch_warnings(record=True) as lazy:
            warnings.simplefilter("always")
            chunked = da.from_array(projections, 50)
            blocks = ppft3d.dask.reconstruct(chunked, angles, rows_per_chunk=3, **options)
        assert np.array_equal(blocks.compute(), volume)
        due = [(tomo.ScanWarning, found.message) for found in report.findings if found.is_warning]
        for heard in (direct, lazy):
            assert [(warning.category, str(warning.message)) for warning in heard] == due

        np.save("in", projections)
        np.savetxt("angles.txt", np.degrees(angles))
        line = f"reconstruct in.npy out.npy --angles angles.txt --precision f{8 * volume.itemsize}"
        for name, value in options.items():
            if isinstance(value, np.ndarray):
                np.save(name, value)
                value = f"{name}.npy"
            elif isinstance(value, range):
                value = f"{value[0]} {value[-1]}"
            line += f" --{name.replace('_', '-')} {'' if value is True else value}"
        said = run(line, notes=True).stderr
        assert np.linalg.norm(np.load("out.npy") - volume) <= 1e-5 * np.linalg.norm(volume)
        assert said.count("warning: ") == len(due)
        assert all(found.message.split("; give")[0] in said for found in report.findings)
        return volume, {found.kind: found.values for found in report.findings}

    return check


def test_flaws_of_the_detector_are_mended(all_ways, assert_close):
    counts = scan()
    clean, findings = all_ways(**counts)
    assert (clean.dtype, findings) == (np.float32, {})
    limit = 1.05 * np.linalg.norm(clean[0] - HEAD) / np.linalg.norm(HEAD)
    assert limit < 0.075

    counts["flat"][2, 0, 50] = 65_000
    counts["projections"][40:42] = counts["dark"][:2]
    for stack in (counts["projections"], counts["flat"]):
        stack[..., 70] = 65_535
        stack[..., [45, 85]] = exposed(np.full((len(stack), 1, 2), 10), 4)
    volume, findings = all_ways(**counts)
    assert_close(volume[0], HEAD, limit)
    assert findings == {
        "blank-views": {"views": [40, 41]},
        "filled-in": {"defects": 3, "values": 0},
    }


def test_a_wrong_or_leaning_axis_is_named(all_ways):
    _, findings = all_ways(**scan(64.5))
    assert findings == {"axis-elsewhere": {"taken": 63.5, "found": pytest.approx(64.5, abs=0.1)}}
    _, findings = all_ways(**scan(62 + 0.04 * np.arange(64), 64), center="auto", method="fbp")
    assert findings == {"axis-leans": {"columns_per_row": pytest.approx(0.04, abs=0.002)}}


def test_raw_counts_and_radians_converted_twice_are_named(all_ways):
    counts = scan()
    assert "counts" in all_ways(counts["projections"].astype("f"), method="fbp")[1]
    assert "narrow-angles" in all_ways(**counts, angles=np.radians(ANGLES), method="fbp")[1]
    with pytest.warns(tomo.ScanWarning, match="give log=True"):
        tomo.reconstruct(counts["projections"], ANGLES, method="fbp")


def test_an_offset_axis(all_ways, assert_close):
    head, angles = ppft3d.shepp_logan2(192), np.radians(np.arange(360.0))
    whole = tomo.project(head, angles)
    for method in ("tv", "fbp"):
        best = tomo.reconstruct(whole, angles, method=method)[40:152, 40:152]
        slice_, findings = all_ways(whole[:, 80:], angles, center=15.5, method=method)
        assert_close(slice_, best, 0.02)
        assert findings == {"offset-axis": {"size": 192}}
    assert tomo.find_center(whole[:, 84:], angles) == pytest.approx(11.5, abs=0.05)


def test_the_axis_is_found_in_the_rows_that_hold_the_object():
    projections = np.zeros((180, 60, 128))
    projections[:, 15:18] = tomo.project(HEAD, ANGLES, center=61.0)[:, None]
    assert tomo.find_center(projections, ANGLES) == pytest.approx(61, abs=0.05)


def test_the_ways_to_prepare(all_ways, assert_close):
    counts = scan(rows=16)
    whole, _ = all_ways(**counts, bin=2, support=HEAD > 0, iterations=5)
    turned = {name: stack.swapaxes(1, 2) for name, stack in counts.items()}
    options = {"bin": 2, "support": HEAD > 0, "iterations": 5, "rows": range(2, 12)}
    part, _ = all_ways(**turned, tilt_axis="horizontal", **options)
    assert np.array_equal(part, whole[1:6])
    for degrees in (90, -90):
        # With row 0 at the bottom, NumPy's positive turn is clockwise.
        turned = {name: np.rot90(stack, -degrees // 90, (1, 2)) for name, stack in counts.items()}
        assert np.array_equal(all_ways(**turned, tilt_axis=degrees, **options)[0], whole[1:6])
    sinogram = counts["projections"][:, 0]
    assert_close(all_ways(sinogram, log=True, background=100)[0], HEAD, 0.075)
    assert_close(tomo.reconstruct(sinogram, ANGLES, flat=10_100, dark=100), HEAD, 0.075)


def spoiled(rows=60):
    """Shifting each row stands for turning the detector, which holds for a slight lean."""
    counts, random = scan(61.0 + 0.025 * np.arange(rows), rows), np.random.default_rng(6)
    views = counts["projections"] * (1 + 0.02 * random.standard_normal((rows, 128)))
    views.flat[random.integers(0, views.size, views.size // 500)] = 30_000
    return counts | {"projections": views.astype("u2")}


def test_each_step_is_an_option(all_ways):
    steps = {"outliers": True, "rings": True, "lean": 0.025, "size": 100}
    volume, findings = all_ways(**spoiled(), center=61.74, iterations=4, **steps)
    assert (volume.shape, findings) == ((60, 100, 100), {})


def test_auto_says_what_it_chose_and_that_repeats_the_run(run, assert_close):
    counts = spoiled()
    with pytest.warns(tomo.ScanWarning, match="give lean="):
        _, plain = tomo.reconstruct(**counts, angles=ANGLES, center="auto", report=True)
    said = " ".join(found.message for found in plain.findings)
    assert "outliers=True" in said
    assert "rings=True" in said

    volume, report = tomo.reconstruct(**counts, angles=ANGLES, auto=True, report=True)
    assert list(report.chosen) == ["outliers", "rings", "lean", "center", "weight"]
    assert_close(volume[30], HEAD, 0.11)
    assert np.array_equal(tomo.reconstruct(**counts, angles=ANGLES, **report.chosen), volume)
    chunked = counts | {"projections": da.from_array(counts["projections"], 50)}
    lazy = ppft3d.dask.reconstruct(**chunked, angles=ANGLES, auto=True, rows_per_chunk=25)
    assert np.array_equal(lazy.compute(), volume)

    for name, stack in counts.items():
        np.save(name, stack)
    line = "reconstruct projections.npy --flat flat.npy --dark dark.npy --angle-range 0 179"
    chosen = json.loads(run(f"{line} auto.npy --auto --json").stdout)["chosen"]
    run(f"{line} again.npy {' '.join(chosen)}")
    assert np.array_equal(np.load("again.npy"), np.load("auto.npy"))
    assert_close(np.load("auto.npy"), volume, 1e-3)
    overruled = json.loads(run(f"{line} other.npy --auto --no-rings --weight 0 --json").stdout)
    assert overruled["chosen"] == [word for word in chosen[:-2] if word != "--rings"]


@pytest.mark.parametrize("name", ["lean", "background"])
def test_a_word_for_a_number_is_named(name):
    with pytest.raises(ValueError, match=f"{name} must be a number or 'auto', not 'find'"):
        tomo.reconstruct(np.ones((180, 2, 8)), ANGLES, **{name: "find"})


def test_mbir_is_the_same_in_all_ways_and_its_report_repeats_it(run):
    angles, truth = ANGLES[::6], ppft3d.shepp_logan(48)[4:44]
    noise = np.random.default_rng(1).standard_normal((30, 40, 48))
    projections = tomo.project(truth, angles) + 0.3 * noise
    volume, report = tomo.reconstruct(projections, angles, method="mbir", report=True)
    plain = tomo.reconstruct(projections, angles)
    assert np.linalg.norm(volume - truth) < 0.9 * np.linalg.norm(plain - truth)
    weights = {"weight": report.weight, "curvature": report.curvature}
    assert np.array_equal(tomo.reconstruct(projections, angles, method="mbir", **weights), volume)
    _, tuned = tomo.reconstruct(projections, angles, method="mbir", auto=True, report=True)
    assert {name: tuned.chosen[name] for name in weights} == pytest.approx(weights, rel=0.1)

    lazy = da.from_array(projections, 7)
    chunks = ppft3d.dask.reconstruct(lazy, angles, method="mbir", rows_per_chunk=9).compute()
    assert 0 < abs(chunks - volume).max() < 0.005 * volume.max()

    np.save("in", projections)
    line = "reconstruct in.npy out.npy --angle-range 0 174 --method mbir --precision f64 --json"
    printed = json.loads(run(line).stdout)
    assert {name: printed[name] for name in weights} == pytest.approx(weights, rel=1e-6)
    assert abs(np.load("out.npy") - volume).max() < 1e-6 * volume.max()
    assert json.loads(run(f"{line} --curvature 0.5").stdout)["curvature"] == 0.5
    wrong = run("reconstruct in.npy out.npy --angle-range 0 174 --curvature 1", 2)
    assert "--curvature needs --method mbir" in wrong.stderr
