//! The factorisation `G = Rᵀ R` of a symmetric positive definite matrix, and division by `R`.
//!
//! Each routine halves its problem until the pieces are small, so nearly all the work is products.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};

use crate::{Update, multiply};

/// Pieces up to this order are done row by row.
const SMALL: usize = 8;

/// A pivot was not positive: the matrix is singular or indefinite in working precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NotPositive;

/// The upper triangular factor `R`.
#[derive(Debug)]
pub struct Cholesky {
    /// Below the diagonal it holds leftovers.
    upper: Array2<f64>,
}

impl Cholesky {
    /// Factors `gram` in place.
    pub fn new(mut gram: Array2<f64>) -> Result<Self, NotPositive> {
        factor(gram.view_mut())?;
        Ok(Self { upper: gram })
    }

    /// Replaces `columns` by `R⁻ᵀ columns`.
    pub fn solve_lower(&self, columns: ArrayViewMut2<'_, f64>) {
        substitute(self.upper.t(), columns);
    }

    /// Replaces `columns` by `R⁻¹ columns`.
    pub fn solve_upper(&self, columns: ArrayViewMut2<'_, f64>) {
        // Read backwards, an upper triangle is a lower one.
        substitute(self.upper.slice(s![..;-1, ..;-1]), columns.slice_move(s![..;-1, ..]));
    }

    /// Replaces `columns` by `G⁻¹ columns`.
    pub fn solve(&self, mut columns: ArrayViewMut2<'_, f64>) {
        self.solve_lower(columns.view_mut());
        self.solve_upper(columns);
    }
}

fn factor(mut gram: ArrayViewMut2<'_, f64>) -> Result<(), NotPositive> {
    match gram.nrows() {
        0 => {}
        1 if gram[[0, 0]] > 0.0 => gram[[0, 0]] = gram[[0, 0]].sqrt(),
        1 => return Err(NotPositive),
        order => {
            let half = order / 2;
            let (top, bottom) = gram.split_at(Axis(0), half);
            let (mut leading, mut coupling) = top.split_at(Axis(1), half);
            let mut trailing = bottom.slice_move(s![.., half..]);
            factor(leading.view_mut())?;
            substitute(leading.t(), coupling.view_mut());
            multiply(trailing.view_mut(), Update::Subtract, coupling.t(), coupling.view());
            factor(trailing)?;
        }
    }
    Ok(())
}

/// Forward substitution with the lower triangle of `lower`.
fn substitute(lower: ArrayView2<'_, f64>, mut columns: ArrayViewMut2<'_, f64>) {
    let order = lower.nrows();
    if order <= SMALL {
        for index in 0..order {
            let (solved, mut rest) = columns.view_mut().split_at(Axis(0), index);
            let mut row = rest.row_mut(0);
            for (earlier, &factor) in solved.rows().into_iter().zip(lower.row(index)) {
                row.scaled_add(-factor, &earlier);
            }
            row /= lower[[index, index]];
        }
        return;
    }
    let half = (order / 2).next_multiple_of(4);
    let (mut top, mut bottom) = columns.split_at(Axis(0), half);
    substitute(lower.slice(s![..half, ..half]), top.view_mut());
    multiply(bottom.view_mut(), Update::Subtract, lower.slice(s![half.., ..half]), top.view());
    substitute(lower.slice(s![half.., half..]), bottom);
}
