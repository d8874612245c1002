//! The Kaiser–Bessel kernel of `nufft1d`, for any oversampling, and the errors that it causes.

use std::f64::consts::PI;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use nufft1d::{Kernel, MAX_WIDTH};

/// The oversamplings that have a kernel, in eighths.
pub(crate) const EIGHTHS: RangeInclusive<usize> = 10..=20;
pub(crate) const WIDTHS: RangeInclusive<usize> = 3..=MAX_WIDTH;

/// A kernel of `width` cells, for a grid with at least `eighths / 8` cells for each mode.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub(crate) width: usize,
    pub(crate) eighths: usize,
}

impl Shape {
    /// The frequency of the last mode, in cycles per cell.
    fn edge(self) -> f64 {
        4.0 / self.eighths as f64
    }

    /// That of Beatty, Nishimura and Pauly (2005), which puts the first alias of the last mode at the foot
    /// of the kernel's transform.
    fn beta(self) -> f64 {
        PI * ((self.width as f64 * (1.0 - self.edge())).powi(2) - 0.8).sqrt()
    }

    /// A bound on the error of any mode at any point, along one axis. The exponent is the known rate, and
    /// the factor is what the test below needs.
    fn aliasing(self) -> f64 {
        let (width, gap) = (self.width as f64, 1.0 - 2.0 * self.edge());
        (8.5 + width) * (-PI * width * gap.sqrt()).exp()
    }

    /// How much weaker the kernel leaves the last mode than the middle one. Undoing that magnifies rounding.
    fn damping(self) -> f64 {
        let beta = self.beta();
        let root = (beta.powi(2) - (PI * self.width as f64 * self.edge()).powi(2)).max(1.0).sqrt();
        (beta - root).exp() * root / beta
    }

    /// The relative error for the worst data, which is the mode in a corner.
    pub(crate) fn error(self, dimensions: usize, epsilon: f64) -> f64 {
        // A point averages the rounding of some cells along each axis.
        let magnified = (self.damping() / 2.0).powi(dimensions as i32);
        dimensions as f64 * self.aliasing() + epsilon * (ROUNDING + MAGNIFIED_ROUNDING * magnified)
    }

    pub(crate) fn kernel(self) -> &'static Kernel {
        static KERNELS: [[OnceLock<Kernel>; MAX_WIDTH + 1]; *EIGHTHS.end() + 1] =
            [const { [const { OnceLock::new() }; MAX_WIDTH + 1] }; *EIGHTHS.end() + 1];
        // The error of the polynomials is magnified too.
        let make = || Kernel::new(self.width, self.beta(), self.aliasing() / self.damping().sqrt());
        KERNELS[self.eighths][self.width].get_or_init(make)
    }
}

/// In epsilons: the rounding that any transform has, and that for each unit of magnification.
const ROUNDING: f64 = 8.0;
const MAGNIFIED_ROUNDING: f64 = 1.5;

#[test]
fn the_bound_on_aliasing_holds_and_is_close() {
    use num_complex::Complex;
    let shapes = EIGHTHS.flat_map(|eighths| WIDTHS.map(move |width| Shape { width, eighths }));
    for shape in shapes.filter(|shape| (1e-12..0.1).contains(&shape.aliasing())) {
        let kernel = shape.kernel();
        let error = |cycles: f64, t: f64| {
            let from_point = |cell: usize| cell as f64 - (shape.width as f64 - 1.0 + t) / 2.0;
            let term = |(cell, value)| value * Complex::cis(2.0 * PI * cycles * from_point(cell));
            let sum: Complex<f64> = kernel.values(t).into_iter().enumerate().map(term).sum();
            (sum / kernel.transform(cycles) - 1.0).norm()
        };
        let modes = (0..=100).map(|step| shape.edge() * f64::from(step) / 100.0);
        let errors =
            modes.flat_map(|cycles| (-8..=8).map(move |t| error(cycles, f64::from(t) / 8.0)));
        let share = errors.max_by(f64::total_cmp).unwrap() / shape.aliasing();
        assert!((0.35..1.0).contains(&share), "{shape:?}: {share}");
    }
}
