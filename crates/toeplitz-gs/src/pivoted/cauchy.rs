//! Gaussian elimination with partial pivoting in O(n²), after Gohberg, Kailath and Olshevsky.
//!
//! With `ω = exp(−2πi/n)`, DFTs on both sides turn a Toeplitz matrix into one with the entries
//! `Gᵢ·Hⱼ / (ωⁱ − ω^(j+½))`, where `Gᵢ` and `Hⱼ` have two components. Exchanging rows and taking
//! Schur complements keep that form. The triangular factor is not stored: back substitution
//! recovers its rows by undoing the updates of `H`, as Poloni showed, so memory is linear in `n`.

use std::num::NonZeroU64;

use ppft3d_fft_plans::FftPair;
use ppft3d_primitives::Angle;

use super::vectors::{Pair, add_multiple, dot, fill_entries, largest, pair_at};
use crate::C64;
use crate::determinant::Determinant;
use crate::method::Scaled;
use crate::parts::Parts;

pub(super) struct Cauchy<'a> {
    matrix: &'a Scaled,
    fft: FftPair<C64>,
    /// `1 / (ω^(d−½) − 1)` at `d + n`, for `|d| ≤ n`.
    across: Parts,
    /// `1 / (ω^d − 1)` at `d − 1`.
    among_columns: Parts,
}

/// What back substitution needs of the pivot's row.
struct Step {
    pivot: C64,
    generator: [C64; 2],
    sides: [C64; 2],
}

impl<'a> Cauchy<'a> {
    pub(super) fn new(matrix: &'a Scaled) -> Self {
        let n = matrix.column.len() as i64;
        // The cotangent keeps every digit where the two nodes are close.
        let reciprocal = |half_steps: i64| {
            let half_angle = turns(half_steps, 4 * n).cis();
            C64::new(-0.5, 0.5 * half_angle.re / half_angle.im)
        };
        Self {
            matrix,
            fft: FftPair::new(n as usize),
            across: Parts::new((-n..=n).map(|d| reciprocal(2 * d - 1))),
            among_columns: Parts::new((1..n).map(|d| reciprocal(2 * d))),
        }
    }

    /// The solutions for two right-hand sides, and the determinant; `None` if a whole column of a
    /// Schur complement vanishes.
    pub(super) fn solve(&self, sides: [&[C64]; 2]) -> Option<([Vec<C64>; 2], Determinant)> {
        let n = self.order();
        let (mut left, mut right) = self.generators();
        let mut sides = sides.map(|side| self.transform_rows(side.to_vec()));
        let mut line = Parts::zeros(n);
        let mut steps = Vec::with_capacity(n);
        let mut pivot_rows = Vec::with_capacity(n);
        let mut determinant = Determinant::ONE;

        // Rows stay in place, and one that has served is set to zero.
        for k in 0..n {
            let column = pair_at(&right, k);
            let weights = column.map(|h| h * self.inverse_node(2 * k + 1));
            fill_entries(&mut line, 0, &left, weights, &self.across, n - k);
            let row = largest(&line);
            let pivot = line.at(row);
            if pivot.is_nan() || pivot.norm() <= f64::EPSILON {
                return None;
            }
            let step = Step { pivot, generator: pair_at(&left, row), sides: pair_at(&sides, row) };
            for vector in left.iter_mut().chain(&mut sides) {
                add_multiple(vector, 0, -vector.at(row) / pivot, &line);
                vector.set(row, C64::ZERO);
            }

            let weights = step.generator.map(|g| -g * self.inverse_node(2 * row));
            fill_entries(&mut line, k + 1, &right, weights, &self.across, n + k + 2 - row);
            for (vector, entry) in right.iter_mut().zip(column) {
                add_multiple(vector, k + 1, -entry / pivot, &line);
            }
            determinant.multiply(pivot / n as f64);
            pivot_rows.push(row);
            steps.push(step);
        }

        // The two DFTs have the determinant nⁿ iⁿ⁻¹.
        determinant.multiply((-C64::I).powu(((n - 1) % 4) as u32) * parity(pivot_rows));
        let solutions = self.substitute(&steps, right, line);
        Some((solutions.map(|solution| self.transform_columns(solution.joined())), determinant))
    }

    fn substitute(&self, steps: &[Step], mut right: Pair, mut line: Parts) -> Pair {
        let mut solutions = [(); 2].map(|()| Parts::zeros(steps.len()));
        for (k, step) in steps.iter().enumerate().rev() {
            let weights = step.generator.map(|g| -g * self.inverse_node(2 * k + 1));
            fill_entries(&mut line, k + 1, &right, weights, &self.among_columns, 0);
            for vector in &mut right {
                add_multiple(vector, k + 1, vector.at(k) / step.pivot, &line);
            }
            for (solution, side) in solutions.iter_mut().zip(step.sides) {
                solution.set(k, (side - dot(&line, solution, k + 1)) / step.pivot);
            }
        }
        solutions
    }

    /// `G` and `H`. They come from `Z₁T − TZ₋₁`, where `Z` is the cyclic shift with the given
    /// corner: all but its first row and its last column is zero.
    fn generators(&self) -> (Pair, Pair) {
        let Scaled { column, row, .. } = self.matrix;
        let n = self.order();
        let first_row = (1..n).map(|j| column[n - j] - row[j]).chain([C64::ZERO]);
        let last_column = (0..n).map(|i| column[i] + row[(n - i) % n]);
        let left =
            [Parts::new((0..n).map(|_| C64::ONE)), self.transform_rows(last_column.collect())];
        let twisted = first_row.enumerate().map(|(j, entry)| entry * self.inverse_node(j));
        let right = [
            Parts::new(self.dft(twisted.collect(), true).into_iter()),
            Parts::new((0..n).map(|j| -self.inverse_node(2 * j + 1).conj())),
        ];
        (left, right)
    }

    fn transform_rows(&self, side: Vec<C64>) -> Parts {
        Parts::new(self.dft(side, false).into_iter())
    }

    fn transform_columns(&self, solution: Vec<C64>) -> Vec<C64> {
        let values = self.dft(solution, true).into_iter().enumerate();
        values.map(|(j, value)| value * self.inverse_node(j)).collect()
    }

    fn dft(&self, mut values: Vec<C64>, inverse: bool) -> Vec<C64> {
        let mut result = values.clone();
        let mut scratch = vec![C64::ZERO; self.fft.scratch_len()];
        if inverse {
            self.fft.inverse(&mut values, &mut result, &mut scratch);
        } else {
            self.fft.forward(&mut values, &mut result, &mut scratch);
        }
        result
    }

    fn order(&self) -> usize {
        self.matrix.column.len()
    }

    /// `ω^(−half_steps / 2)`
    fn inverse_node(&self, half_steps: usize) -> C64 {
        turns(half_steps as i64, 2 * self.order() as i64).cis()
    }
}

fn turns(numerator: i64, denominator: i64) -> Angle {
    Angle::from_turns(
        numerator,
        NonZeroU64::new(denominator as u64).expect("the order is positive"),
    )
}

/// The sign of a permutation.
fn parity(mut permutation: Vec<usize>) -> f64 {
    let mut sign = 1.0;
    for place in 0..permutation.len() {
        while permutation[place] != place {
            let home = permutation[place];
            permutation.swap(place, home);
            sign = -sign;
        }
    }
    sign
}
