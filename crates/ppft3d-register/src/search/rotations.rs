//! Scores evenly spread rotations by how alike they make two sets of shells.

use std::array::from_fn;
use std::f64::consts::{PI, SQRT_2, TAU};

use ppft3d_primitives::simd;
use rayon::prelude::*;

use super::shells::{Profile, Shells, nearest_ray};
use crate::motion::Motion;

/// Any rotation is within about 7° of one of so many.
const ROTATIONS: usize = 20_000;
/// They cover half of the sphere, and the other half has the same magnitudes.
const DIRECTIONS: usize = 144;
/// So many are kept, at least so many degrees apart.
const KEPT: usize = 24;
const APART: f64 = 16.0;

/// The best rotations from the fixed object to the moving one.
pub(super) fn best(fixed: &Shells, moving: &Shells) -> Vec<Motion> {
    let scorer = Scorer::new(fixed, moving);
    let mut scored: Vec<([f64; 4], f32)> = (0..ROTATIONS)
        .into_par_iter()
        .with_min_len(256)
        .map(quaternion)
        .map(|rotation| (rotation, scorer.score(&Motion::of_quaternion(rotation))))
        .collect();
    let mut kept = Vec::new();
    let nearness = (APART.to_radians() / 2.0).cos();
    for _ in 0..KEPT {
        let &(best, _) =
            scored.iter().max_by(|(_, a), (_, b)| a.total_cmp(b)).expect("most are left");
        kept.push(Motion::of_quaternion(best));
        scored.retain(|(other, _)| {
            best.iter().zip(other).map(|(a, b)| a * b).sum::<f64>().abs() < nearness
        });
    }
    kept
}

/// On the spiral of Alexa, *Super-Fibonacci Spirals: Fast, Low-Discrepancy Sampling of SO(3)*.
fn quaternion(index: usize) -> [f64; 4] {
    /// The root of `ψ⁴ = ψ + 4`.
    const PSI: f64 = 1.533_751_168_755_204;
    let step = index as f64 + 0.5;
    let share = step / ROTATIONS as f64;
    let (first, second) = ((TAU * step / SQRT_2).sin_cos(), (TAU * step / PSI).sin_cos());
    let (inner, outer) = (share.sqrt(), (1.0 - share).sqrt());
    [inner * first.0, inner * first.1, outer * second.0, outer * second.1]
}

struct Scorer<'a> {
    /// By component.
    directions: [[f32; DIRECTIONS]; 3],
    /// The fixed shells along them.
    wanted: [Profile; DIRECTIONS],
    moving: &'a Shells,
}

impl<'a> Scorer<'a> {
    fn new(fixed: &Shells, moving: &'a Shells) -> Self {
        let directions: [[f32; 3]; DIRECTIONS] = from_fn(|index| {
            let height = (index as f64 + 0.5) / DIRECTIONS as f64;
            let (sin, cos) = (index as f64 * PI * (3.0 - 5_f64.sqrt())).sin_cos();
            let ring = (1.0 - height * height).sqrt();
            [ring * cos, ring * sin, height].map(|part| part as f32)
        });
        Self {
            directions: from_fn(|axis| directions.map(|direction| direction[axis])),
            wanted: directions.map(|direction| *fixed.ray(nearest_ray(direction))),
            moving,
        }
    }

    fn score(&self, rotation: &Motion) -> f32 {
        let matrix = rotation.matrix.map(|row| row.map(|entry| entry as f32));
        let [x, y, z] = &self.directions;
        let mut rays = [0; DIRECTIONS];
        let mut sums = Profile::default();
        simd::vectorize(
            #[inline(always)]
            || {
                for (i, ray) in rays.iter_mut().enumerate() {
                    let along = |row: [f32; 3]| row[0] * x[i] + row[1] * y[i] + row[2] * z[i];
                    *ray = nearest_ray([along(matrix[0]), along(matrix[1]), along(matrix[2])]);
                }
                for (&ray, wanted) in rays.iter().zip(&self.wanted) {
                    for ((sum, found), wanted) in
                        sums.iter_mut().zip(self.moving.ray(ray)).zip(wanted)
                    {
                        *sum += found * wanted;
                    }
                }
            },
        );
        sums.iter().sum()
    }
}
