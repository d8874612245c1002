//! The axis from the centre of mass, which lies at `center + x cos θ + y sin θ`.

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, s};
use ppft3d_kernels::Cholesky;

use crate::statistics::{edge_levels, edge_width, mean, quantile};

/// The axis, or why it cannot be had.
pub(super) fn from_swing(
    sinogram: ArrayView2<'_, f64>,
    angles: &[f64],
    noise: f64,
) -> Result<f64, &'static str> {
    let (masses, moments): (Vec<f64>, Vec<f64>) =
        sinogram.rows().into_iter().map(|line| mass_and_moment(line, noise)).unzip();
    let typical = quantile(masses.clone(), 0.5);
    if !masses.iter().all(|mass| (0.5..2.0).contains(&(mass / typical))) {
        return Err("they show no object of a constant mass");
    }
    let centres: Vec<f64> =
        moments.iter().zip(&masses).map(|(moment, mass)| moment / mass).collect();
    let basis = |view: usize| [1.0, angles[view].cos(), angles[view].sin()];
    let views = 0..angles.len();
    let normal = Array2::from_shape_fn((3, 3), |(a, b)| {
        views.clone().map(|view| basis(view)[a] * basis(view)[b]).sum()
    });
    // The second column gives the variance of the axis for centres of variance 1.
    let mut solved = Array2::from_shape_fn((3, 2), |(a, column)| match column {
        0 => views.clone().map(|view| basis(view)[a] * centres[view]).sum(),
        _ => f64::from(a == 0),
    });
    const NARROW: &str = "their angles are too few or too close together";
    Cholesky::new(normal).map_err(|_| NARROW)?.solve(solved.view_mut());
    let fit = solved.index_axis(Axis(1), 0);
    let variance_gain = solved[[0, 1]];
    if angles.len() < 4 || variance_gain > 1e4 {
        return Err(NARROW);
    }

    let miss = |view: usize| centres[view] - (0..3).map(|a| fit[a] * basis(view)[a]).sum::<f64>();
    let variance = views.map(|view| miss(view).powi(2)).sum::<f64>() / (angles.len() - 3) as f64;
    if (variance * variance_gain).sqrt() > (sinogram.ncols() as f64 / 500.0).max(1.0) {
        return Err("their centres of mass follow no circle, as those of aligned views do");
    }
    Ok(fit[0])
}

/// Both are taken above the background, and only where the object is, since far from it the noise
/// has a long lever.
fn mass_and_moment(line: ArrayView1<'_, f64>, noise: f64) -> (f64, f64) {
    const RUN: usize = 8;
    let [left, right] = edge_levels(line);
    let edge = if left.abs() < right.abs() { left } else { right };
    let edge_width = edge_width(line.len());
    let threshold = 3.5 * noise * (1.0 / RUN as f64 + 1.0 / edge_width as f64).sqrt();
    let stands_out =
        |start: &usize| (mean(line.slice(s![*start..start + RUN])) - edge).abs() > threshold;
    let mut runs = (0..line.len().saturating_sub(RUN - 1)).filter(stands_out);
    let first = runs.next();
    let start = first.map_or(0, |first| first.saturating_sub(RUN));
    let end =
        runs.next_back().or(first).map_or(line.len(), |last| (last + 2 * RUN).min(line.len()));

    let outside = line.len() - (end - start);
    let background = if outside >= edge_width {
        (line.slice(s![..start]).sum() + line.slice(s![end..]).sum()) / outside as f64
    } else {
        edge
    };
    (start..end).fold((0.0, 0.0), |(mass, moment), column| {
        let value = line[column] - background;
        (mass + value, moment + value * column as f64)
    })
}
