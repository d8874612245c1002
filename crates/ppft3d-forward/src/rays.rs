//! The DFT along a sector's own axis, from `n` voxels to a run of pseudo-radii.

use ndarray::{ArrayView3, ArrayViewMut3, s};
use num_complex::Complex;
use ppft3d_chirp::{ChirpZ, Progression, RealChirpZ};
use ppft3d_primitives::{Real, Scalar, simd};
use ppft3d_tasks::{Monitor, Result};
use ppgrid::{Grid, Plane};

use crate::plan::voxels;

/// Cuts a list of planes into runs: planes of one sector whose `k` are evenly spaced.
pub(crate) fn runs(mut planes: &[Plane]) -> impl Iterator<Item = &[Plane]> {
    std::iter::from_fn(move || {
        let step = step_of(planes);
        let continues =
            |pair: &&[Plane]| pair[0].sector == pair[1].sector && pair[1].k - pair[0].k == step;
        // A step of zero could make a run longer than a ray, which the scratch would not hold.
        let more = if step == 0 { 0 } else { planes.windows(2).take_while(continues).count() };
        planes.split_off(..1 + more)
    })
}

fn step_of(run: &[Plane]) -> isize {
    if let [first, second, ..] = run { second.k - first.k } else { 0 }
}

/// The transform along the rays for one run of planes.
pub(crate) struct Rays {
    grid: Grid,
    /// The volume's axes with the sector's own one last.
    axes: [usize; 3],
    radii: Progression,
}

impl Rays {
    pub(crate) fn new(grid: Grid, run: &[Plane]) -> Self {
        let radii =
            Progression { first: run[0].k as i64, step: step_of(run) as i64, count: run.len() };
        let mut axes = [0, 1, 2];
        axes[run[0].sector..].rotate_left(1);
        Self { grid, axes, radii }
    }

    fn transform<T: Real>(&self) -> ChirpZ<T> {
        ChirpZ::new(voxels(self.grid), self.radii, self.grid.m() as u64)
    }

    /// Writes the `n × n` corner of each plane of `block`.
    pub(crate) fn apply<V: Scalar>(
        &self,
        volume: ArrayView3<'_, V>,
        mut block: ArrayViewMut3<'_, Complex<V::Real>>,
        scratch: &mut [V::Real],
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        let n = self.grid.n();
        let cost = self.radii.count as f64;
        monitor.touch(block.view_mut())?;
        let corners = block.slice_move(s![.., ..n, ..n]).permuted_axes([1, 2, 0]);
        let rows =
            volume.permuted_axes(self.axes).into_outer_iter().zip(corners.into_outer_iter_mut());
        // With fewer pairs than lanes there is nothing to gain.
        if !V::IS_COMPLEX
            && n > simd::lanes::<V::Real>()
            && let Some(paired) =
                RealChirpZ::new(voxels(self.grid), self.radii, self.grid.m() as u64)
        {
            return monitor.for_each(cost, rows, scratch, |(voxels, radii), scratch| {
                paired.apply(voxels, radii, scratch);
            });
        }
        let transform = self.transform();
        monitor.for_each(cost, rows, scratch, |(voxels, radii), scratch| {
            transform.apply(voxels, radii, scratch);
        })
    }

    /// Adds the adjoint of [`Self::apply`] to `volume`.
    pub(crate) fn add_adjoint<V: Scalar>(
        &self,
        block: ArrayView3<'_, Complex<V::Real>>,
        volume: ArrayViewMut3<'_, V>,
        scratch: &mut [V::Real],
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        let n = self.grid.n();
        let transform = self.transform();
        let corners = block.slice_move(s![.., ..n, ..n]).permuted_axes([1, 2, 0]);
        let rows =
            corners.into_outer_iter().zip(volume.permuted_axes(self.axes).into_outer_iter_mut());
        monitor.for_each(self.radii.count as f64, rows, scratch, |(radii, voxels), scratch| {
            transform.add_adjoint(radii, voxels, scratch);
        })
    }
}
