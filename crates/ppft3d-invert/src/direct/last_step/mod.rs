//! From the octants on the Cartesian grid to the volume: the least-squares inverse of the paper's
//! `F_D` along each axis, which is its Algorithm 4, `InvDecimatedFreq`.

mod chirp;
mod dense;

use ndarray::{ArrayView3, ArrayViewMut3, ArrayViewMut4};
use ppft3d_dense::Lookahead;
use ppft3d_layer::Cartesian;
use ppft3d_primitives::{Real, Scalar};
use ppft3d_tasks::Monitor;
use ppgrid::{Grid, Result};

pub(super) use dense::{undo_parities, write_row};

pub(super) enum LastStep<T> {
    Dense(dense::Dense<T>),
    Chirp(chirp::Chirp<T>),
}

impl<T: Real> LastStep<T> {
    /// The smallest `n` for which chirp-z transforms beat matrix products.
    const FIRST_CHIRP: usize = 320;

    pub(super) fn new(grid: Grid, cartesian: &[Cartesian; 2]) -> Result<Self> {
        if grid.n() < Self::FIRST_CHIRP {
            return Ok(Self::Dense(dense::Dense::new(grid, cartesian)?));
        }
        Ok(Self::Chirp(chirp::Chirp::new(grid, cartesian)?))
    }

    pub(super) fn scratch_len(h: usize, octants: usize) -> usize {
        if 2 * h < Self::FIRST_CHIRP {
            dense::Dense::<T>::scratch_len(h, octants)
        } else {
            chirp::Chirp::<T>::scratch_len(h)
        }
    }

    /// It overwrites the octants.
    pub(super) fn run<V: Scalar<Real = T>>(
        &self,
        octants: ArrayViewMut4<'_, T>,
        mut volume: ArrayViewMut3<'_, V>,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
        cost: f64,
    ) -> ppft3d_tasks::Result<()> {
        monitor.touch(volume.view_mut())?;
        match self {
            Self::Dense(step) => step.run(octants, volume, scratch, monitor, cost),
            Self::Chirp(step) => step.run(octants, volume, scratch, monitor, cost),
        }
    }
}

/// The slab after that of `octant`.
fn following<T>(slabs: ArrayView3<'_, T>, octant: usize) -> Lookahead {
    slabs.outer_iter().nth(octant + 1).map_or(Lookahead::NONE, Lookahead::of)
}

#[cfg(test)]
mod tests {
    use ndarray::Array3;
    use ppft3d_layer::Waves;
    use ppft3d_tasks::per_thread;
    use ppgrid::{Stage, Workspace};
    use testkit::{C64, assert_close, gaussian};

    use super::*;

    fn both_ways_agree<V: Scalar>(n: usize, q: usize, count: usize, limit: f64) {
        let grid = Grid::new(n, q).unwrap();
        let h = n / 2;
        let cartesian = [0, 1].map(|parity| Waves::new(h, q).unwrap().cartesian(parity).unwrap());
        let steps = [
            LastStep::Dense(dense::Dense::new(grid, &cartesian).unwrap()),
            LastStep::Chirp(chirp::Chirp::new(grid, &cartesian).unwrap()),
        ];
        let [dense, chirp] = steps.map(|step| {
            let mut octants = gaussian((count, h + 1, h + 1, h + 1), 1);
            let mut volume = Array3::<V>::zeros([n; 3]);
            let len = chirp::Chirp::<V::Real>::scratch_len(h)
                .max(dense::Dense::<V::Real>::scratch_len(h, count));
            let mut workspace = Workspace::new();
            let ([scratch], mut monitor) =
                Monitor::begin(&mut workspace, Stage::Inverse, 1.0, [per_thread(len)]).unwrap();
            scratch.fill(Real::of(f64::NAN));
            step.run(octants.view_mut(), volume.view_mut(), scratch, &mut monitor, 1.0).unwrap();
            volume
        });
        assert_close(&chirp, &dense, limit);
    }

    #[test]
    fn the_chirp_is_the_dense_least_squares_map() {
        for (n, q) in [(2, 3), (10, 1), (62, 2), (64, 5)] {
            both_ways_agree::<C64>(n, q, 16, 1.5e-15);
            both_ways_agree::<C64>(n, q, 8, 1.5e-15);
            both_ways_agree::<f32>(n, q, 8, 5e-7);
        }
    }
}
