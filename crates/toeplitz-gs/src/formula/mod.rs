//! The Gohberg–Semencul formula, in the form of Heinig and Rost, which holds for every invertible
//! Toeplitz matrix.
//!
//! Let `x` be the first column of the inverse. Let `v`, with `n + 1` entries of which the last is
//! 1, be a vector that rows 1 to `n − 1` of the matrix annul when they are continued by one column.
//! With `L` and `U` the lower and upper triangular Toeplitz matrices with a given first column or row,
//!
//! ```text
//! A⁻¹ = L(x) U(vₙ … v₁) − L(v₀ … vₙ₋₁) U(0, xₙ₋₁ … x₁)
//! ```
//!
//! Those factors need FFTs of length `2n`. Ammar and Gader (1991) replace them by circulant and
//! skew-circulant ones, `C` and `S`, which need only `n`. With `v` cut to `n` entries,
//!
//! ```text
//! 2 A⁻¹ = S(x) C(v + e₀) − S(v − e₀) C(x)
//! ```
//!
//! That pays where `n` is itself a fast length. In both forms nothing is divided by the corner `x₀`,
//! and the two terms share their first and their last FFT, which leaves six.

mod circulant;
mod in_lanes;
mod triangular;

use std::num::NonZeroU64;

use num_complex::Complex;
use ppft3d_primitives::{Angle, Scalar, smooth_length};

pub(crate) use in_lanes::InLanes;

use crate::fourier::Fourier;
use crate::{C64, Result};
use circulant::Circulants;
use triangular::Triangles;

/// The two vectors that determine an inverse.
#[derive(Clone)]
pub(crate) struct Generators {
    pub(crate) x: Vec<C64>,
    pub(crate) v: Vec<C64>,
}

/// The first column of a circulant: entries with their places, which wrap around.
type Entries<'a> = Box<dyn Iterator<Item = (isize, C64)> + 'a>;

/// A sum of two products, each of a left and a right factor.
struct Terms<'a> {
    left: [Entries<'a>; 2],
    right: [Entries<'a>; 2],
}

impl Generators {
    /// From the first column of the inverse of a Hermitian positive definite matrix.
    pub(crate) fn hermitian(x: Vec<C64>) -> Self {
        let mirrored = x[1..].iter().rev().map(|entry| entry.conj() / x[0].re);
        let v = [C64::ZERO].into_iter().chain(mirrored).chain([C64::ONE]).collect();
        Self { x, v }
    }

    fn triangular(&self) -> Terms<'_> {
        let Self { x, v } = self;
        let n = x.len();
        let lowest = 1 - n as isize;
        Terms {
            left: [entries(x, 0, 0.0, 1.0), entries(&v[..n], 0, 0.0, -1.0)],
            right: [entries(&v[1..], lowest, 0.0, 1.0), entries(&x[1..], lowest, 0.0, 1.0)],
        }
    }

    /// The left factors are the skew ones.
    fn circulant(&self) -> Terms<'_> {
        let (x, v) = (&self.x, &self.v[..self.x.len()]);
        Terms {
            left: [entries(x, 0, 0.0, 0.5), entries(v, 0, -1.0, -0.5)],
            right: [entries(v, 0, 1.0, 1.0), entries(x, 0, 0.0, 1.0)],
        }
    }
}

/// `factor (values + corner e₀)`, from the place `first` on.
fn entries(values: &[C64], first: isize, corner: f64, factor: f64) -> Entries<'_> {
    let entry = move |(place, value): (isize, &C64)| {
        (place, (value + if place == first { corner } else { 0.0 }) * factor)
    };
    Box::new((first..).zip(values).map(entry))
}

/// `exp(iπ j/n)` for the first `count` values of `j`. Between these factors a skew-circulant matrix is
/// a circulant one.
fn twists(n: usize, count: usize) -> Vec<C64> {
    let step = Angle::from_turns(1, NonZeroU64::new(2 * n as u64).expect("the order is positive"));
    let mut twists: Vec<C64> = Vec::with_capacity(count);
    for j in 0..count {
        twists.push(match j {
            _ if 2 * j > n => -twists[n - j].conj(),
            _ if 4 * j > n && n.is_multiple_of(2) => twists[n / 2 - j].conj() * C64::I,
            _ => (step * j as i64).cis(),
        });
    }
    twists
}

/// The formula for one vector at a time.
#[derive(Clone)]
pub(crate) enum Formula<S: Scalar> {
    Circulant(Circulants<S>),
    Triangular(Triangles<S>),
}

impl<S: Scalar> Formula<S> {
    /// Below this order, planning a second length costs more than the shorter FFTs save.
    const FIRST_CIRCULANT: usize = 64;

    /// The generators are those of the matrix divided by `unit`, and `padded` is for its products.
    pub(crate) fn new(padded: &Fourier<S>, generators: &Generators, unit: f64) -> Result<Self> {
        let n = generators.x.len();
        if n >= Self::FIRST_CIRCULANT && n.is_multiple_of(2) && smooth_length(n) == n {
            return Circulants::new(n, generators.circulant(), unit).map(Self::Circulant);
        }
        Triangles::new(padded, generators.triangular(), unit).map(Self::Triangular)
    }

    pub(crate) fn scratch_len(&self) -> usize {
        match self {
            Self::Circulant(form) => form.scratch_len(),
            Self::Triangular(form) => form.scratch_len(),
        }
    }

    /// `x = A⁻¹ b`
    pub(crate) fn apply(&self, b: &[S], x: &mut [S], scratch: &mut [Complex<S::Real>]) {
        match self {
            Self::Circulant(form) => form.apply(b, x, scratch),
            Self::Triangular(form) => form.apply(b, x, scratch),
        }
    }
}
