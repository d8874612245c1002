//! The magnitude of a spectrum on a dozen spheres.
//!
//! The rays of the pseudo-polar grid are a cube map of all directions. So the transform gives this
//! table with no interpolation across them, and a direction is found in it with one division.

use std::array::from_fn;

use ndarray::{Array3, ArrayView1, s};
use num_complex::Complex;
use ppft3d_forward::{Forward, Grid};

use super::SIDE;
use crate::Result;
use crate::error::of_transform;

const SHELLS: usize = 12;
/// The radius of the first, and the step to the next, in periods across the copy.
const FIRST: f64 = 1.5;
const STEP: f64 = 0.75;
/// The samples of a ray for each such period.
const Q: usize = 2;
/// The rays along a side of a sector.
const RAYS: usize = SIDE + 1;

pub(super) type Profile = [f32; SHELLS];

/// For each ray `[sector, l, j]`, the root of the magnitude. Each shell has the mean 0 and the
/// variance 1, so gain and blur do not matter.
pub(super) struct Shells(Vec<Profile>);

impl Shells {
    pub(super) fn of(copy: &Array3<f32>) -> Result<Self> {
        let samples = Grid::new(SIDE, Q)
            .and_then(Forward::new)
            .and_then(|plan| plan.forward_half(copy))
            .map_err(of_transform)?;
        let slope = |index: usize| 1.0 - 2.0 * index as f64 / SIDE as f64;
        let (mut profiles, solid_angles): (Vec<Profile>, Vec<f32>) =
            ndarray::indices((3, RAYS, RAYS))
                .into_iter()
                .map(|(sector, l, j)| {
                    let stretch = (1.0 + slope(l).powi(2) + slope(j).powi(2)).sqrt();
                    (profile(samples.slice(s![sector, .., l, j]), stretch), stretch.powi(-3) as f32)
                })
                .unzip();

        let total: f32 = solid_angles.iter().sum();
        for shell in 0..SHELLS {
            let average = |of: &dyn Fn(f32) -> f32| {
                profiles
                    .iter()
                    .zip(&solid_angles)
                    .map(|(ray, share)| of(ray[shell]) * share)
                    .sum::<f32>()
                    / total
            };
            let mean = average(&|value| value);
            let deviation = average(&|value| (value - mean).powi(2)).sqrt().max(f32::MIN_POSITIVE);
            profiles.iter_mut().for_each(|ray| ray[shell] = (ray[shell] - mean) / deviation);
        }
        Ok(Self(profiles))
    }

    pub(super) fn ray(&self, index: u32) -> &Profile {
        &self.0[index as usize]
    }
}

/// The ray that is nearest to a direction. Its sector is the largest component, and its slopes are
/// the other two over that.
#[inline(always)]
pub(super) fn nearest_ray([x, y, z]: [f32; 3]) -> u32 {
    let (sector, main, first, second) =
        if y.abs() > x.abs() { (1.0, y, x, z) } else { (0.0, x, y, z) };
    let (sector, main, first, second) =
        if z.abs() > main.abs() { (2.0, z, x, y) } else { (sector, main, first, second) };
    let half = (SIDE / 2) as f32;
    let scale = half / main;
    // Adding 2²³ rounds, and leaves a whole number in the last bits. Unlike a cast, it vectorises.
    const ROUND: f32 = (1 << 23) as f32;
    let index = |part: f32| (half - part * scale + ROUND).to_bits() & 0xff;
    let sector = (sector + ROUND).to_bits() & 0xff;
    (sector * RAYS as u32 + index(first).min(SIDE as u32)) * RAYS as u32
        + index(second).min(SIDE as u32)
}

/// The samples of a ray are `stretch` times as far apart as those of an axis.
fn profile(ray: ArrayView1<'_, Complex<f32>>, stretch: f64) -> Profile {
    from_fn(|shell| {
        let place = (FIRST + STEP * shell as f64) * Q as f64 / stretch;
        let (below, part) = (place as usize, (place - (place as usize) as f64) as f32);
        let magnitude = |k: usize| ray[k].norm_sqr().sqrt();
        ((1.0 - part) * magnitude(below) + part * magnitude(below + 1)).sqrt()
    })
}
