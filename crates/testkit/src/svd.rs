//! The singular value decomposition of a small matrix, by one-sided Jacobi rotations.

use ndarray::{Array1, Array2};

use crate::C64;

/// The oracle for problems that may be singular.
pub struct Svd {
    /// For each singular value, from the largest down: it, its right vector, and the image of that.
    triples: Vec<(f64, Vec<C64>, Vec<C64>)>,
}

fn inner(a: &[C64], b: &[C64]) -> C64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

impl Svd {
    /// It has a value for each column, so a wide matrix has zeros among them.
    pub fn new(matrix: &Array2<C64>) -> Self {
        let (rows, columns) = matrix.dim();
        // Each column has that of the identity below it, which becomes the right vector.
        let extended = |j: usize| {
            let unit = (0..columns).map(|i| C64::from(f64::from(i == j)));
            Vec::from_iter(matrix.column(j).iter().copied().chain(unit))
        };
        let mut all: Vec<Vec<C64>> = (0..columns).map(extended).collect();
        let floor = 1e-40 * matrix.iter().map(C64::norm_sqr).sum::<f64>();
        let mut rotate = |(i, j): (usize, usize)| {
            let [a, b] = all.get_disjoint_mut([i, j]).expect("they differ");
            let [aa, bb, ab] =
                [(&*a, &*a), (&*b, &*b), (&*a, &*b)].map(|(x, y)| inner(&x[..rows], &y[..rows]));
            if ab.norm() <= 4e-16 * (aa.re * bb.re).sqrt() || aa.re.min(bb.re) <= floor {
                return false;
            }
            let cotangent = (bb.re - aa.re) / (2.0 * ab.norm());
            let tangent = cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0));
            let cosine = tangent.hypot(1.0).recip();
            let sine = ab / ab.norm() * (tangent * cosine);
            for (a, b) in a.iter_mut().zip(b) {
                (*a, *b) = (*a * cosine - *b * sine.conj(), *a * sine + *b * cosine);
            }
            true
        };
        for _ in 0..60 {
            let pairs = (0..columns).flat_map(|j| (0..j).map(move |i| (i, j)));
            if pairs.filter(|&pair| rotate(pair)).count() == 0 {
                break;
            }
        }
        let triple = |mut image: Vec<C64>| {
            let right = image.split_off(rows);
            (inner(&image, &image).re.sqrt(), right, image)
        };
        let mut triples: Vec<_> = all.into_iter().map(triple).collect();
        triples.sort_by(|a, b| b.0.total_cmp(&a.0));
        Self { triples }
    }

    /// From the largest down.
    pub fn values(&self) -> Vec<f64> {
        self.triples.iter().map(|triple| triple.0).collect()
    }

    /// The least `x` that minimises `‖A x − b‖² + damping² ‖x‖²`, if all but the first `rank` values are 0.
    pub fn minimiser(&self, b: &[C64], damping: f64, rank: usize) -> Array1<C64> {
        let mut x = Array1::zeros(self.triples.len());
        for (value, right, image) in &self.triples[..rank] {
            x.scaled_add(
                inner(image, b) / (value * value + damping * damping),
                &ndarray::aview1(right),
            );
        }
        x
    }
}
