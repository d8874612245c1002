//! `reconstruct`, on scans with the flaws of real ones.

use ndarray::{Array2, Array3, Axis, s};
use testkit::{Phantom, assert_close};

use crate::Folder;

const RANGE: &str = "--angle-range 0 177";

fn object() -> Phantom {
    Phantom::new(&[[0.04, 0.7, 0.5, 0.1, 0.0, 20.0], [0.04, 0.2, 0.15, 0.2, 0.1, 0.0]])
}

/// Four rows of 60 views and 48 columns.
fn line_integrals(center: f64) -> Array3<f64> {
    let angles = Vec::from_iter((0..60).map(|view| f64::from(3 * view).to_radians()));
    let sinogram = object().sinogram(&angles, 48, center).insert_axis(Axis(1));
    sinogram.broadcast((60, 4, 48)).unwrap().to_owned()
}

#[track_caller]
fn assert_is_the_object(folder: &Folder, side: usize, limit: f64) {
    let volume = folder.load("out.npy");
    let truth = object().slice(side, side);
    assert_close(&volume, truth.broadcast((volume.shape()[0], side, side)).unwrap(), limit);
}

#[test]
fn flawed_counts_are_mended_and_the_flaws_told() {
    let folder = Folder::new();
    let mut counts = line_integrals(23.5).mapv(|sum| 100.0 + 10_000.0 * (-sum).exp());
    let mut flats = Array3::from_elem((5, 4, 48), 10_100.0);
    flats[[2, 1, 20]] = 65_000.0;
    counts.slice_mut(s![.., 2, 30]).fill(65_535.0);
    counts.slice_mut(s![10..12, .., ..]).fill(100.0);
    folder.save("counts.npy", &counts);
    folder.save("flats.npy", &flats);
    folder.save("dark.npy", &Array2::from_elem((4, 48), 100.0));

    let outcome = folder
        .run(&format!("reconstruct counts.npy out.npy {RANGE} --flat flats.npy --dark dark.npy"));
    assert_is_the_object(&folder, 48, 0.06);
    let expected = "\
note: taking the logarithm, with the mean of 5 flat fields as the open beam and the dark field as the dark level
warning: views that show nothing, as with a closed shutter, are left out: 10, 11
note: filled in from their neighbours: 1 dead or stuck pixel
";
    assert_eq!(outcome.stderr, expected);
    assert!(
        folder
            .run(&format!("reconstruct counts.npy out.npy {RANGE}"))
            .stderr
            .contains("; give --log\n")
    );
}

#[test]
fn the_advice_on_a_wrong_axis_can_be_followed() {
    let folder = Folder::new();
    folder.save("scan.npy", &line_integrals(25.5));
    for binning in ["--bin 2", "--bin 1"] {
        let line = format!("reconstruct scan.npy out.npy {RANGE} {binning}");
        let warning = folder.run(&line).stderr;
        let (_, advice) = warning.trim_end().split_once("; give ").unwrap();
        let center: f64 = advice.strip_prefix("--center ").unwrap().parse().unwrap();
        assert!((center - 25.5).abs() < 0.1, "{warning}");
        folder.ok(&format!("{line} {advice}"));
    }
    assert_is_the_object(&folder, 48, 0.06);
}

#[test]
fn a_support_has_the_size_of_the_input_also_with_binning() {
    let folder = Folder::new();
    folder.save("scan.npy", &line_integrals(23.5));
    folder.save("support.npy", &object().slice(48, 48));
    let report =
        folder.ok(&format!("reconstruct scan.npy out.npy {RANGE} --bin 2 --support support.npy"));
    assert!(report.starts_with("volume  2 × 24 × 24\ncenter  23.50\nweight  "), "{report}");
    assert_is_the_object(&folder, 24, 0.06);
}

#[test]
fn an_error_names_the_input_once_and_leaves_nothing() {
    let folder = Folder::new();
    folder.save("scan.npy", &line_integrals(23.5));
    for (options, cause) in [("--rows 2 4", "0 to 3"), ("--dark scan.npy", "need flat fields")] {
        let outcome = folder.run(&format!("reconstruct scan.npy out.npy {RANGE} {options}"));
        assert_eq!((outcome.status, outcome.stderr.matches("scan.npy").count()), (Some(1), 1));
        assert!(outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
    assert_eq!(folder.names(), ["scan.npy"]);
}
