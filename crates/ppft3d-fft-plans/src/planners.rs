//! The planners behind functions that are not generic.

use std::any::Any;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftDirection, FftNum, FftPlanner};

/// The forward FFT of real values, and its inverse.
pub(crate) type RealPair<T> = (Arc<dyn RealToComplex<T>>, Arc<dyn ComplexToReal<T>>);

/// The complex FFT with the negative exponent.
pub fn forward<T: FftNum>(len: usize) -> Arc<dyn Fft<T>> {
    typed(complex_plan(is_single::<T>(), len, FftDirection::Forward))
}

/// The complex FFT with the positive exponent, not scaled.
pub(crate) fn inverse<T: FftNum>(len: usize) -> Arc<dyn Fft<T>> {
    typed(complex_plan(is_single::<T>(), len, FftDirection::Inverse))
}

/// The FFTs to and from the half spectrum of real values, neither of them scaled.
pub(crate) fn real_pair<T: FftNum>(len: usize) -> RealPair<T> {
    typed(real_plans(is_single::<T>(), len))
}

fn is_single<T: FftNum>() -> bool {
    size_of::<T>() == size_of::<f32>()
}

fn typed<X: Any>(plan: Box<dyn Any>) -> X {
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

#[inline(never)]
fn real_plans(single: bool, len: usize) -> Box<dyn Any> {
    fn plan<T: FftNum>(len: usize) -> RealPair<T> {
        let mut planner = RealFftPlanner::new();
        (planner.plan_fft_forward(len), planner.plan_fft_inverse(len))
    }
    if single { Box::new(plan::<f32>(len)) } else { Box::new(plan::<f64>(len)) }
}
