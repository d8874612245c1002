//! Finds the few directions that a matrix of low numerical rank has.

use ndarray::{Array1, Array2};

/// The sum of the squares of the entries.
pub fn energy(matrix: &Array2<f64>) -> f64 {
    matrix.iter().map(|entry| entry * entry).sum()
}

/// An orthonormal basis of the columns, by Gram–Schmidt with pivoting. It stops when what is left
/// is negligible, or is rounding noise, which one more vector hardly reduces.
pub fn column_space(mut rest: Array2<f64>, negligible: f64) -> Array2<f64> {
    let mut basis: Vec<Array1<f64>> = Vec::new();
    while energy(&rest) > negligible && basis.len() < rest.ncols() {
        let mut sizes = Array1::<f64>::zeros(rest.ncols());
        for row in rest.rows() {
            sizes.zip_mut_with(&row, |size, entry| *size += entry * entry);
        }
        let largest = (0..sizes.len()).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
        let mut vector = rest.column(largest.expect("there are columns")).to_owned();
        for earlier in basis.iter().chain(&basis) {
            let overlap = earlier.dot(&vector);
            vector.scaled_add(-overlap, earlier);
        }
        let norm = vector.dot(&vector).sqrt();
        vector /= norm;
        let mut shares = Array1::zeros(rest.ncols());
        rest.rows()
            .into_iter()
            .zip(&vector)
            .for_each(|(row, &entry)| shares.scaled_add(entry, &row));
        if shares.dot(&shares) < 0.25 * energy(&rest) && energy(&rest) < 1e4 * negligible {
            break;
        }
        rest.rows_mut()
            .into_iter()
            .zip(&vector)
            .for_each(|(mut row, &entry)| row.scaled_add(-entry, &shares));
        basis.push(vector);
    }
    Array2::from_shape_fn((rest.nrows(), basis.len()), |(row, column)| basis[column][row])
}
