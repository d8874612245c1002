//! Which rows a survey looks at: up to seven, spread over those that hold the object.

use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, ArrayView3, Axis};
use ppft3d_primitives::Real;

use super::Brightness;
use crate::scan::Levels;
use crate::statistics::{mean, median, unit};
use crate::{Error, Job, Result, Scan};

const MOST_ROWS: usize = 7;
/// A row holds the object if it has this share of the contrast of the row that has most.
const FAINTEST: f64 = 0.1;
/// The columns that are averaged to tell an object from noise.
const RUN: usize = 8;

/// Up to seven of so many rows, evenly spread: a sample for
/// [`Reconstructor::new`](crate::Reconstructor::new).
pub fn sample_rows(rows: usize) -> Vec<usize> {
    let count = rows.min(MOST_ROWS);
    (0..count)
        .map(|index| ((2 * index + 1) as u128 * rows as u128 / (2 * count) as u128) as usize)
        .collect()
}

/// The sample among the groups of `down` rows that begin at `starts`.
pub(super) fn choose(starts: &[usize], down: usize, glance: Option<&Glance>) -> Vec<usize> {
    let contrast = |start: usize| {
        glance.map_or(0.0, |glance| glance.contrasts[start..start + down].iter().sum::<f64>())
    };
    let most = starts.iter().map(|&start| contrast(start)).fold(0.0, f64::max);
    let holding: Vec<usize> =
        starts.iter().copied().filter(|&start| contrast(start) >= FAINTEST * most).collect();
    sample_rows(holding.len()).into_iter().map(|index| holding[index]).collect()
}

/// What three whole views show.
pub(super) struct Glance {
    /// For each row, how much its values vary beyond the noise.
    contrasts: Vec<f64>,
    /// Whether it is the columns that keep their mass as the object turns, and not the rows.
    pub(super) turns_across: bool,
}

impl Glance {
    /// `None` if all rows are sampled anyway. It is `None` too if the views cannot be read whole:
    /// that matters only in the rows that are wanted, and is an error once those are read.
    pub(super) fn at<T: Real>(job: &Job<'_, T>, background: f64) -> Result<Option<Self>> {
        let [views, rows, _] = job.scan.shape();
        if rows <= MOST_ROWS {
            return Ok(None);
        }
        let mut chosen = Vec::from([1, 3, 5].map(|sixth| sixth * views / 6));
        chosen.dedup();
        match rough_views(&job.scan, &chosen, background) {
            Ok(pictures) => Ok(Some(Self::of(pictures.view()))),
            Err(Error::NotFinite { .. } | Error::Stream(_)) => Ok(None),
            Err(other) => Err(other),
        }
    }

    fn of<T: Real>(pictures: ArrayView3<'_, T>) -> Self {
        let unit = unit(pictures);
        let pictures = pictures.mapv(|value| (value / unit).widen());
        let of_row = |lines: ArrayView2<'_, f64>| median(lines.rows().into_iter().map(contrast));
        let change = |axis: usize| {
            change(pictures.sum_axis(Axis(axis)) / pictures.len_of(Axis(axis)) as f64)
        };
        let (of_rows, of_columns) = (change(2), change(1));
        Self {
            contrasts: pictures.axis_iter(Axis(1)).map(of_row).collect(),
            turns_across: of_rows > 0.1 * pictures.std(0.0) && of_rows > 5.0 * of_columns,
        }
    }
}

fn rough_views<T: Real>(
    scan: &Scan<'_, T>,
    views: &[usize],
    mut background: f64,
) -> Result<Array3<T>> {
    let mut pictures = scan.raw_views(views)?;
    if scan.is_counts() && !scan.has_dark_level() {
        background = Brightness::of(pictures.view()).zero_of_counts();
    }
    // Any open beam above the background gives the same contrasts.
    let open_beam = background + background.abs().max(1.0);
    scan.correct_roughly(pictures.view_mut(), views, Levels { background, open_beam })?;
    Ok(pictures)
}

/// The standard deviation of a line's runs, or 0 if noise explains it. A median of three takes out
/// hot pixels first.
fn contrast(line: ArrayView1<'_, f64>) -> f64 {
    let middle =
        |three: ArrayView1<'_, f64>| three[1].clamp(three[0].min(three[2]), three[0].max(three[2]));
    let calm: Array1<f64> = line.windows(3).into_iter().map(middle).collect();
    let runs: Array1<f64> = calm.exact_chunks(RUN).into_iter().map(mean).collect();
    if runs.len() < 2 {
        return 0.0;
    }
    // Half of the differences of standard normal values are within 0.95.
    let noise = median(line.windows(2).into_iter().map(|pair| (pair[1] - pair[0]).abs())) / 0.95;
    (runs.var(0.0) - 4.0 * noise * noise / RUN as f64).max(0.0).sqrt()
}

/// The standard deviation of the profiles `[view, place]` from view to view, apart from their levels.
fn change(mut profiles: Array2<f64>) -> f64 {
    for mut profile in profiles.rows_mut() {
        profile -= mean(profile.view());
    }
    mean(profiles.var_axis(Axis(0), 0.0).view()).sqrt()
}
