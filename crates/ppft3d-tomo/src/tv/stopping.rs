//! When the iterations have converged.
//!
//! The rule is the same for all slices of a scan, and looks only at the slice at hand, so no bit
//! of `tv` depends on the others. `benches/peers/stopping.py` shows what its figures cost in accuracy.

use ppft3d_primitives::{Real, simd};

use crate::geometry::Setup;
use crate::{Method, Options};

const MOST: usize = 50;
const FEWEST: usize = 8;
/// What the views do not show is filled in slowly, by steps too small to tell from convergence.
const FEWEST_WITH_A_GAP: usize = 30;
/// A stack takes so many, and more for each time that its slices are wider than the views are many.
const FEWEST_OF_A_STACK: usize = 14;
const FOR_SPARSENESS: f64 = 2.5;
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
        let exactly = |count| Self { fewest: count, most: count };
        match (options.iterations, options.method, options.leaves_a_gap(&setup.angles)) {
            (Some(count), ..) => exactly(count),
            // Blocks of a stack that stopped at different times would leave a seam.
            (None, Method::Mbir, true) => exactly(MOST),
            (None, Method::Mbir, false) => {
                let sparseness = setup.shape[0].max(setup.shape[1]) as f64 / setup.views() as f64;
                exactly((FEWEST_OF_A_STACK + (FOR_SPARSENESS * sparseness) as usize).min(MOST))
            }
            (None, _, true) => Self { fewest: FEWEST_WITH_A_GAP, most: MOST },
            (None, _, false) => Self { fewest: FEWEST, most: MOST },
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
