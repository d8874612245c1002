//! A forward and an inverse FFT of one length.

use std::any::Any;
use std::sync::Arc;

use bytemuck::cast_slice_mut;
use num_complex::Complex;
use ppft3d_primitives::{Real, Scalar};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftNum};

use crate::planners::{self, is_single, typed};

/// The forward FFT of real values, and its inverse.
type RealPair<T> = (Arc<dyn RealToComplex<T>>, Arc<dyn ComplexToReal<T>>);

/// The FFTs between a signal of `S` and its spectrum, neither of them scaled. A real signal has
/// half a spectrum. The methods panic if a slice has the wrong length.
#[derive(Clone)]
pub struct FftPair<S: Scalar> {
    signal_len: usize,
    plans: Plans<S::Real>,
}

#[derive(Clone)]
enum Plans<T> {
    Real(RealPair<T>),
    Complex(Arc<dyn Fft<T>>, Arc<dyn Fft<T>>),
}

impl<S: Scalar> FftPair<S> {
    /// Plans both directions.
    pub fn new(signal_len: usize) -> Self {
        let plans = if S::IS_COMPLEX {
            Plans::Complex(planners::forward(signal_len), planners::inverse(signal_len))
        } else {
            Plans::Real(typed(real_plans(is_single::<S::Real>(), signal_len)))
        };
        Self { signal_len, plans }
    }

    /// The length of a signal.
    pub fn signal_len(&self) -> usize {
        self.signal_len
    }

    /// The length of a spectrum.
    pub fn bins(&self) -> usize {
        if S::IS_COMPLEX { self.signal_len } else { self.signal_len / 2 + 1 }
    }

    /// The scratch that [`forward`](Self::forward) and [`inverse`](Self::inverse) need.
    pub fn scratch_len(&self) -> usize {
        match &self.plans {
            Plans::Real((a, b)) => a.get_scratch_len().max(b.get_scratch_len()),
            Plans::Complex(a, b) => {
                a.get_outofplace_scratch_len().max(b.get_outofplace_scratch_len())
            }
        }
    }

    /// The transform with the negative exponent. It overwrites `signal`.
    pub fn forward(
        &self,
        signal: &mut [S],
        spectrum: &mut [Complex<S::Real>],
        scratch: &mut [Complex<S::Real>],
    ) {
        match &self.plans {
            Plans::Real((plan, _)) => plan
                .process_with_scratch(cast_slice_mut(signal), spectrum, scratch)
                .expect("the buffers were sized by the plan"),
            Plans::Complex(plan, _) => {
                plan.process_outofplace_with_scratch(cast_slice_mut(signal), spectrum, scratch);
            }
        }
    }

    /// The transform with the positive exponent. It overwrites `spectrum`, and ignores the
    /// imaginary parts that the spectrum of a real signal cannot have.
    pub fn inverse(
        &self,
        spectrum: &mut [Complex<S::Real>],
        signal: &mut [S],
        scratch: &mut [Complex<S::Real>],
    ) {
        match &self.plans {
            Plans::Real((_, plan)) => {
                // realfft refuses anything here, even rounding or a NaN.
                spectrum[0].im = S::Real::of(0.0);
                if self.signal_len.is_multiple_of(2) {
                    spectrum[self.signal_len / 2].im = S::Real::of(0.0);
                }
                plan.process_with_scratch(spectrum, cast_slice_mut(signal), scratch)
                    .expect("the buffers were sized by the plan");
            }
            Plans::Complex(_, plan) => {
                plan.process_outofplace_with_scratch(spectrum, cast_slice_mut(signal), scratch);
            }
        }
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
