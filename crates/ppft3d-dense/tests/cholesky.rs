//! The Cholesky factorisation.

use ppft3d_dense::Cholesky;
use testkit::{assert_close, gaussian};

#[test]
fn solves_for_a_known_solution() {
    for order in [1, 2, 7, 9, 40, 131] {
        let basis = gaussian::<f64, _>((4 * order, order), 1);
        let gram = basis.t().dot(&basis);
        let solution = gaussian::<f64, _>((order, 5), 2);
        let mut columns = gram.dot(&solution);
        Cholesky::new(gram).unwrap().solve(columns.view_mut());
        assert_close(&columns, &solution, 2e-15);
    }
}

#[test]
fn refuses_what_is_not_positive() {
    for corner in [1.0, f64::NAN] {
        assert!(Cholesky::new(ndarray::array![[1.0, 2.0], [2.0, corner]]).is_err());
    }
}
