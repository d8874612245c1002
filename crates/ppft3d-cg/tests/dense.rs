//! The solver against a dense solve.

use ndarray::{Array1, Array2, Array3, ArrayView3, ArrayViewMut3, s};
use ppft3d_cg::{Operator, Options, buffer_len, solve};
use ppft3d_tasks::Monitor;
use ppgrid::{Result, Stage};
use testkit::{C64, assert_close, dense_solve, gaussian};

struct Dense(Array2<C64>);

impl Operator<C64> for Dense {
    fn apply(
        &mut self,
        x: ArrayView3<'_, C64>,
        mut image: ArrayViewMut3<'_, C64>,
        _: &mut Monitor<'_>,
    ) -> Result<()> {
        let column: Array1<C64> = x.iter().copied().collect();
        let product: Array1<C64> = self.0.dot(&column);
        image.slice_mut(s![.., 0, 0]).assign(&product);
        Ok(())
    }
}

#[test]
fn conjugate_gradients_solve_a_dense_system() {
    let basis = gaussian::<C64, _>((60, 20), 1);
    let gram: Array2<C64> = basis.t().mapv(|z| z.conj()).dot(&basis);
    let mut target: Array3<C64> = gaussian((20, 1, 1), 2);
    let mut damped = gram.clone();
    damped.diag_mut().mapv_inplace(|entry| entry + 3.0);
    let expected = dense_solve(damped, target.as_slice().unwrap());

    let mut x: Array3<C64> = gaussian((20, 1, 1), 3);
    let report = solve(
        &mut Dense(gram),
        target.view_mut(),
        x.view_mut(),
        &Options::default().damping(3.0).tolerance(2e-15),
        &mut vec![f64::NAN; buffer_len::<C64>(20)],
        &mut Monitor::unobserved(Stage::Iterations),
    );
    assert!(report.unwrap().converged);
    assert_close(&x, &expected, 5e-15);
}
