//! The equations of one step.
//!
//! Let `f` be the fixed object and `p` the moving one as it is placed. `J` holds the six rates at
//! which an object changes as it is turned and shifted. The step `θ`, the gain `g` and the offset `c`
//! make `p − J_p θ − g f − c` orthogonal to `J_f`, `f` and 1.
//!
//! Gauss–Newton would have `J_f` on both sides. Its noise would then add to the curvature, and
//! shorten every step. The noises of the two volumes are independent, so here they average out.

use std::array::from_fn;

use crate::motion::{Vector, cross};
use crate::resample::Moments;

/// The terms of a node are the six of `J`, then its value, then 1.
const TERMS: usize = 8;
const SHIFTS: std::ops::Range<usize> = 3..6;
const VALUE: usize = 6;
const ONE: usize = 7;
/// The rows of the sums: one for each term of `f` times the terms of `p`, and then these.
const TIMES_FIXED: usize = TERMS;
const FIXED_SQUARES: usize = TERMS + 1;
const PLACED_SQUARES: usize = TERMS + 2;
const ROWS: usize = TERMS + 3;
/// It keeps still a turn that changes nothing, as that of a ball.
const LEAST_DAMPING: f64 = 1e-4;

/// Over one row of nodes.
#[derive(Default)]
pub(super) struct Sums([[f32; TERMS]; ROWS]);

impl Sums {
    /// Each object gives its value and its gradient. `lever` is the position, in radii.
    #[inline(always)]
    pub(super) fn add(&mut self, lever: [f32; 3], fixed: (f32, [f32; 3]), placed: (f32, [f32; 3])) {
        let terms = |(value, gradient): (f32, [f32; 3])| {
            let ([a, b, c], [x, y, z]) = (cross(lever, gradient), gradient);
            [a, b, c, x, y, z, value, 1.0]
        };
        let (fixed, placed) = (terms(fixed), terms(placed));
        for (row, term) in fixed.into_iter().enumerate() {
            self.add_products(row, [term; TERMS], placed);
        }
        self.add_products(TIMES_FIXED, [fixed[VALUE]; TERMS], fixed);
        self.add_products(FIXED_SQUARES, fixed, fixed);
        self.add_products(PLACED_SQUARES, placed, placed);
    }

    #[inline(always)]
    fn add_products(&mut self, row: usize, a: [f32; TERMS], b: [f32; TERMS]) {
        for term in 0..TERMS {
            self.0[row][term] += a[term] * b[term];
        }
    }
}

/// Those sums over many rows.
#[derive(Default)]
pub(super) struct Equations([[f64; TERMS]; ROWS]);

impl From<Sums> for Equations {
    fn from(sums: Sums) -> Self {
        Self(sums.0.map(|row| row.map(f64::from)))
    }
}

impl Equations {
    pub(super) fn plus(mut self, other: &Self) -> Self {
        self.0
            .as_flattened_mut()
            .iter_mut()
            .zip(other.0.as_flattened())
            .for_each(|(sum, more)| *sum += more);
        self
    }

    pub(super) fn correlation(&self) -> f64 {
        let sums = &self.0;
        let moments = Moments {
            count: sums[ONE][ONE],
            sums: [sums[VALUE][ONE], sums[ONE][VALUE]],
            squares: [sums[FIXED_SQUARES][VALUE], sums[PLACED_SQUARES][VALUE]],
            products: sums[VALUE][VALUE],
        };
        moments.correlation()
    }

    pub(super) fn correlation_of_gradients(&self) -> f64 {
        SHIFTS.map(|term| self.0[term][term]).sum::<f64>()
            / self.size_of_gradients().max(f64::MIN_POSITIVE)
    }

    fn size_of_gradients(&self) -> f64 {
        [FIXED_SQUARES, PLACED_SQUARES]
            .map(|row| self.0[row][SHIFTS].iter().sum::<f64>().sqrt())
            .iter()
            .product()
    }

    /// The standard deviation of the turn, if what is left unexplained were white noise.
    pub(super) fn uncertainty(&self) -> f64 {
        let sums = &self.0;
        let count = sums[ONE][ONE];
        let variance = sums[PLACED_SQUARES][VALUE] / count - (sums[ONE][VALUE] / count).powi(2);
        let unexplained = variance * (1.0 - self.correlation().powi(2));
        (unexplained
            * (0..3).map(|term| sums[FIXED_SQUARES][term] / sums[term][term].powi(2)).sum::<f64>())
        .sqrt()
    }

    /// The turn, as an arc at the radius, and the shift. There is none if the objects do not overlap.
    pub(super) fn step(&self, damping: f64) -> [Vector; 2] {
        let stiffness = ((damping + LEAST_DAMPING) * self.size_of_gradients() / 3.0)
            .copysign(self.correlation());
        let system = from_fn(|row| {
            from_fn(|column| match column {
                VALUE => self.0[TIMES_FIXED][row],
                TERMS => self.0[row][VALUE],
                _ => {
                    self.0[row][column] + if row == column && row < VALUE { stiffness } else { 0.0 }
                }
            })
        });
        match solve(system) {
            step if step.iter().all(|part| part.is_finite()) => {
                [0, 3].map(|first| from_fn(|axis| step[first + axis]))
            }
            _ => [[0.0; 3]; 2],
        }
    }
}

/// By Gauss–Jordan elimination with pivoting. The last column is the right-hand side.
fn solve(mut rows: [[f64; TERMS + 1]; TERMS]) -> [f64; TERMS] {
    for column in 0..TERMS {
        let largest = (column..TERMS)
            .max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()));
        rows.swap(column, largest.unwrap_or(column));
        let pivot = rows[column].map(|entry| entry / rows[column][column]);
        rows = rows.map(|row| from_fn(|at| row[at] - row[column] * pivot[at]));
        rows[column] = pivot;
    }
    rows.map(|row| row[TERMS])
}
