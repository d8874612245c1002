//! The proximal step: `min ½ ‖x − d‖² + λ TV(x)` under the constraints, for one slice or a stack.
//!
//! Its solution is `x = clip(d + div p)`, for the field `|p| ≤ λ` that projected gradient steps
//! `p += τ grad x` converge to. A few steps suffice, since `p` carries over from the last iteration.
//! Each step trails the one before by a row, so together they make one pass over a slice.
//!
//! The `p` of a slice acts only on that slice and the next. So every other slice can take its steps
//! at the same time, while those between them stand still.

use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::pitch;
use ppft3d_primitives::simd::{self, MAX_LANES};
use ppft3d_tasks::Crew;

use super::constraints::Constraints;
use super::image_len;

const STEPS: usize = 3;
/// `τ`, for a lone slice and in a stack. The steps diverge from 1/4 and 1/5 on, and near that they oscillate.
const FLAT_RATE: f64 = 0.2;
const DEEP_RATE: f64 = 0.16;

/// What the iterations keep of a slice.
struct Slice<'a, T> {
    x: &'a mut [T],
    /// It holds `d` until the slice is moved on, and then the point of the next gradient.
    ahead: &'a mut [T],
    /// The components of `p` along the columns, along the rows and towards the next slice; a lone
    /// slice has none of the last. Each has a row of zeros in front, which is what the divergence
    /// finds above the first row and to the left of the first pixel.
    down: &'a mut [T],
    across: &'a mut [T],
    deep: &'a mut [T],
}

impl<'a, T> Slice<'a, T> {
    fn new(x: &'a mut [T], ahead: &'a mut [T], dual: &'a mut [T], pitch: usize) -> Self {
        let (down, rest) = dual.split_at_mut(x.len() + pitch);
        let (across, deep) = rest.split_at_mut(down.len());
        Self { x, ahead, down, across, deep }
    }
}

/// A slice whose turn it is, and those before and after it.
struct Turn<'a, 'b, T> {
    own: &'a mut Slice<'b, T>,
    before: Option<&'a Slice<'b, T>>,
    after: Option<&'a Slice<'b, T>>,
}

/// The turns of the slices whose index has this parity.
fn turns<'a, 'b, T>(stack: &'a mut [Slice<'b, T>], parity: usize) -> Vec<Turn<'a, 'b, T>> {
    let mut turns: Vec<Turn<'a, 'b, T>> = Vec::new();
    let mut before = None;
    for (index, slice) in stack.iter_mut().enumerate() {
        if index % 2 == parity {
            turns.push(Turn { own: slice, before, after: None });
        } else {
            before = Some(&*slice);
            if let Some(last) = turns.last_mut() {
                last.after = before;
            }
        }
    }
    turns
}

/// What a turn does.
#[derive(Clone, Copy)]
struct Pass<T> {
    /// Whether it takes the steps on `p`.
    ascends: bool,
    /// With this, it then moves the slice on.
    momentum: Option<T>,
}

pub(super) struct Denoiser<'a, T> {
    constraints: &'a Constraints<T>,
    weight: T,
}

impl<'a, T: Real> Denoiser<'a, T> {
    /// The length of `p` for one of `depth` slices.
    pub(super) fn dual_len(shape: [usize; 2], depth: usize) -> usize {
        (shape[0] + 1) * pitch::<T>(shape[1]) * if depth > 1 { 3 } else { 2 }
    }

    /// Two rows of `x` for each step, and one more.
    pub(super) fn scratch_len(shape: [usize; 2]) -> usize {
        (2 * STEPS + 1) * (pitch::<T>(shape[1]) + MAX_LANES)
    }

    pub(super) fn new(constraints: &'a Constraints<T>, weight: f64) -> Self {
        // Beyond this bound the result is flat anyway, and the square would overflow.
        Self { constraints, weight: T::of(weight.min(1e15)) }
    }

    /// `ahead` comes as `d`. It sets `x` to the denoised `d`, and `ahead` to that plus `momentum`
    /// times the change.
    pub(super) fn advance(
        &self,
        x: &mut [T],
        ahead: &mut [T],
        duals: &mut [T],
        momentum: T,
        crew: &mut Crew<'_, T>,
    ) {
        let (len, pitch) = (image_len::<T>(self.constraints.shape), self.constraints.pitch());
        let duals = duals.chunks_exact_mut(duals.len() / (x.len() / len));
        let parts = x.chunks_exact_mut(len).zip(ahead.chunks_exact_mut(len)).zip(duals);
        let mut stack =
            Vec::from_iter(parts.map(|((x, ahead), dual)| Slice::new(x, ahead, dual, pitch)));
        // The odd slices take their steps first, and can move on only once the even ones have too.
        let passes = [
            (1, Pass { ascends: true, momentum: None }),
            (0, Pass { ascends: true, momentum: Some(momentum) }),
            (1, Pass { ascends: false, momentum: Some(momentum) }),
        ];
        for (parity, pass) in passes {
            crew.for_each(turns(&mut stack, parity).into_iter(), |turn, scratch| {
                self.take(turn, pass, scratch)
            });
        }
    }

    fn take(&self, mut turn: Turn<'_, '_, T>, pass: Pass<T>, scratch: &mut [T]) {
        let (rows, pitch) = (self.constraints.shape[0], self.constraints.pitch());
        let steps = if pass.ascends && self.weight > T::of(1e-15) { STEPS } else { 0 };
        let lines = &mut scratch[..Self::scratch_len(self.constraints.shape)];
        lines.fill(T::zero());
        let (spare, pairs) = lines.split_at_mut(pitch + MAX_LANES);
        simd::vectorize(
            #[inline(always)]
            || {
                for front in 0..rows + steps {
                    let pairs = pairs.chunks_exact_mut(2 * spare.len());
                    for (step, pair) in pairs.take(steps).enumerate() {
                        if let Some(row) = front.checked_sub(step).filter(|&row| row < rows) {
                            self.ascend(&mut turn, row, pair, spare);
                        }
                    }
                    if let (Some(row), Some(momentum)) = (front.checked_sub(steps), pass.momentum) {
                        self.primal(turn.own, turn.before, row, spare);
                        let place = row * pitch..(row + 1) * pitch;
                        let (x, ahead) =
                            (&mut turn.own.x[place.clone()], &mut turn.own.ahead[place]);
                        for ((x, ahead), &new) in x.iter_mut().zip(ahead).zip(&*spare) {
                            (*x, *ahead) = (new, new + momentum * (new - *x));
                        }
                    }
                }
            },
        );
    }

    /// One row of `clip(d + div p)`.
    #[inline(always)]
    fn primal(
        &self,
        slice: &Slice<'_, T>,
        before: Option<&Slice<'_, T>>,
        row: usize,
        line: &mut [T],
    ) {
        let pitch = self.constraints.pitch();
        let start = (row + 1) * pitch;
        let line = &mut line[..pitch];
        let d = &slice.ahead[row * pitch..][..pitch];
        let (above, below) = (&slice.down[start - pitch..][..pitch], &slice.down[start..][..pitch]);
        let (left, right) = (&slice.across[start - 1..][..pitch], &slice.across[start..][..pitch]);
        let (floor, free) = (self.constraints.floor, self.constraints.free_row(row));
        if slice.deep.is_empty() {
            for j in 0..pitch {
                let value = d[j] + (below[j] - above[j]) + (right[j] - left[j]);
                line[j] = larger(value, floor) * free[j];
            }
        } else {
            let front = &before.map_or(&*slice.deep, |before| &before.deep[start..])[..pitch];
            let back = &slice.deep[start..][..pitch];
            for j in 0..pitch {
                let value =
                    d[j] + (below[j] - above[j]) + (right[j] - left[j]) + (back[j] - front[j]);
                line[j] = larger(value, floor) * free[j];
            }
        }
    }

    /// One step on one row of `p`. `pair` keeps the row of `x` from before the row above changed.
    #[inline(always)]
    fn ascend(&self, turn: &mut Turn<'_, '_, T>, row: usize, pair: &mut [T], behind: &mut [T]) {
        let Turn { own, before, after } = turn;
        let (even, odd) = pair.split_at_mut(pair.len() / 2);
        let (current, below) = if row.is_multiple_of(2) { (even, odd) } else { (odd, even) };
        if row == 0 {
            self.primal(own, *before, 0, current);
        }
        if row + 1 < self.constraints.shape[0] {
            self.primal(own, *before, row + 1, below);
        } else {
            below.copy_from_slice(current);
        }
        if let Some(after) = after {
            self.primal(after, Some(own), row, behind);
        }
        let pitch = self.constraints.pitch();
        let place = (row + 1) * pitch..(row + 2) * pitch;
        let (down, across) = (&mut own.down[place.clone()], &mut own.across[place.clone()]);
        match after {
            None => self.flat_step(down, across, current, below),
            Some(_) => self.deep_step(down, across, &mut own.deep[place], [current, below, behind]),
        }
    }

    #[inline(always)]
    fn flat_step(&self, down: &mut [T], across: &mut [T], current: &[T], below: &[T]) {
        let len = down.len();
        let (across, has_right) = (&mut across[..len], &self.constraints.has_right[..len]);
        let (here, right, below) = (&current[..len], &current[1..][..len], &below[..len]);
        let (rate, weight) = (T::of(FLAT_RATE), self.weight);
        for j in 0..len {
            let a = down[j] + rate * (below[j] - here[j]);
            let b = across[j] + rate * has_right[j] * (right[j] - here[j]);
            let shrink = weight / larger((a * a + b * b).sqrt(), weight);
            (down[j], across[j]) = (a * shrink, b * shrink);
        }
    }

    #[inline(always)]
    fn deep_step(&self, down: &mut [T], across: &mut [T], deep: &mut [T], x: [&[T]; 3]) {
        let len = down.len();
        let (across, deep) = (&mut across[..len], &mut deep[..len]);
        let (here, right, below, behind) =
            (&x[0][..len], &x[0][1..][..len], &x[1][..len], &x[2][..len]);
        let has_right = &self.constraints.has_right[..len];
        let (rate, weight) = (T::of(DEEP_RATE), self.weight);
        for j in 0..len {
            let a = down[j] + rate * (below[j] - here[j]);
            let b = across[j] + rate * has_right[j] * (right[j] - here[j]);
            let c = deep[j] + rate * (behind[j] - here[j]);
            let shrink = weight / larger((a * a + b * b + c * c).sqrt(), weight);
            (down[j], across[j], deep[j]) = (a * shrink, b * shrink, c * shrink);
        }
    }
}

/// Unlike `max`, it is one instruction.
#[inline(always)]
fn larger<T: Real>(value: T, floor: T) -> T {
    if value > floor { value } else { floor }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array3, Axis, Slice, Zip};
    use ppft3d_tasks::per_thread;
    use testkit::{assert_close, gaussian};

    use super::*;
    use crate::Options;
    use crate::tv::image;

    /// Chambolle's iteration on whole arrays.
    fn by_definition(d: &Array3<f64>, weight: f64) -> Array3<f64> {
        let (early, late) = (Slice::from(..-1), Slice::from(1..));
        let mut p = [0; 3].map(|_| Array3::<f64>::zeros(d.raw_dim()));
        let mut x = d.clone();
        for _ in 0..1500 {
            for (axis, p) in (0..).map(Axis).zip(&mut p) {
                let rise = &x.slice_axis(axis, late) - &x.slice_axis(axis, early);
                p.slice_axis_mut(axis, early).scaled_add(0.15, &rise);
            }
            let size = Zip::from(&p[0])
                .and(&p[1])
                .and(&p[2])
                .map_collect(|a, b, c| (a * a + b * b + c * c).sqrt());
            x.assign(d);
            for (axis, p) in (0..).map(Axis).zip(&mut p) {
                p.zip_mut_with(&size, |p, size| *p *= weight / size.max(weight));
                x += &*p;
                x.slice_axis_mut(axis, late).scaled_add(-1.0, &p.slice_axis(axis, early));
            }
            x.mapv_inplace(|value| value.max(0.0));
        }
        x
    }

    #[test]
    fn its_steps_converge_to_the_minimum() {
        for depth in [1, 2, 5] {
            let (shape, weight) = ([6, 7], 0.1);
            let (d, len) = (gaussian::<f64, _>((depth, 6, 7), 3) + 1.0, image_len::<f64>(shape));
            let constraints = Constraints::new(shape, &Options::default()).unwrap();
            let (mut x, mut given) = (vec![0.0; depth * len], vec![0.0; depth * len]);
            given
                .chunks_mut(len)
                .zip(d.outer_iter())
                .for_each(|(slice, d)| image(slice, shape).assign(&d));
            let mut duals = vec![0.0; depth * Denoiser::<f64>::dual_len(shape, depth)];
            let task_len = Denoiser::<f64>::scratch_len(shape);
            let mut scratch = vec![f64::NAN; per_thread(task_len)];
            for _ in 0..500 {
                let crew = &mut Crew::new(
                    ppft3d_tasks::Threads::of_pool(),
                    &mut scratch,
                    ppft3d_tasks::task_share(task_len),
                );
                Denoiser::new(&constraints, weight).advance(
                    &mut x,
                    &mut given.clone(),
                    &mut duals,
                    0.0,
                    crew,
                );
            }
            for (slice, expected) in x.chunks_mut(len).zip(by_definition(&d, weight).outer_iter()) {
                assert_close(&image(slice, shape), expected, 1e-9);
            }
        }
    }
}
