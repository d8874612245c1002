//! The order of the peeling, which both methods follow.
//!
//! With `h = n/2`, frequencies are counted in steps `t = ω/q` of the Cartesian grid, `|t| ≤ h`.
//! *Layer* `r` is the surface `max |tᵢ| = r` of that grid. Its six *faces* lie in the planes
//! `k = ±qr`, whose samples are at `t = -lr/h`: as many as on the outermost face, only closer.

use ndarray::ArrayView2;
use num_complex::Complex;
use ppft3d_primitives::Real;
use ppgrid::{Grid, Layout, Plane, PlaneSource, Result};

type Values<'a, T> = ArrayView2<'a, Complex<T>>;

/// The plane `+qr` of a sector and, unless the samples are half, the plane `-qr`.
pub(crate) type PlanePair<'a, T> = (Values<'a, T>, Option<Values<'a, T>>);

/// The samples of one layer.
pub(crate) struct LayerSamples<'a, T> {
    pub(crate) sectors: [PlanePair<'a, T>; 3],
}

/// The values of `T` needed to hold a layer that is not read in place.
pub(crate) fn buffer_len(grid: Grid) -> usize {
    12 * (grid.n() + 1).pow(2)
}

fn planes_of(grid: Grid, layout: Layout, layer: usize) -> Vec<Plane> {
    let k = (grid.q() * layer) as isize;
    let signs = if layout == Layout::Full && layer > 0 { [1, -1].as_slice() } else { &[1] };
    signs.iter().flat_map(|sign| (0..3).map(move |sector| Plane { sector, k: sign * k })).collect()
}

/// Reads the layers from the outside in and gives each to `peel`.
pub(crate) fn for_each_layer<T: Real>(
    source: &mut dyn PlaneSource<T>,
    buffer: &mut [T],
    mut peel: impl FnMut(usize, &LayerSamples<'_, T>) -> Result<()>,
) -> Result<()> {
    let (grid, layout) = (source.grid(), source.layout());
    let layers = (0..=grid.n() / 2).rev();
    source.announce(
        &layers.clone().flat_map(|layer| planes_of(grid, layout, layer)).collect::<Vec<_>>(),
    );
    for layer in layers {
        let planes = source.view_planes(&planes_of(grid, layout, layer), buffer)?;
        // The plane k = 0 is its own mirror image.
        let mirror = |sector: usize| planes[(sector + 3) % planes.len()];
        let sectors = [0, 1, 2]
            .map(|sector| (planes[sector], (layout == Layout::Full).then(|| mirror(sector))));
        peel(layer, &LayerSamples { sectors })?;
    }
    Ok(())
}
