//! Pixels that do not measure the beam.
//!
//! Each is judged against the median of its neighbours in the row. The limits are far beyond what a
//! wrong gain does: such a pixel still measures, and the flat field corrects it.

use ndarray::{ArrayView1, ArrayView2, Zip};
use ppft3d_primitives::Real;

use crate::statistics::running_median;

/// The neighbours on each side. Up to so many defects may lie side by side.
const REACH: usize = 5;
/// How much weaker or stronger than its neighbours a pixel's open beam may be.
const GAINS: std::ops::RangeInclusive<f64> = 0.1..=3.0;
/// With fewer views, a small dense grain could pass for a defect.
const FEWEST_VIEWS: usize = 8;
/// A pixel is dead if it never sees this share of what its neighbours see on average.
const DEAD: f64 = 0.05;
/// It is hot if it always sees so many times the open beam, and that of its neighbours.
const HOT: f64 = 1.5;
/// It is stuck if it never changes while its neighbours do, and is off from them by this share.
const STUCK: f64 = 0.02;

/// The columns of one row `[view, column]` that are dead, hot or stuck, rising.
pub(super) fn find<T: Real>(
    counts: ArrayView2<'_, T>,
    beam: ArrayView1<'_, f64>,
    dark: ArrayView1<'_, f64>,
) -> Vec<usize> {
    let usual_beam = running_median(&beam.to_vec(), REACH);
    let lacks_beam = |column: usize| {
        let usual = usual_beam[column];
        beam[column] <= 0.0 || (usual > 0.0 && !GAINS.contains(&(beam[column] / usual)))
    };
    let columns = 0..beam.len();
    if counts.nrows() < FEWEST_VIEWS {
        return columns.filter(|&column| lacks_beam(column)).collect();
    }

    let responses = responses(counts, beam, dark);
    let of_neighbours = |figure: fn(&Response) -> f64| {
        running_median(&Vec::from_iter(responses.iter().map(figure)), REACH)
    };
    let usual_mean = of_neighbours(|response| response.mean);
    let usual_range = of_neighbours(|response| response.highest - response.lowest);
    let ignores_object = |column: usize| {
        let (Response { lowest, mean, highest }, usual) = (responses[column], usual_mean[column]);
        let is_stuck =
            highest == lowest && usual_range[column] > 0.0 && (mean - usual).abs() > STUCK * usual;
        is_stuck || highest < DEAD * usual || lowest > HOT * usual.max(1.0)
    };
    columns.filter(|&column| lacks_beam(column) || ignores_object(column)).collect()
}

/// The share of the open beam that a pixel sees, over all the views.
#[derive(Clone, Copy)]
struct Response {
    lowest: f64,
    mean: f64,
    highest: f64,
}

fn responses<T: Real>(
    counts: ArrayView2<'_, T>,
    beam: ArrayView1<'_, f64>,
    dark: ArrayView1<'_, f64>,
) -> Vec<Response> {
    let mut lowest = counts.row(0).to_owned();
    let mut highest = lowest.clone();
    let mut sum = ndarray::Array1::<f64>::zeros(beam.len());
    for line in counts.rows() {
        Zip::from(line).and(&mut lowest).and(&mut highest).and(&mut sum).for_each(
            |&count, lowest, highest, sum| {
                *lowest = if count < *lowest { count } else { *lowest };
                *highest = if count > *highest { count } else { *highest };
                *sum += count.widen();
            },
        );
    }
    let of_column = |column: usize| {
        let share = |count: f64| {
            if beam[column] > 0.0 { (count - dark[column]) / beam[column] } else { 0.0 }
        };
        Response {
            lowest: share(lowest[column].widen()),
            mean: share(sum[column] / counts.nrows() as f64),
            highest: share(highest[column].widen()),
        }
    };
    (0..beam.len()).map(of_column).collect()
}
