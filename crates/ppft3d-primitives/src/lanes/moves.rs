//! Whole groups, into the lanes and out of them.

use super::{Input, Output};
use crate::simd::cyclic::{Split, Stored};
use crate::simd::{Simd, Vector, WithSimd};
use crate::{Real, run_precompiled};

/// Fills `group` with the lines of `input`, which must fit into one. If they are too few, the other
/// lanes repeat some of them.
pub fn gather<T: Real>(input: Input<'_, T>, paired: bool, group: &mut [T]) {
    run_precompiled!(Gather, T, Gather { input, paired, group });
}

/// Overwrites the lines of `output` with the first lines of `group`. Real lines that are not paired
/// take the real part.
pub fn scatter<T: Real>(group: &[T], paired: bool, output: Output<'_, T>) {
    run_precompiled!(Scatter, T, Scatter { group, paired, output });
}

struct Gather<'a, T> {
    input: Input<'a, T>,
    paired: bool,
    group: &'a mut [T],
}

impl<T: Real> WithSimd for Gather<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { input, paired, group } = self;
        let cells: &mut [Stored<T, S>] = bytemuck::cast_slice_mut(group);
        let cells = &mut cells[..input.dim().1];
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
    group: &'a [T],
    paired: bool,
    output: Output<'a, T>,
}

impl<T: Real> WithSimd for Scatter<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { group, paired, mut output } = self;
        let lanes = Vector::<T, S>::LANES;
        let cells: &[Stored<T, S>] = bytemuck::cast_slice(group);
        let cells = &cells[..output.dim().1];
        for part in 0..1 + usize::from(paired && output.dim().0 > lanes) {
            output.write(
                part * lanes,
                #[inline(always)]
                |point| Split::load(simd, &[cells[point][part], cells[point][1]]),
            );
        }
    }
}
