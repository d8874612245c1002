//! The counterpart of Averbuch, Shabat and Shkolnisky, *Direct Inversion of the 3D Pseudo-polar Fourier
//! Transform*: its figures and its table under their own numbers, and then its claims.

mod claims;
mod drawings;
mod experiments;

use super::Results;
use super::page::Page;
use drawings::{Progress, peeling};

pub(super) const TITLE: &str = "The paper's experiments";

/// The whole report, with the measurements of each set-up in turn.
pub(super) fn write(all: &[&Results], page: &mut Page) {
    page.text(&format!(
        "# {TITLE}\n\nThis report repeats, with the library ppft3d, the experiments of Averbuch, Shabat and Shkolnisky, *Direct \
         Inversion of the 3D Pseudo-polar Fourier Transform* (SIAM J. Sci. Comput. 38(2), 2016). Figures 1 to 13 and Table 1 \
         are numbered as in the paper. The last section says which of its claims held."
    ));
    for (index, results) in all.iter().enumerate() {
        if all.len() > 1 {
            page.credit = format!("This is set-up {} of {}.", index + 1, all.len());
        }
        setup(results, page);
        if index == 0 {
            method(page);
        }
        experiments::write(results, page);
        claims::write(results, page);
    }
    page.credit.clear();
}

fn setup(r: &Results, page: &mut Page) {
    page.section("Set-up", "");
    let facts = r.facts().into_iter().chain([("Precision", r.precision.name().into())]);
    page.table(&["Item", "This run"], facts.map(|(name, value)| vec![name.into(), value]));
    page.text(&format!(
        "- Volumes are n × n × n with q = 3, and but for the shapes their real and imaginary parts are standard normal. Errors and \
         times are defined as in the paper, and bars give the range of the rounds.\n{}",
        super::method()
    ));
    let is_streamed =
        |record: &&crate::record::Record| record.measurement.extra.get("streamed") == Some(&1.0);
    if let Some(smallest) = r.records.iter().filter(is_streamed).map(|record| record.case.n).min() {
        page.text(&format!(
            "From n = {smallest} on, the samples were not held in memory but made as they were read, and that time is subtracted."
        ));
    }
}

fn method(page: &mut Page) {
    page.section(
        "The grid and the peeling",
        "The transform samples a volume's spectrum along rays through the origin. The direct inverse resamples those values \
         onto a Cartesian grid, one layer at a time from the outside in, and then inverts that grid's transform along each axis.",
    );
    page.figure(
        vec![drawings::sectors()],
        "**Figure 1.** The three sectors of the pseudo-polar grid, for n = 4 and q = 1. The rays have equally spaced slopes, and \
         the samples of a ray are equally spaced.",
    );
    let start = Progress::START;
    let columns = |columns, next| Progress { border: true, columns, next, ..start };
    let rows = |rows, next| Progress { rows, ..columns(Progress::ALL_COLUMNS, next) };
    let figures = [
        (
            "border",
            [("before", start), ("after", columns(0, false))],
            "**Figure 2.** One face of the second layer from the outside, for n = 8. Its border is known from the layer before. \
             First the border's top and bottom rows are resampled to the spacing of the polar samples.",
        ),
        (
            "column",
            [("before", columns(0, true)), ("after", columns(1, false))],
            "**Figure 3.** A column of polar samples, with its two ends on the border, determines a trigonometric polynomial. \
             That is evaluated at the Cartesian heights.",
        ),
        (
            "columns",
            [("a later column", columns(5, true)), ("all done", rows(0, false))],
            "**Figure 4.** The other columns have the same points, so they take the same map. The values are then halfway: \
             Cartesian in height, and still polar across.",
        ),
        (
            "rows",
            [("a row", rows(2, true)), ("all done", rows(Progress::ALL_ROWS, false))],
            "**Figure 5.** The same map along each row, with the border at its ends, completes the face.",
        ),
    ];
    for (name, panels, caption) in figures {
        page.figure(
            vec![peeling(&format!("peeling-{name}"), &format!("The peeling: {name}"), &panels)],
            caption,
        );
    }
}

/// The three steps in one picture, for the manual.
pub(super) fn steps_of_the_peeling() -> super::page::Picture {
    let columns = |columns, next| Progress { border: true, columns, next, ..Progress::START };
    let rows = Progress { rows: 2, ..columns(Progress::ALL_COLUMNS, true) };
    let panels = [
        ("1. the border's rows", columns(0, false)),
        ("2. each column", columns(5, true)),
        ("3. each row", rows),
    ];
    peeling("peeling", "The three steps that recover one face", &panels)
}
