//! The Kaiser–Bessel kernel `φ(x) = exp(−β) (I₀(β √(1 − x²)) − 1)` on `|x| ≤ 1`.
//!
//! It is as compact as the exponential of a semicircle, and its Fourier transform has a closed
//! form. Both are evaluated through their distance from the peak, because the plain formulas lose
//! a factor `β` in accuracy.

use std::f64::consts::{PI, TAU};
use std::sync::OnceLock;

/// The widest kernel, in cells.
pub const MAX_WIDTH: usize = 17;

/// For the widths from 2 up: `β` as a share of its limit `3πw/4`, and a bound on the error of any
/// mode at any point, on a grid of twice the modes. The aliases add up in phase at some points, so
/// that bound is up to 2.5 times their root mean square, which each share nearly minimises.
const SHAPES: [(f64, f64); MAX_WIDTH - 1] = [
    (0.900, 1.3e-1),
    (0.950, 1.1e-2),
    (0.955, 1.7e-3),
    (0.970, 1.8e-4),
    (0.985, 2.0e-5),
    (0.985, 2.3e-6),
    (0.990, 3.0e-7),
    (0.990, 3.2e-8),
    (0.990, 2.9e-9),
    (0.995, 3.6e-10),
    (0.995, 4.2e-11),
    (0.995, 5.4e-12),
    (0.995, 6.5e-13),
    (0.995, 6.8e-14),
    (0.985, 1.0e-14),
    (0.985, 8.4e-16),
];

/// The Chebyshev nodes in each cell, more than any width needs.
const NODES: usize = 20;

/// A kernel that spans `width` cells.
#[derive(Debug)]
pub struct Kernel {
    /// The cells that it spans.
    pub width: usize,
    beta: f64,
    /// `[power][cell]`: the kernel in each cell as a polynomial in `t`, highest power first. As a
    /// point crosses from one grid node to the next, `t` runs from −1 to 1.
    pub polynomials: Vec<[f64; MAX_WIDTH]>,
}

impl Kernel {
    /// The narrowest kernel that meets `tolerance`, or else the widest.
    pub(crate) fn for_tolerance(tolerance: f64) -> &'static Self {
        let meets = SHAPES.iter().position(|shape| shape.1 <= tolerance);
        Self::with_width(meets.map_or(MAX_WIDTH, |index| index + 2))
    }

    /// The kernel that spans so many cells, from 2 to 17.
    pub fn with_width(width: usize) -> &'static Self {
        static KERNELS: [OnceLock<Kernel>; SHAPES.len()] =
            [const { OnceLock::new() }; SHAPES.len()];
        let (share, error) = SHAPES[width - 2];
        KERNELS[width - 2].get_or_init(|| Self::new(width, share * 0.75 * PI * width as f64, error))
    }

    /// Any kernel. Its polynomials are accurate enough for a transform with this error.
    pub fn new(width: usize, beta: f64, error: f64) -> Self {
        let mut kernel = Self { width, beta, polynomials: Vec::new() };
        let negligible = (error / 60.0).max(1e-16) * kernel.value(0.0);
        let mut powers = vec![[0.0; MAX_WIDTH]; NODES];
        let mut terms = 1;
        for cell in 0..width {
            let at =
                |t: f64| kernel.value(((2 * cell + 1) as f64 - width as f64 - t) / width as f64);
            let mut series = chebyshev_series(at);
            let needed =
                (1..NODES - 1).find(|&k| series[k].abs().max(series[k + 1].abs()) < negligible);
            let needed = needed.unwrap_or(NODES);
            series[needed..].fill(0.0);
            terms = terms.max(needed);
            for (row, coefficient) in powers.iter_mut().zip(monomials(series)) {
                row[cell] = coefficient;
            }
        }
        kernel.polynomials = powers.into_iter().take(terms).rev().collect();
        kernel
    }

    fn value(&self, x: f64) -> f64 {
        let root = (1.0 - x * x).sqrt();
        (-self.beta * x * x / (1.0 + root)).exp() * scaled_bessel(self.beta * root)
            - (-self.beta).exp()
    }

    /// The kernel in each of its cells, for a point at the offset `t`.
    pub fn values(&self, t: f64) -> [f64; MAX_WIDTH] {
        let mut values = [0.0; MAX_WIDTH];
        for powers in &self.polynomials {
            values.iter_mut().zip(powers).for_each(|(value, power)| *value = *value * t + power);
        }
        values
    }

    /// The Fourier transform of the kernel, with lengths in cells, at `cycles` per cell.
    pub fn transform(&self, cycles: f64) -> f64 {
        let beta = self.beta;
        let a = PI * self.width as f64 * cycles;
        let z = (beta * beta - a * a).sqrt();
        let sinc = if a == 0.0 { 1.0 } else { a.sin() / a };
        let bessel_part = ((-a * a / (beta + z)).exp() - (-z - beta).exp()) / z;
        self.width as f64 * (bessel_part / 2.0 - (-beta).exp() * sinc)
    }
}

/// `exp(−z) I₀(z)`, by the power series or, where it has converged, the asymptotic one.
fn scaled_bessel(z: f64) -> f64 {
    if z < 20.0 {
        (1..60).rev().fold(1.0, |sum, k| 1.0 + sum * (z / f64::from(2 * k)).powi(2)) * (-z).exp()
    } else {
        let ratio = |k: i32| f64::from((2 * k - 1).pow(2)) / (f64::from(8 * k) * z);
        (1..30).rev().fold(1.0, |sum, k| 1.0 + sum * ratio(k)) / (TAU * z).sqrt()
    }
}

/// The coefficients of the Chebyshev interpolant of `f` on `[−1, 1]`.
fn chebyshev_series(f: impl Fn(f64) -> f64) -> [f64; NODES] {
    let quarter_steps = std::num::NonZeroU64::new(4 * NODES as u64).expect("there are nodes");
    let cosine = |k: usize, node: usize| {
        ppft3d_primitives::Angle::from_turns((k * (2 * node + 1)) as i64, quarter_steps).cis().re
    };
    // Without the value in the middle, the sums are small and so is their rounding.
    let middle = f(0.0);
    let values: [f64; NODES] = std::array::from_fn(|node| f(cosine(1, node)) - middle);
    std::array::from_fn(|k| {
        let mean =
            (0..NODES).map(|node| values[node] * cosine(k, node)).sum::<f64>() / NODES as f64;
        if k == 0 { mean + middle } else { 2.0 * mean }
    })
}

/// The coefficients of `Σ series[k] Tₖ(t)` in powers of `t`, by Clenshaw's recurrence.
fn monomials(series: [f64; NODES]) -> [f64; NODES] {
    let (mut current, mut previous) = ([0.0; NODES], [0.0; NODES]);
    for (k, &coefficient) in series.iter().enumerate().rev() {
        let factor = if k == 0 { 1.0 } else { 2.0 };
        let next = std::array::from_fn(|power| {
            let raised = if power == 0 { coefficient } else { factor * current[power - 1] };
            raised - previous[power]
        });
        (current, previous) = (next, current);
    }
    current
}
