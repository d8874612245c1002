//! A group of lines in the lanes, and the ways into it and out of it.

use std::slice::{ChunksExact, ChunksExactMut};

use bytemuck::cast_slice_mut;
use num_complex::Complex;

use super::{Input, Output};
use crate::memory::ALIGNMENT;
use crate::simd::cyclic::{Split, Stored};
use crate::simd::{self, Simd, Vector, WithSimd};
use crate::{Real, run_precompiled};

/// As many complex lines as a vector has lanes, or a single one.
///
/// A *row* is one point of every line: the real parts, and then the imaginary parts. The rows follow
/// each other, and each is aligned as two vectors. A real linear map takes twice as many real lines,
/// *paired* as the two parts of complex ones.
pub struct Group<'a, T> {
    values: &'a mut [T],
    lanes: usize,
    paired: bool,
}

impl<'a, T: Real> Group<'a, T> {
    /// The values that a group takes from a buffer. What follows it there starts on a cache line.
    pub fn room(points: usize) -> usize {
        (2 * points * simd::lanes::<T>()).next_multiple_of(ALIGNMENT / size_of::<T>())
    }

    /// One complex line, where it lies.
    pub fn of_line(line: &'a mut [Complex<T>]) -> Self {
        Self { values: cast_slice_mut(line), lanes: 1, paired: false }
    }

    /// The lines of `input`, copied into the front of an aligned `buffer`. They must fit into one
    /// group. If they are too few, the other lanes repeat some of them.
    pub fn gather(input: Input<'_, T>, paired: bool, buffer: &mut &'a mut [T]) -> Self {
        let empty = Group { values: &mut [], lanes: simd::lanes::<T>(), paired };
        let mut group = empty.another(input.dim().1, buffer);
        run_precompiled!(Gather, T, Gather { input, group: group.reborrow() });
        group
    }

    /// Overwrites the lines of `output` with its first lines. Real lines that are not paired take the
    /// real part.
    pub fn scatter(self, output: Output<'_, T>) {
        run_precompiled!(Scatter, T, Scatter { group: self, output });
    }

    /// Takes room for the same lines with other points, of arbitrary values, from the front of an
    /// aligned `buffer`.
    pub fn another<'b>(&self, points: usize, buffer: &mut &'b mut [T]) -> Group<'b, T> {
        let len = 2 * points * self.lanes;
        let room = buffer.split_off_mut(..len.next_multiple_of(ALIGNMENT / size_of::<T>()));
        let values = &mut room.expect("the buffer was sized for it")[..len];
        Group { values, lanes: self.lanes, paired: self.paired }
    }

    /// The same group, for a while.
    pub fn reborrow(&mut self) -> Group<'_, T> {
        Group { values: self.values, ..*self }
    }

    /// The points before `point`, and the others.
    pub fn split_at(self, point: usize) -> (Self, Self) {
        let Self { values, lanes, paired } = self;
        let (first, rest) = values.split_at_mut(2 * point * lanes);
        (Self { values: first, lanes, paired }, Self { values: rest, lanes, paired })
    }

    /// Takes the first points of `source`, and zeros for those that it lacks.
    pub fn copy_from(&mut self, source: &Group<'_, T>) {
        let (copied, rest) = self.values.split_at_mut(source.values.len().min(self.values.len()));
        copied.copy_from_slice(&source.values[..copied.len()]);
        rest.fill(T::zero());
    }

    /// The points in each line.
    pub fn points(&self) -> usize {
        self.values.len() / (2 * self.lanes)
    }

    /// The complex lines.
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    pub(super) fn is_paired(&self) -> bool {
        self.paired
    }

    /// The rows as vectors, for a kernel.
    #[inline(always)]
    pub fn cells<S: Simd>(self) -> &'a mut [Stored<T, S>] {
        assert_eq!(self.lanes, Vector::<T, S>::LANES);
        cast_slice_mut(self.values)
    }

    /// The values of a single line.
    pub fn line(self) -> &'a mut [Complex<T>] {
        assert_eq!(self.lanes, 1);
        cast_slice_mut(self.values)
    }

    /// The rows.
    pub fn rows(&self) -> ChunksExact<'_, T> {
        self.values.chunks_exact(2 * self.lanes)
    }

    /// The rows, to change.
    pub fn rows_mut(&mut self) -> ChunksExactMut<'_, T> {
        self.values.chunks_exact_mut(2 * self.lanes)
    }

    /// All real and imaginary parts, for work that treats them alike.
    pub fn parts(&mut self) -> &mut [T] {
        self.values
    }
}

struct Gather<'a, T> {
    input: Input<'a, T>,
    group: Group<'a, T>,
}

impl<T: Real> WithSimd for Gather<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (input, paired) = (self.input, self.group.paired);
        let cells = &mut self.group.cells::<S>()[..input.dim().1];
        if !paired {
            return input.read(
                simd,
                0,
                #[inline(always)]
                |point, value| cells[point] = value.stored(),
            );
        }
        for part in [0, 1] {
            input.read(
                simd,
                (part * Vector::<T, S>::LANES).min(input.dim().0 - 1),
                #[inline(always)]
                |point, value| cells[point][part] = value.re.register,
            );
        }
    }
}

struct Scatter<'a, T> {
    group: Group<'a, T>,
    output: Output<'a, T>,
}

impl<T: Real> WithSimd for Scatter<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (mut output, paired) = (self.output, self.group.paired);
        let lanes = Vector::<T, S>::LANES;
        let cells = &self.group.cells::<S>()[..output.dim().1];
        for part in 0..1 + usize::from(paired && output.dim().0 > lanes) {
            output.write(
                part * lanes,
                #[inline(always)]
                |point| Split::load(simd, &[cells[point][part], cells[point][1]]),
            );
        }
    }
}
