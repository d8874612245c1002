//! The planners behind functions that are not generic.

use std::any::Any;
use std::sync::Arc;

use rustfft::{Fft, FftDirection, FftNum, FftPlanner};

/// The complex FFT with the negative exponent.
pub fn forward<T: FftNum>(len: usize) -> Arc<dyn Fft<T>> {
    typed(complex_plan(is_single::<T>(), len, FftDirection::Forward))
}

/// The complex FFT with the positive exponent, not scaled.
pub fn inverse<T: FftNum>(len: usize) -> Arc<dyn Fft<T>> {
    typed(complex_plan(is_single::<T>(), len, FftDirection::Inverse))
}

pub(crate) fn is_single<T: FftNum>() -> bool {
    size_of::<T>() == size_of::<f32>()
}

pub(crate) fn typed<X: Any>(plan: Box<dyn Any>) -> X {
    *plan.downcast().expect("the type is f32 or f64")
}

#[inline(never)]
fn complex_plan(single: bool, len: usize, direction: FftDirection) -> Box<dyn Any> {
    if single {
        Box::new(FftPlanner::<f32>::new().plan_fft(len, direction))
    } else {
        Box::new(FftPlanner::<f64>::new().plan_fft(len, direction))
    }
}
