//! The centred DFT along each ray, which the 3D and the 2D transform share.

use ndarray::{ArrayView2, ArrayView4, ArrayViewMut2, ArrayViewMut4, Axis, s};
use ppft3d_fft_plans::FftPair;
use ppft3d_primitives::arrays::shaped;
use ppft3d_primitives::memory::{self, as_complex};
use ppft3d_tasks::{Monitor, per_thread};

use crate::{Complex, Layout, Real, Result, Scalar, Stage, Workspace};

/// The rays that are copied together, so that whole cache lines are used.
const TILE: usize = 8;
/// The rays in a task.
const STRIP: usize = 16 * TILE;

/// In its arrays, a ray is a line along axis 2.
pub struct Rays<V: Scalar>(FftPair<V>);

type Transform<'a, X, Y, T> = dyn Fn(&mut [X], &mut [Y], &mut [Complex<T>]) + Sync + 'a;

impl<V: Scalar> Rays<V> {
    /// That of the samples that go with values of this type.
    pub const LAYOUT: Layout = if V::IS_COMPLEX { Layout::Full } else { Layout::Half };

    /// For rays of `m` values.
    pub fn new(m: usize) -> Result<Self> {
        memory::probe::<V>(m * 16)?;
        Ok(Self(FftPair::new(m)))
    }

    /// The inverse DFT.
    pub fn to_values(
        &self,
        samples: ArrayView4<'_, Complex<V::Real>>,
        values: ArrayViewMut4<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        self.map(samples, values, workspace, &|from, to, scratch| {
            self.0.centred_inverse(from, to, scratch)
        })
    }

    /// The DFT.
    pub fn to_samples(
        &self,
        values: ArrayView4<'_, V>,
        samples: ArrayViewMut4<'_, Complex<V::Real>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        self.map(values, samples, workspace, &|from, to, scratch| {
            self.0.centred_forward(from, to, scratch)
        })
    }

    fn map<X: Scalar, Y: Scalar>(
        &self,
        input: ArrayView4<'_, X>,
        output: ArrayViewMut4<'_, Y>,
        workspace: &mut Workspace,
        transform: &Transform<'_, X, Y, V::Real>,
    ) -> Result<()> {
        let len = 4 * TILE * self.0.signal_len() + 2 * self.0.scratch_len();
        let ([scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Radon, 1.0, [per_thread(len)])?;
        let inputs = input.into_outer_iter().flat_map(|part| part.into_outer_iter());
        let outputs = output.into_outer_iter_mut().flat_map(|part| part.into_outer_iter_mut());
        let mut tasks = Vec::new();
        for (input, output) in inputs.zip(outputs) {
            let outputs = output.into_axis_chunks_iter_mut(Axis(1), STRIP);
            tasks.extend(input.into_axis_chunks_iter(Axis(1), STRIP).zip(outputs));
        }
        Ok(monitor.for_each(1.0, tasks.into_iter(), scratch, |(input, output), scratch| {
            map_columns(input, output, scratch, transform);
        })?)
    }
}

/// Calls `transform` on a contiguous copy of each column of `input`, to make that of `output`.
fn map_columns<X: Scalar, Y: Scalar, T: Real>(
    input: ArrayView2<'_, X>,
    mut output: ArrayViewMut2<'_, Y>,
    scratch: &mut [T],
    transform: &Transform<'_, X, Y, T>,
) {
    let tile_len = 2 * TILE * input.nrows().max(output.nrows());
    let (before, scratch) = scratch.split_at_mut(tile_len);
    let (after, scratch) = scratch.split_at_mut(tile_len);
    let mut before = shaped::<X, _>(before, [TILE, input.nrows()]);
    let mut after = shaped::<Y, _>(after, [TILE, output.nrows()]);
    for (input, mut output) in
        input.axis_chunks_iter(Axis(1), TILE).zip(output.axis_chunks_iter_mut(Axis(1), TILE))
    {
        let rays = s![..input.ncols(), ..];
        before.slice_mut(rays).assign(&input.t());
        for (from, to) in before.outer_iter_mut().zip(after.outer_iter_mut()).take(input.ncols()) {
            let (from, to) = from.into_slice().zip(to.into_slice()).expect("rows are contiguous");
            transform(from, to, as_complex(scratch));
        }
        output.assign(&after.slice(rays).t());
    }
}
