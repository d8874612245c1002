//! When the iterations have converged.
//!
//! The rule is the same for all slices of a scan, and looks only at the slice at hand, so no bit
//! depends on the others. `benches/peers/stopping.py` shows what its figures cost in accuracy.

use ppft3d_primitives::{Real, simd};

use crate::Options;
use crate::angles::has_wedge;
use crate::geometry::Setup;

const MOST: usize = 50;
const FEWEST: usize = 8;
/// What the views do not show is filled in slowly, by steps too small to tell from convergence.
const FEWEST_WITH_A_GAP: usize = 30;
/// A step has converged if it is below this share of the slice, and its root mean square is below
/// this share of `λ`. A caller who lowers `λ` wants finer things, and so gets more iterations.
const OF_SLICE: f64 = 3e-3;
const OF_WEIGHT: f64 = 0.1;

#[derive(Clone, Copy)]
pub(super) struct Stopping {
    pub(super) fewest: usize,
    pub(super) most: usize,
}

impl Stopping {
    pub(super) fn new(setup: &Setup, options: &Options) -> Self {
        let has_gap = has_wedge(&setup.angles) || options.support.is_some();
        match options.iterations {
            Some(count) => Self { fewest: count, most: count },
            None => Self { fewest: if has_gap { FEWEST_WITH_A_GAP } else { FEWEST }, most: MOST },
        }
    }
}

/// Whether the last step was small. `ahead` is `x` plus `momentum` times that step.
pub(super) fn has_converged<T: Real>(x: &[T], ahead: &[T], momentum: f64, weight: f64) -> bool {
    const LANES: usize = 16;
    let [mut sizes, mut leads] = [[T::zero(); LANES]; 2];
    simd::vectorize(
        #[inline(always)]
        || {
            for (x, ahead) in x.chunks(LANES).zip(ahead.chunks(LANES)) {
                for (lane, (&x, &ahead)) in x.iter().zip(ahead).enumerate() {
                    sizes[lane] += x * x;
                    leads[lane] += (ahead - x) * (ahead - x);
                }
            }
        },
    );
    let [size, lead] = [sizes, leads].map(|sums| sums.into_iter().sum::<T>().widen().sqrt());
    lead <= momentum * (OF_SLICE * size).min(OF_WEIGHT * weight * (x.len() as f64).sqrt())
}
