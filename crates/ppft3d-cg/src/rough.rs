//! Conjugate gradients with the vectors and the operator in `f32`, for a solution in `f64`.
//!
//! An iteration mostly waits for memory, so half the bytes take about half the time. The steps are
//! gathered in a correction. Whenever the residual has fallen as far as `f32` can follow it, that
//! is added to the solution and the residual is recomputed exactly. The direction is kept, so this
//! costs no restart.

use ndarray::{ArrayView3, ArrayViewMut3, Zip};
use ppft3d_primitives::{Real, Scalar};

use crate::vectors::{advance, combine, combine_and_measure, copy, dot, each, map};
use crate::{State, add_damping, halves};
use ppft3d_primitives::arrays::shaped;
use ppft3d_tasks::Monitor;
use ppgrid::Result;

/// How far the residual may fall before it is recomputed.
const FALL: f64 = 3e-5;

impl<V: Scalar> State<'_, V> {
    /// As `descend`. The operator must have a rough form.
    pub(crate) fn descend_roughly(&mut self, energy: f64, monitor: &mut Monitor<'_>) -> Result<()> {
        let (slabs, rows, columns) = self.x.dim();
        let shape = [slabs, rows, columns * size_of::<V>() / size_of::<V::Real>()];
        let spare = std::mem::take(&mut self.spare);
        let [[mut residual, mut direction], [mut image, mut correction]] =
            halves(bytemuck::cast_slice_mut::<_, f32>(spare))
                .map(|half| halves(half).map(|quarter| shaped::<f32, _>(quarter, shape)));
        // In this unit the residual starts with a norm of 1.
        let unit = energy.sqrt();
        let mut energy = 1.0;
        let mut last_exact = energy;
        self.x_is_zero = false;
        round(self.residual.view(), unit, residual.view_mut());
        copy(direction.view_mut(), residual.view());
        map(correction.view_mut(), |_| 0.0);

        while self.goes_on(energy * unit * unit) {
            let operator = self.operator.rough().expect("the caller has asked");
            operator.apply(direction.view(), image.view_mut(), monitor)?;
            add_damping(self.options, direction.view(), image.view_mut());
            let curvature = dot(direction.view(), image.view());
            if curvature <= 0.0 {
                break;
            }
            let mut step = energy / curvature;
            let mut lowered = combine_and_measure(1.0, residual.view_mut(), -step, image.view());
            if lowered < FALL * FALL * last_exact && self.goes_on(lowered * unit * unit) {
                combine(1.0, correction.view_mut(), std::mem::take(&mut step), direction.view());
                drain(correction.view_mut(), self.unit * unit, self.x.view_mut());
                lowered = self.recompute_residual(monitor)? / (unit * unit);
                round(self.residual.view(), unit, residual.view_mut());
                if lowered > last_exact / 4.0 {
                    // Rounding has stopped the progress.
                    break;
                }
                last_exact = lowered;
            }
            advance(
                correction.view_mut(),
                step,
                direction.view_mut(),
                lowered / energy,
                residual.view(),
            );
            energy = lowered;
            self.count_iteration(energy * unit * unit, monitor)?;
        }
        drain(correction, self.unit * unit, self.x.view_mut());
        self.spare = spare;
        Ok(())
    }
}

/// `rough = exact / unit`, where both lie in the solver's own buffers.
fn round<V: Scalar>(exact: ArrayView3<'_, V>, unit: f64, mut rough: ArrayViewMut3<'_, f32>) {
    each(exact.outer_iter().zip(rough.outer_iter_mut()), |(exact, rough)| {
        let (exact, rough) =
            exact.to_slice().zip(rough.into_slice()).expect("slabs are contiguous");
        let parts = bytemuck::cast_slice::<V, V::Real>(exact);
        rough.iter_mut().zip(parts).for_each(|(rough, part)| *rough = (part.widen() / unit) as f32);
        0.0
    });
}

/// `x += unit correction`, which leaves the correction at zero.
fn drain<V: Scalar>(
    mut correction: ArrayViewMut3<'_, f32>,
    unit: f64,
    mut x: ArrayViewMut3<'_, V>,
) {
    let parts = size_of::<V>() / size_of::<V::Real>();
    each(correction.outer_iter_mut().zip(x.outer_iter_mut()), |(correction, x)| {
        let correction = correction.into_slice().expect("slabs are contiguous");
        let columns = x.ncols();
        Zip::indexed(x).for_each(|(row, column), x| {
            let step = &correction[(row * columns + column) * parts..];
            *x += V::from_c64(
                num_complex::Complex::new(step[0].into(), f64::from(step[parts - 1])) * unit,
            );
        });
        correction.fill(0.0);
        0.0
    });
}
