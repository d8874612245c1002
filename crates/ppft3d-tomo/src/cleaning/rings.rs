//! Stripes: columns that are off in all views, and so draw rings.
//!
//! A stripe is what a strongly smoothed slice fails to explain in most views of a column. That slice
//! is made after a first guess from the sinogram alone, so that it takes up little of the stripes.
//!
//! A true ring of the object is left unexplained too, and [`Symmetry`] tells it apart.
//! `benches/peers/rings.py` has the scans on which the figures here were chosen.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, ArrayViewMut3, Axis, s};
use ppft3d_primitives::Real;
use ppft3d_primitives::workspace::Workspace;
use rayon::prelude::*;

use super::symmetry::{self, Parts, Symmetry};
use crate::fourier::Transform;
use crate::prior::Prior;
use crate::reconstructor::Outline;
use crate::statistics::{median, quantile_in_place, running_median};
use crate::{Options, Reconstructor, Result};

/// The smooth slice has so many times the usual weight, and takes so many iterations.
const SMOOTHING: f64 = 3.0;
const ITERATIONS: usize = 10;
/// The first guess sets each value against the median of so many columns on each side, in about so many views.
const GUESS_REACH: usize = 4;
const GUESS_VIEWS: usize = 128;
/// What is wider than this standard deviation, in columns, is as likely the slice's fault.
const WIDE: f64 = 8.0;
/// A response counts as not linear beyond so many standard deviations of its estimate.
const DEVIATIONS: f64 = 3.0;

pub(crate) struct Rings<T: Real> {
    smooth: Reconstructor<T>,
    projector: Transform<T>,
}

impl<T: Real> Rings<T> {
    /// `outline` is for total variation, and `weight` the usual one.
    pub(crate) fn new(outline: Outline, weight: f64, allow_negative: bool) -> Result<Self> {
        let options = Options::default().iterations(ITERATIONS).allow_negative(allow_negative);
        let smooth =
            Reconstructor::with_prior(outline, &options, Prior::of_weight(SMOOTHING * weight))?;
        Ok(Self { projector: smooth.projector(smooth.geometry())?, smooth })
    }

    /// Takes the stripes out of line integrals `[view, row, column]`, each row by itself.
    pub(crate) fn remove(&self, mut projections: ArrayViewMut3<'_, T>) -> Result<()> {
        let mut guessed = projections.to_owned();
        let rows: Vec<_> = guessed.axis_iter_mut(Axis(1)).collect();
        let guess = |mut sinogram: ArrayViewMut2<'_, T>| {
            let step = sinogram.nrows().div_ceil(GUESS_VIEWS);
            let sample = sinogram.slice(s![..;step, ..]).mapv(T::widen);
            let symmetry = Symmetry::new(sample.view(), self.smooth.center());
            // Near a true ring nothing is guessed, since the slice would confirm a wrong guess.
            let stripe = |parts: &Parts| T::of(parts.trust * (parts.odd + parts.even));
            sinogram -= &Array1::from_iter(symmetry.split(&first_guess(sample)).iter().map(stripe));
            symmetry
        };
        let symmetries: Vec<Symmetry> = rows.into_par_iter().map(guess).collect();

        let model =
            self.smooth.explain(&self.projector, guessed.view(), 1, &mut Workspace::new())?;
        let rows: Vec<_> =
            projections.axis_iter_mut(Axis(1)).zip(model.axis_iter(Axis(1))).collect();
        rows.into_par_iter()
            .zip(&symmetries)
            .for_each(|((sinogram, model), symmetry)| correct(sinogram, model, symmetry));
        Ok(())
    }
}

fn first_guess(mut relief: Array2<f64>) -> Vec<f64> {
    for mut line in relief.rows_mut() {
        line -= &Array1::from(running_median(&line.to_vec(), GUESS_REACH));
    }
    relief.columns().into_iter().map(|column| median(column.iter().copied())).collect()
}

/// Takes an offset, and a share of the model, from each column.
fn correct<T: Real>(
    mut sinogram: ArrayViewMut2<'_, T>,
    model: ArrayView2<'_, T>,
    symmetry: &Symmetry,
) {
    let columns: Vec<Column> =
        sinogram.columns().into_iter().zip(model.columns()).map(Column::of).collect();
    let rises: Vec<f64> = columns.iter().map(|column| column.rise).collect();
    let own_rises = difference(&rises, &running_median(&rises, symmetry::REACH), 1.0);
    let slopes: Vec<f64> = columns
        .iter()
        .zip(symmetry.without_true_rings(&own_rises))
        .map(|(column, rise)| column.slope(rise))
        .collect();

    let offset = |(column, &slope): (&Column, &f64)| {
        median(column.pairs.iter().map(|(level, miss)| miss - slope * (level - column.middle)))
    };
    let offsets: Vec<f64> = columns.iter().zip(&slopes).map(offset).collect();
    let offsets = symmetry.without_true_rings(&difference(&offsets, &blurred(&offsets), 0.5));
    for (mut line, model) in sinogram.rows_mut().into_iter().zip(model.rows()) {
        for (j, (value, level)) in line.iter_mut().zip(model).enumerate() {
            *value -= T::of(offsets[j] + slopes[j] * (level.widen() - columns[j].middle));
        }
    }
}

/// How one column misses the model.
struct Column {
    /// For each view, the model's level and the miss.
    pairs: Vec<(f64, f64)>,
    middle: f64,
    /// From the third of the views with the lowest levels to that with the highest: how much the level
    /// and the miss rise, and the standard deviation of the latter.
    span: f64,
    rise: f64,
    deviation: f64,
}

impl Column {
    fn of<T: Real>((values, model): (ArrayView1<'_, T>, ArrayView1<'_, T>)) -> Self {
        let mut pairs: Vec<(f64, f64)> = values
            .iter()
            .zip(model)
            .map(|(&value, &level)| (level.widen(), (value - level).widen()))
            .collect();
        pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let third = pairs.len().div_ceil(3);
        let [low, high] = [&pairs[..third], &pairs[pairs.len() - third..]]
            .map(|part| (part[third / 2].0, median(part.iter().map(|pair| pair.1))));
        let mut misses: Vec<f64> = pairs.iter().map(|pair| pair.1).collect();
        let [below, above] = [0.25, 0.75].map(|share| quantile_in_place(&mut misses, share));
        // The quartiles of a normal value are 1.35 apart, and its median is 1.25 times as uncertain as its mean.
        let deviation = (above - below) / 1.35 * 1.25 * (2.0 / third as f64).sqrt();
        Self {
            middle: pairs[pairs.len() / 2].0,
            span: high.0 - low.0,
            rise: high.1 - low.1,
            deviation,
            pairs,
        }
    }

    /// The share of the level that the column adds to it, given the part of the rise that is its own.
    fn slope(&self, rise: f64) -> f64 {
        let noise = DEVIATIONS * self.deviation;
        if rise.abs() <= noise || self.span <= noise {
            return 0.0;
        }
        ((rise - noise * noise / rise) / self.span).clamp(-0.5, 0.5)
    }
}

fn difference(values: &[f64], others: &[f64], share: f64) -> Vec<f64> {
    values.iter().zip(others).map(|(value, other)| value - share * other).collect()
}

/// By a Gaussian of the width [`WIDE`].
fn blurred(values: &[f64]) -> Vec<f64> {
    let reach = 3 * WIDE as usize;
    let weights: Vec<f64> =
        (0..=reach).map(|lag| (-0.5 * (lag as f64 / WIDE).powi(2)).exp()).collect();
    let at = |j: usize| {
        let near = j.saturating_sub(reach)..values.len().min(j + reach + 1);
        let total: f64 = near.clone().map(|other| weights[other.abs_diff(j)]).sum();
        near.map(|other| weights[other.abs_diff(j)] * values[other]).sum::<f64>() / total
    };
    (0..values.len()).map(at).collect()
}
