//! Vectors of `f64` held as their real and their imaginary parts, for the O(n²) methods.

use num_complex::Complex;
use ppft3d_primitives::simd::{self, Simd, Vector};

type C64 = Complex<f64>;

/// Zeros after each vector, so that loops can run on to a whole number of blocks.
pub(crate) const PADDING: usize = simd::MAX_LANES;

pub(crate) struct Parts {
    re: Vec<f64>,
    im: Vec<f64>,
}

impl Parts {
    pub(crate) fn new(values: impl Iterator<Item = C64>) -> Self {
        let (re, im) = values.chain([C64::ZERO; PADDING]).map(|value| (value.re, value.im)).unzip();
        Self { re, im }
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.re.len() - PADDING
    }

    #[inline(always)]
    pub(crate) fn at(&self, index: usize) -> C64 {
        C64::new(self.re[index], self.im[index])
    }

    pub(crate) fn set(&mut self, index: usize, value: C64) {
        (self.re[index], self.im[index]) = (value.re, value.im);
    }

    #[inline(always)]
    pub(crate) fn run(&self, start: usize, len: usize) -> [&[f64]; 2] {
        [&self.re[start..][..len], &self.im[start..][..len]]
    }

    #[inline(always)]
    pub(crate) fn run_mut(&mut self, start: usize, len: usize) -> [&mut [f64]; 2] {
        [&mut self.re[start..][..len], &mut self.im[start..][..len]]
    }

    pub(crate) fn joined(&self) -> Vec<C64> {
        (0..self.len()).map(|index| self.at(index)).collect()
    }
}

/// An entry in each lane. Unless `COMPLEX`, the imaginary parts are zero and cost nothing.
#[derive(Clone, Copy)]
pub(crate) struct Block<I: Simd, const COMPLEX: bool> {
    re: Vector<f64, I>,
    im: Vector<f64, I>,
}

impl<I: Simd, const COMPLEX: bool> Block<I, COMPLEX> {
    #[inline(always)]
    pub(crate) fn splat(simd: I, value: C64) -> Self {
        Self { re: Vector::splat(simd, value.re), im: Vector::splat(simd, value.im) }
    }

    #[inline(always)]
    pub(crate) fn load(simd: I, [re, im]: [&[f64]; 2], at: usize) -> Self {
        let im = if COMPLEX { Vector::load(simd, &im[at..]) } else { Vector::zero(simd) };
        Self { re: Vector::load(simd, &re[at..]), im }
    }

    #[inline(always)]
    pub(crate) fn store(self, [re, im]: [&mut [f64]; 2], at: usize) {
        self.re.store(&mut re[at..]);
        if COMPLEX {
            self.im.store(&mut im[at..]);
        }
    }

    #[inline(always)]
    pub(crate) fn add_product(self, x: Self, y: Self) -> Self {
        let re = self.re.add_product(x.re, y.re);
        if !COMPLEX {
            return Self { re, ..self };
        }
        Self {
            re: re.sub_product(x.im, y.im),
            im: self.im.add_product(x.re, y.im).add_product(x.im, y.re),
        }
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> C64 {
        C64::new(self.re.sum(), self.im.sum())
    }
}
