//! Finds the few directions that a matrix of low numerical rank has.

use ndarray::{Array1, Array2};
use ppft3d_primitives::simd;

/// The sum of the squares of the entries.
pub fn energy(matrix: &Array2<f64>) -> f64 {
    matrix.rows().into_iter().map(|row| row.dot(&row)).sum()
}

/// An orthonormal basis of the columns, by Gram–Schmidt with pivoting. It stops when what is left
/// is negligible, or is rounding noise, which one more vector hardly reduces.
pub fn column_space(matrix: Array2<f64>, negligible: f64) -> Array2<f64> {
    let mut rest =
        if matrix.is_standard_layout() { matrix } else { matrix.as_standard_layout().into_owned() };
    let (rows, columns) = rest.dim();
    let mut basis: Vec<Array1<f64>> = Vec::new();
    let mut sizes = remove(&mut rest, &Array1::zeros(rows), &vec![0.0; columns]);
    loop {
        let left: f64 = sizes.iter().sum();
        if left <= negligible || basis.len() == rows.min(columns) {
            break;
        }
        let largest = (0..columns).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
        let mut vector = rest.column(largest.expect("there are columns")).to_owned();
        for earlier in basis.iter().chain(&basis) {
            let overlap = earlier.dot(&vector);
            vector.scaled_add(-overlap, earlier);
        }
        let norm = vector.dot(&vector).sqrt();
        vector /= norm;
        let shares = shares_of(&rest, &vector);
        let explained: f64 = shares.iter().map(|share| share * share).sum();
        if explained < 0.25 * left && left < 1e4 * negligible {
            break;
        }
        sizes = remove(&mut rest, &vector, &shares);
        basis.push(vector);
    }
    Array2::from_shape_fn((rows, basis.len()), |(row, column)| basis[column][row])
}

/// How much of `vector` each column holds.
fn shares_of(matrix: &Array2<f64>, vector: &Array1<f64>) -> Vec<f64> {
    let mut shares = vec![0.0; matrix.ncols()];
    let rows = matrix.as_slice().expect("it is in C order").chunks_exact(shares.len());
    simd::vectorize(
        #[inline(always)]
        || {
            for (row, factor) in rows.zip(vector) {
                shares.iter_mut().zip(row).for_each(|(share, entry)| *share += factor * entry);
            }
        },
    );
    shares
}

/// Takes those shares out of the columns, and returns the energy that each has left.
fn remove(matrix: &mut Array2<f64>, vector: &Array1<f64>, shares: &[f64]) -> Vec<f64> {
    let mut sizes = vec![0.0; shares.len()];
    let rows =
        matrix.as_slice_mut().expect("it is in C order").chunks_exact_mut(shares.len().max(1));
    simd::vectorize(
        #[inline(always)]
        || {
            for (row, factor) in rows.zip(vector) {
                for ((entry, share), size) in row.iter_mut().zip(shares).zip(&mut sizes) {
                    *entry -= factor * share;
                    *size += *entry * *entry;
                }
            }
        },
    );
    sizes
}
