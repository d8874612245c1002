//! Stores decoded numbers in the working precision, and names those that do not fit it.

use ndarray::ArrayViewD;
use ppgrid::{Real, Scalar};

use crate::ErrorKind;
use crate::decoder::Parts;
use crate::error::{Fault, Outcome};

/// Stores a run of numbers as parts of `values`. With `check`, it fails with the place and the
/// number of the first that is not finite once stored.
pub(crate) fn convert<V: Scalar>(
    parts: Parts,
    numbers: &[f64],
    values: &mut [V],
    check: bool,
) -> Result<(), (usize, f64)> {
    let (first, step): (usize, usize) = match parts {
        Parts::Both => (0, 1),
        _ => (usize::from(parts == Parts::Imaginary), 1 + usize::from(V::IS_COMPLEX)),
    };
    let targets = &mut bytemuck::cast_slice_mut::<V, V::Real>(values)[first..];
    let store = |(target, &number): (&mut V::Real, &f64)| *target = Real::of(number);
    // Without a step the loop vectorises.
    if step == 1 {
        targets.iter_mut().zip(numbers).for_each(store);
    } else {
        targets.iter_mut().step_by(step).zip(numbers).for_each(store);
    }
    let is_finite = |number: f64| V::Real::of(number).widen().is_finite();
    if !check || numbers.iter().fold(true, |all, &number| all & is_finite(number)) {
        return Ok(());
    }
    match numbers.iter().position(|&number| !is_finite(number)) {
        Some(index) => Err((index / parts.per_value(), numbers[index])),
        None => Ok(()),
    }
}

pub(crate) fn bad_value(index: Vec<usize>, value: f64) -> Fault {
    let what = match value {
        _ if value.is_nan() => "NaN".into(),
        _ if value.is_infinite() => "infinite".into(),
        _ => format!("{value:e}, which is too large for f32"),
    };
    Fault::new(ErrorKind::BadValue, format!("the value at {index:?} is {what}"))
}

pub(crate) fn all_finite<V: Scalar>(values: &[V]) -> bool {
    // Without an early exit the loop vectorises.
    let numbers: &[V::Real] = bytemuck::cast_slice(values);
    numbers.iter().fold(true, |all, number| all & number.widen().is_finite())
}

pub(crate) fn check_finite<V: Scalar>(array: ArrayViewD<'_, V>) -> Outcome<()> {
    let one_by_one = || array.iter().all(|value| value.to_c64().is_finite());
    if array.as_slice_memory_order().map_or_else(one_by_one, all_finite) {
        return Ok(());
    }
    Err(Fault::new(ErrorKind::BadValue, "not written: the result has overflowed or is NaN"))
}
