//! The proximal step: `min ½ ‖x − d‖² + μ TV(x)` under the constraints.
//!
//! Its solution is `x = clip(d + div p)`, for the field `|p| ≤ μ` that projected gradient steps
//! `p += τ grad x` converge to. A few steps suffice, since `p` carries over from the last iteration.
//! Each step trails the one before by a row, so together they make one pass over the memory.

use ndarray::ArrayView2;
use ppft3d_kernels::pitch;
use ppft3d_primitives::Real;
use ppft3d_primitives::memory::Aligned;
use ppft3d_primitives::simd::{self, MAX_LANES};

use super::{image, image_len};
use crate::Result;

const STEPS: usize = 3;
/// `τ`. The steps diverge from 1/4 on, and near that they oscillate.
const RATE: f64 = 0.2;

/// What the pixels may be. Between the rows of an image they must be zero.
pub(super) struct Constraints<T> {
    pub(super) shape: [usize; 2],
    floor: T,
    /// 1 where a pixel is free and 0 elsewhere: a whole image, or one row that stands for all.
    free: Aligned<T>,
    /// For each column, `τ` if it has a neighbour to its right and otherwise 0.
    rightward: Vec<T>,
}

impl<T: Real> Constraints<T> {
    pub(super) fn new(
        shape: [usize; 2],
        support: Option<ArrayView2<'_, bool>>,
        allow_negative: bool,
    ) -> Result<Self> {
        let free_shape = [if support.is_some() { shape[0] } else { 1 }, shape[1]];
        let mut free = Aligned::zeros(image_len::<T>(free_shape))?;
        for (at, free) in image(&mut free, free_shape).indexed_iter_mut() {
            *free = T::of(f64::from(support.is_none_or(|support| support[at])));
        }
        let rate = T::of(RATE);
        let rightward =
            (0..pitch::<T>(shape[1])).map(|j| if j + 1 < shape[1] { rate } else { T::zero() });
        let floor = if allow_negative { T::neg_infinity() } else { T::zero() };
        Ok(Self { shape, floor, free, rightward: rightward.collect() })
    }

    pub(super) fn impose(&self, x: &mut [T]) {
        for (pixel, &free) in x.iter_mut().zip(self.free.iter().cycle()) {
            *pixel = pixel.max(self.floor) * free;
        }
    }

    #[inline(always)]
    fn free_row(&self, row: usize) -> &[T] {
        let pitch = self.rightward.len();
        &self.free[if self.free.len() > pitch { row * pitch } else { 0 }..][..pitch]
    }
}

pub(super) struct Denoiser<'a, T> {
    constraints: &'a Constraints<T>,
    mu: T,
    pitch: usize,
    /// The components of `p` along axes 0 and 1. Each has a row of zeros in front, which is what
    /// the divergence finds above the first row and to the left of the first pixel.
    down: &'a mut [T],
    across: &'a mut [T],
    /// For each step, two rows of `x`.
    lines: &'a mut [T],
}

impl<'a, T: Real> Denoiser<'a, T> {
    pub(super) fn buffer_len(shape: [usize; 2]) -> usize {
        let pitch = pitch::<T>(shape[1]);
        2 * (shape[0] + 1) * pitch + 2 * STEPS * (pitch + MAX_LANES)
    }

    pub(super) fn new(constraints: &'a Constraints<T>, mu: f64, buffer: &'a mut [T]) -> Self {
        let pitch = constraints.rightward.len();
        buffer.fill(T::zero());
        let (down, rest) = buffer.split_at_mut((constraints.shape[0] + 1) * pitch);
        let (across, lines) = rest.split_at_mut(down.len());
        // Beyond this bound the result is flat anyway, and the square would overflow.
        Self { constraints, mu: T::of(mu.min(1e15)), pitch, down, across, lines }
    }

    /// Replaces `x` by the denoised `d`, and sets `ahead` to that plus `momentum` times the change.
    pub(super) fn advance(&mut self, d: &[T], momentum: T, x: &mut [T], ahead: &mut [T]) {
        let rows = self.constraints.shape[0];
        let steps = if self.mu > T::of(1e-15) { STEPS } else { 0 };
        let lines = std::mem::take(&mut self.lines);
        let line_len = self.pitch + MAX_LANES;
        simd::vectorize(
            #[inline(always)]
            || {
                for front in 0..rows + steps {
                    for (step, pair) in lines.chunks_exact_mut(2 * line_len).take(steps).enumerate()
                    {
                        if let Some(row) = front.checked_sub(step).filter(|&row| row < rows) {
                            self.ascend(d, row, pair);
                        }
                    }
                    if let Some(row) = front.checked_sub(steps) {
                        let place = row * self.pitch..(row + 1) * self.pitch;
                        let (x, ahead) = (&mut x[place.clone()], &mut ahead[place]);
                        self.primal(d, row, ahead);
                        for (x, ahead) in x.iter_mut().zip(ahead) {
                            (*x, *ahead) = (*ahead, *ahead + momentum * (*ahead - *x));
                        }
                    }
                }
            },
        );
        self.lines = lines;
    }

    /// One row of `clip(d + div p)`.
    #[inline(always)]
    fn primal(&self, d: &[T], row: usize, line: &mut [T]) {
        let pitch = self.pitch;
        let start = (row + 1) * pitch;
        let line = &mut line[..pitch];
        let d = &d[row * pitch..][..pitch];
        let free = self.constraints.free_row(row);
        let (above, below) = (&self.down[start - pitch..][..pitch], &self.down[start..][..pitch]);
        let (left, right) = (&self.across[start - 1..][..pitch], &self.across[start..][..pitch]);
        let floor = self.constraints.floor;
        for j in 0..pitch {
            let value = d[j] + (below[j] - above[j]) + (right[j] - left[j]);
            line[j] = if value > floor { value } else { floor } * free[j];
        }
    }

    /// One step on one row of `p`. `pair` keeps the row of `x` from before the row above changed.
    #[inline(always)]
    fn ascend(&mut self, d: &[T], row: usize, pair: &mut [T]) {
        let pitch = self.pitch;
        let (even, odd) = pair.split_at_mut(pair.len() / 2);
        let (current, next) = if row.is_multiple_of(2) { (even, odd) } else { (odd, even) };
        if row == 0 {
            self.primal(d, 0, current);
        }
        if row + 1 < self.constraints.shape[0] {
            self.primal(d, row + 1, next);
        } else {
            next.copy_from_slice(current);
        }
        let start = (row + 1) * pitch;
        let (down, across) = (&mut self.down[start..][..pitch], &mut self.across[start..][..pitch]);
        ascend_row(down, across, current, next, self.constraints, self.mu);
    }
}

#[inline(always)]
fn ascend_row<T: Real>(
    down: &mut [T],
    across: &mut [T],
    current: &[T],
    next: &[T],
    constraints: &Constraints<T>,
    mu: T,
) {
    let len = down.len();
    let across = &mut across[..len];
    let (here, right) = (&current[..len], &current[1..][..len]);
    let next = &next[..len];
    let rightward = &constraints.rightward[..len];
    let rate = T::of(RATE);
    for j in 0..len {
        let a = down[j] + rate * (next[j] - here[j]);
        let b = across[j] + rightward[j] * (right[j] - here[j]);
        let size = (a * a + b * b).sqrt();
        let shrink = mu / if size > mu { size } else { mu };
        down[j] = a * shrink;
        across[j] = b * shrink;
    }
}
