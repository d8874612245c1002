//! Vectors of `f64` held as their real and their imaginary parts, for the O(n²) methods.

use ppft3d_primitives::memory::ALIGNMENT;
use ppft3d_primitives::simd::{self, Simd, Vector};

use crate::C64;

/// Zeros after each vector, so that loops can run on to a whole number of blocks.
pub(crate) const PADDING: usize = simd::MAX_LANES;

pub(crate) struct Parts {
    storage: Vec<f64>,
    /// Where the real and the imaginary parts begin, each on a cache line.
    starts: [usize; 2],
    len: usize,
}

impl Parts {
    #[inline]
    pub(crate) fn zeros(len: usize) -> Self {
        const LINE: usize = ALIGNMENT / size_of::<f64>();
        let pitch = (len + PADDING).next_multiple_of(LINE);
        let storage = vec![0.0; 2 * pitch + LINE];
        let start = storage.as_ptr().addr().wrapping_neg() % ALIGNMENT / size_of::<f64>();
        Self { storage, starts: [start, start + pitch], len }
    }

    pub(crate) fn new(values: impl Iterator<Item = C64>) -> Self {
        let values: Vec<C64> = values.collect();
        let mut parts = Self::zeros(values.len());
        values.into_iter().enumerate().for_each(|(index, value)| parts.set(index, value));
        parts
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(crate) fn at(&self, index: usize) -> C64 {
        C64::new(self.storage[self.starts[0] + index], self.storage[self.starts[1] + index])
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, index: usize, value: C64) {
        self.storage[self.starts[0] + index] = value.re;
        self.storage[self.starts[1] + index] = value.im;
    }

    #[inline(always)]
    pub(crate) fn run(&self, start: usize, len: usize) -> [&[f64]; 2] {
        let (re, im) = self.storage.split_at(self.starts[1]);
        [&re[self.starts[0] + start..][..len], &im[start..][..len]]
    }

    #[inline(always)]
    pub(crate) fn run_mut(&mut self, start: usize, len: usize) -> [&mut [f64]; 2] {
        let (re, im) = self.storage.split_at_mut(self.starts[1]);
        [&mut re[self.starts[0] + start..][..len], &mut im[start..][..len]]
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
    pub(crate) fn times(self, other: Self) -> Self {
        let re = self.re * other.re;
        if !COMPLEX {
            return Self { re, ..self };
        }
        Self {
            re: re.sub_product(self.im, other.im),
            im: (self.re * other.im).add_product(self.im, other.re),
        }
    }

    /// Replaces the blocks of two runs of one length by `rule` of them.
    #[inline(always)]
    pub(crate) fn update_pairs(
        simd: I,
        [[a_re, a_im], [b_re, b_im]]: [[&mut [f64]; 2]; 2],
        rule: impl Fn(Self, Self) -> (Self, Self),
    ) {
        let lanes = Vector::<f64, I>::LANES;
        let first = a_re.chunks_exact_mut(lanes).zip(a_im.chunks_exact_mut(lanes));
        let second = b_re.chunks_exact_mut(lanes).zip(b_im.chunks_exact_mut(lanes));
        for ((a_re, a_im), (b_re, b_im)) in first.zip(second) {
            let (a, b) = rule(Self::load(simd, [a_re, a_im], 0), Self::load(simd, [b_re, b_im], 0));
            a.store([a_re, a_im], 0);
            b.store([b_re, b_im], 0);
        }
    }

    #[inline(always)]
    pub(crate) fn scaled(self, factor: Vector<f64, I>) -> Self {
        Self { re: self.re * factor, im: if COMPLEX { self.im * factor } else { self.im } }
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> C64 {
        C64::new(self.re.sum(), self.im.sum())
    }
}
