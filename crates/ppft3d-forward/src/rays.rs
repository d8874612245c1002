//! The DFT along a sector's own axis, from `n` voxels to a run of pseudo-radii.

use ndarray::{ArrayView3, ArrayViewMut3, Axis, s};
use num_complex::Complex;
use ppft3d_kernels::{ChirpZ, Progression};
use ppft3d_primitives::{Real, Scalar};
use ppft3d_runtime::Result;
use ppft3d_runtime::scheduler::Monitor;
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
pub(crate) struct Rays<T> {
    n: usize,
    /// The volume's axes with the sector's own one last.
    axes: [usize; 3],
    transform: ChirpZ<T>,
}

impl<T: Real> Rays<T> {
    pub(crate) fn new(grid: Grid, run: &[Plane]) -> Self {
        let radii =
            Progression { first: run[0].k as i64, step: step_of(run) as i64, count: run.len() };
        let mut axes = [0, 1, 2];
        axes[run[0].sector..].rotate_left(1);
        Self { n: grid.n(), axes, transform: ChirpZ::new(voxels(grid), radii, grid.m() as u64) }
    }

    /// Writes the `n × n` corner of each plane of `block`.
    pub(crate) fn apply<V: Scalar<Real = T>>(
        &self,
        volume: ArrayView3<'_, V>,
        block: ArrayViewMut3<'_, Complex<T>>,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        let cost = block.len_of(Axis(0)) as f64;
        let corners = block.slice_move(s![.., ..self.n, ..self.n]).permuted_axes([1, 2, 0]);
        let rows =
            volume.permuted_axes(self.axes).into_outer_iter().zip(corners.into_outer_iter_mut());
        monitor.for_each(cost, rows, scratch, |(voxels, radii), scratch| {
            self.transform.apply(voxels, radii, scratch);
        })
    }

    /// Adds the adjoint of [`Self::apply`] to `volume`.
    pub(crate) fn add_adjoint<V: Scalar<Real = T>>(
        &self,
        block: ArrayView3<'_, Complex<T>>,
        volume: ArrayViewMut3<'_, V>,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        let cost = block.len_of(Axis(0)) as f64;
        let corners = block.slice_move(s![.., ..self.n, ..self.n]).permuted_axes([1, 2, 0]);
        let rows =
            corners.into_outer_iter().zip(volume.permuted_axes(self.axes).into_outer_iter_mut());
        monitor.for_each(cost, rows, scratch, |(radii, voxels), scratch| {
            self.transform.add_adjoint(radii, voxels, scratch);
        })
    }
}
