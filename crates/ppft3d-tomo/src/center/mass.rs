//! The axis from the centre of mass, which lies at `center + x cos θ + y sin θ`.

use ndarray::{Array2, ArrayView1, s};
use ppft3d_dense::Cholesky;

use super::{Estimate, Sinogram};
use crate::statistics::{edge_levels, edge_width, mean, median, quantile};

const NARROW: &str = "their angles are too few or too close together";
/// An edge this far from the background, as a share of the highest level, surely cuts the object.
const SURELY_CUT: f64 = 0.05;
/// Once some view is cut, so is each in which an edge is this far from it.
const PERHAPS_CUT: f64 = 0.002;

/// How the centre of mass swings about the axis. All lengths are in columns.
pub(crate) struct Swing {
    center: f64,
    /// The variance of that for centres of variance 1.
    variance_gain: f64,
    /// The views that hold the whole object.
    views: usize,
    columns: usize,
    /// The root mean square of what the centres miss their circle by.
    pub(crate) stray: f64,
    /// The part of that which changes from one view to the next.
    pub(crate) jitter: f64,
    /// What noise explains of it.
    pub(crate) noise: f64,
}

/// What one view shows of the object.
struct Weighed {
    angle: f64,
    mass: f64,
    centre: f64,
    /// What noise does to the centre.
    deviation: f64,
    /// How far from the centre the columns that were weighed lie, as a root mean square.
    lever: f64,
}

impl Swing {
    /// The swing, or why it cannot be had.
    pub(crate) fn of(sinogram: &Sinogram, angles: &[f64]) -> Result<Self, &'static str> {
        Self::about(sinogram, angles, &vec![0.0; angles.len()])
    }

    /// The same for views that are known to be shifted by so many columns each.
    pub(crate) fn about(
        sinogram: &Sinogram,
        angles: &[f64],
        shifts: &[f64],
    ) -> Result<Self, &'static str> {
        let weigh_view = |view: usize| {
            let weighed = weigh(sinogram.values.row(view), angles[view], sinogram.noise);
            Weighed { centre: weighed.centre - shifts[view], ..weighed }
        };
        let mut views: Vec<Weighed> = whole_views(sinogram)?.into_iter().map(weigh_view).collect();
        let count = views.len();
        let typical = median(views.iter().map(|view| view.mass));
        views.retain(|view| (0.5..2.0).contains(&(view.mass / typical)));
        if 10 * views.len() < 9 * count {
            return Err("they show no object of a constant mass");
        }
        views.sort_by(|a, b| a.angle.total_cmp(&b.angle));
        Self::fit(&views, sinogram.columns())
    }

    fn fit(views: &[Weighed], columns: usize) -> Result<Self, &'static str> {
        let basis = |view: &Weighed| [1.0, view.angle.cos(), view.angle.sin()];
        let normal = Array2::from_shape_fn((3, 3), |(a, b)| {
            views.iter().map(|view| basis(view)[a] * basis(view)[b]).sum()
        });
        // The second column gives the variance of the axis.
        let mut solved = Array2::from_shape_fn((3, 2), |(a, column)| match column {
            0 => views.iter().map(|view| basis(view)[a] * view.centre).sum(),
            _ => f64::from(a == 0),
        });
        Cholesky::new(normal).map_err(|_| NARROW)?.solve(solved.view_mut());
        let variance_gain = solved[[0, 1]];
        if views.len() < 4 || variance_gain > 1e4 {
            return Err(NARROW);
        }

        let miss = |view: &Weighed| {
            view.centre - (0..3).map(|a| solved[[a, 0]] * basis(view)[a]).sum::<f64>()
        };
        let misses: Vec<f64> = views.iter().map(miss).collect();
        let masses: Vec<f64> = views.iter().map(|view| view.mass).collect();
        // Whatever makes the mass jump moves the centre too, even if it is not white. A shift does not.
        let of_mass =
            jitter(&masses) * median(views.iter().map(|view| view.lever / view.mass.abs()));
        let squares: f64 = misses.iter().map(|miss| miss * miss).sum();
        Ok(Self {
            center: solved[[0, 0]],
            variance_gain,
            views: views.len(),
            columns,
            stray: (squares / (views.len() - 3) as f64).sqrt(),
            jitter: jitter(&misses),
            noise: median(views.iter().map(|view| view.deviation)).max(of_mass),
        })
    }

    pub(super) fn axis(&self) -> Result<Estimate, &'static str> {
        let of_noise = self.stray * self.variance_gain.sqrt();
        if of_noise > (self.columns as f64 / 500.0).max(1.0) {
            return Err("their centres of mass follow no circle, as those of aligned views do");
        }
        // A miss that changes slowly does not average out over the views: it counts as a few.
        let slow = (self.stray.powi(2) - self.jitter.powi(2)).max(0.0);
        let of_drift = (slow * self.variance_gain * self.views as f64 / 8.0).sqrt();
        Ok(Estimate {
            center: self.center,
            deviation: of_noise.hypot(of_drift),
            is_confirmed: false,
        })
    }
}

/// The standard deviation of what changes from each value to the next.
fn jitter(values: &[f64]) -> f64 {
    // Four fifths of the differences of standard normal values are within 1.81.
    quantile(values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect(), 0.8) / 1.81
}

/// The views in which both edges show the background, which need not be zero.
fn whole_views(sinogram: &Sinogram) -> Result<Vec<usize>, &'static str> {
    let columns = sinogram.columns();
    let width = edge_width(columns);
    let edge_noise = sinogram.noise * (2.0 / width as f64).sqrt();
    let edges: Vec<[f64; 2]> = sinogram.values.rows().into_iter().map(edge_levels).collect();
    let differences: Vec<f64> = edges.iter().map(|[left, right]| (left - right).abs()).collect();

    // An object that is cut alike on both sides has equal edges, but they are not level.
    let inset = (columns / 16).max(width).min(columns - width);
    let rise = |edge: usize, start: usize| {
        let lines = sinogram.values.rows().into_iter().zip(&edges);
        median(lines.map(|(line, edges)| mean(line.slice(s![start..start + width])) - edges[edge]))
            .abs()
    };
    let is_raised = |edge: usize| {
        median(edges.iter().map(|edges| edges[edge].abs())) > SURELY_CUT * sinogram.highest
    };
    let varies = |edge: usize| {
        let [low, high] = [0.1, 0.9]
            .map(|share| quantile(edges.iter().map(|edges| edges[edge]).collect(), share));
        high - low > (SURELY_CUT * sinogram.highest).max(4.0 * edge_noise)
    };
    let is_object = |(edge, start): (usize, usize)| {
        let slopes = rise(edge, start) > (0.1 * SURELY_CUT * sinogram.highest).max(edge_noise);
        is_raised(edge) && (slopes || varies(edge))
    };
    if [(0, inset), (1, columns - width - inset)].into_iter().all(is_object) {
        return Err("the object is wider than the detector");
    }

    let limit =
        |share: f64, deviations: f64| (share * sinogram.highest).max(deviations * edge_noise);
    let is_cut = quantile(differences.clone(), 0.97) > limit(SURELY_CUT, 5.0);
    let is_whole = |&view: &usize| !is_cut || differences[view] <= limit(PERHAPS_CUT, 2.0);
    let whole: Vec<usize> = (0..edges.len()).filter(is_whole).collect();
    if 4 * whole.len() < edges.len() {
        Err("the object is wider than the detector")
    } else {
        Ok(whole)
    }
}

/// The mass and its centre are taken above the background, and only where the object is, since far
/// from it the noise has a long lever.
fn weigh(line: ArrayView1<'_, f64>, angle: f64, noise: f64) -> Weighed {
    const RUN: usize = 8;
    let [left, right] = edge_levels(line);
    let edge = if left.abs() < right.abs() { left } else { right };
    let edge_width = edge_width(line.len());
    let threshold = 3.5 * noise * (1.0 / RUN as f64 + 1.0 / edge_width as f64).sqrt();
    let line = line.to_slice().expect("the rows of a sinogram are contiguous");
    let sum = |values: &[f64]| values.iter().sum::<f64>();
    let stands_out =
        |&start: &usize| (sum(&line[start..start + RUN]) / RUN as f64 - edge).abs() > threshold;
    let mut runs = (0..line.len().saturating_sub(RUN - 1)).filter(stands_out);
    let first = runs.next();
    let start = first.map_or(0, |first| first.saturating_sub(RUN));
    let end =
        runs.next_back().or(first).map_or(line.len(), |last| (last + 2 * RUN).min(line.len()));

    let outside = line.len() - (end - start);
    let background = if outside >= edge_width {
        (sum(&line[..start]) + sum(&line[end..])) / outside as f64
    } else {
        edge
    };
    let (mass, moment) = (start..end).fold((0.0, 0.0), |(mass, moment), column| {
        let value = line[column] - background;
        (mass + value, moment + value * column as f64)
    });

    let centre = moment / mass;
    let count = (end - start) as f64;
    let off_centre = (start + end - 1) as f64 / 2.0 - centre;
    let lever = (count * count / 12.0 + off_centre * off_centre).sqrt();
    let of_background = (count * off_centre).powi(2) / outside.max(edge_width) as f64;
    let deviation = noise * (count * lever * lever + of_background).sqrt() / mass.abs();
    Weighed { angle, mass, centre, deviation, lever }
}
