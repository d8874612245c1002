//! Whether any slice explains the views, judged on a coarse copy of them.
//!
//! It is the last resort where the centre of mass does not show that they agree. A coarse slice is
//! cheap, and blind to noise, spots and stripes.

use ndarray::{Array3, s};
use ppft3d_primitives::Real;
use ppft3d_primitives::workspace::Workspace;

use crate::center::Sinogram;
use crate::field::Widening;
use crate::geometry::Setup;
use crate::prior::Prior;
use crate::reconstructor::Outline;
use crate::statistics::{edge_levels, mean, quantile};
use crate::{Center, Geometry, Method, Options, Reconstructor, Result};

const MOST_COLUMNS: usize = 48;
const MOST_VIEWS: usize = 90;
const ITERATIONS: usize = 20;
/// The mass of a slab at a tilt of 35°, for each unit of its least.
const HEAVIEST: f64 = 1.22;
/// The misfit beyond the noise from which the views are said to disagree. Aligned scans from X-rays,
/// neutrons and electrons have up to 0.05, and a series that is not aligned has 0.6.
const DISAGREEMENT: f64 = 0.1;

/// The misfit, if it is too large.
pub(super) fn disagreement<T: Real>(
    sinogram: &Sinogram,
    setup: &Setup,
    mirrored: bool,
    allow_negative: bool,
) -> Result<Option<f64>> {
    let bin = setup.columns.div_ceil(MOST_COLUMNS);
    let columns = setup.columns / bin;
    // With the axis near the middle, tails do as well, and leave a free choice of the views.
    let mirrored = mirrored && (setup.center() / setup.columns as f64 - 0.5).abs() > 0.125;
    let views = judged_views(sinogram, mirrored);
    let coarse = Array3::from_shape_fn((views.len(), 1, columns), |(index, _, column)| {
        T::of(mean(sinogram.values.slice(s![views[index], column * bin..(column + 1) * bin])))
    });

    let angles = Vec::from_iter(views.iter().map(|&view| setup.angles[view]));
    let binned =
        |&view: &usize| ((setup.centers[view] + 0.5) / bin as f64).min(columns as f64) - 0.5;
    let centers = views.iter().map(binned).collect();
    let thickness = if setup.is_slab() { setup.shape[0].div_ceil(bin) + 2 } else { columns };
    let geometry =
        Geometry::new(&angles, columns)?.thickness(thickness)?.center(Center::PerView(centers))?;
    // Parts of the object may lie outside the slice even if few views cut them.
    let outline = Outline::new(geometry, Method::Tv, Widening { mirrored, margin: columns / 2 })?;
    let options = Options::default().iterations(ITERATIONS).allow_negative(allow_negative);
    let plan = Reconstructor::with_prior(outline, &options, Prior::of_weight(0.0))?;
    let misfit = plan.misfit(&coarse, &mut Workspace::new())?.relative;

    // The coarse copy is too rough to show its own noise.
    let size = coarse.iter().map(|value| value.widen().powi(2)).sum::<f64>() / coarse.len() as f64;
    let noise = sinogram.noise / (bin as f64 * size).sqrt();
    Ok((misfit > noise.hypot(DISAGREEMENT.max(noise))).then_some(misfit))
}

/// Enough views. Of a wide object they are the lighter ones, since no tails stand in for a slab that
/// is seen at a slant. Views that are `mirrored` need one another.
fn judged_views(sinogram: &Sinogram, mirrored: bool) -> Vec<usize> {
    let masses: Vec<f64> =
        sinogram.values.rows().into_iter().map(|line| mean(line).abs()).collect();
    let heaviest = HEAVIEST * quantile(masses.clone(), 0.1);
    let mut views: Vec<usize> =
        (0..masses.len()).filter(|&view| masses[view] <= heaviest).collect();
    let at_edges =
        |&view: &usize| edge_levels(sinogram.values.row(view)).iter().sum::<f64>().abs() / 2.0;
    let is_wide = views.iter().map(at_edges).sum::<f64>()
        > 0.2 * views.iter().map(|&view| masses[view]).sum::<f64>();
    if mirrored || !is_wide {
        views = (0..masses.len()).collect();
    }
    views.iter().copied().step_by(views.len().div_ceil(MOST_VIEWS)).collect()
}
