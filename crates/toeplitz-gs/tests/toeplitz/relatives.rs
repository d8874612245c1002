//! Convolutions, Hankel matrices and draws, against their definitions.

use ndarray::{Array2, aview1};
use testkit::{C64, assert_close, gaussian_vec, sum};
use toeplitz_gs::{Complex, Convolution, Error, Hankel, Scalar, Toeplitz, Workspace};

use crate::{adjoint, dense, widened};

fn check_convolutions<S: Scalar>(limit: f64) {
    for (taps, len) in [(1, 1), (1, 5), (3, 8), (4, 8), (8, 4), (7, 3), (5, 5)] {
        let (kernel, signal) = (gaussian_vec::<S>(taps, 1), gaussian_vec::<S>(len, 2));
        let term =
            |t: usize, j: usize| Some(kernel.get(t.checked_sub(j)?)?.to_c64() * signal[j].to_c64());
        let full =
            Vec::from_iter((0..taps + len - 1).map(|t| sum((0..len).filter_map(|j| term(t, j)))));
        let cut = taps.min(len) - 1;
        for (part, before, after) in [
            (Convolution::Full, 0, 0),
            (Convolution::Same, cut / 2, cut - cut / 2),
            (Convolution::Valid, cut, cut),
        ] {
            let found =
                Toeplitz::convolution(&kernel, len, part).unwrap().multiply(&signal).unwrap();
            assert_close(&found, &full[before..full.len() - after], 4.0 * limit);
        }
    }
}

fn check_hankel<S: Scalar>(limit: f64) {
    for (rows, columns) in [(1, 1), (1, 6), (9, 4), (13, 30)] {
        let entries = gaussian_vec::<S>(rows + columns - 1, 1);
        let matrix = Hankel::new(&entries[..rows], &entries[rows - 1..]).unwrap();
        let a = Array2::from_shape_fn(matrix.shape(), |(i, j)| entries[i + j].to_c64());
        let (x, y) = (gaussian_vec::<S>(2 * columns, 2), gaussian_vec::<S>(rows, 3));
        let second = a.dot(&aview1(&widened(&x[columns..])));
        assert_close(&matrix.multiply(&x).unwrap()[rows..], &second, limit);
        assert_close(
            &matrix.multiply_adjoint(&y).unwrap(),
            &adjoint(&a).dot(&aview1(&widened(&y))),
            limit,
        );
    }
}

/// The draws from each unit vector of noise must add up to the covariance.
fn check_draws<S: Scalar>(limit: f64) {
    let fractional =
        |lag: f64| ((lag + 1.0).powf(1.6) + (lag - 1.0).abs().powf(1.6)) / 2.0 - lag.powf(1.6);
    let smooth = |lag: f64| (-(lag / 4.0).powi(2)).exp();
    let turning = |lag: f64| C64::cis(0.4 * lag) * 0.5_f64.powf(lag);
    type Kernel<'a> = &'a dyn Fn(f64) -> C64;
    let kernels: [(Kernel, &[u32]); 3] = [
        (&|lag| fractional(lag).into(), &[1, 2, 3, 18, 33]),
        (&|lag| smooth(lag).into(), &[40]),
        (&turning, &[25]),
    ];
    for (kernel, orders) in kernels {
        for (&order, scale) in orders.iter().zip([37.0, 1e-20, 1.0, 1e20, 0.3]) {
            let column =
                Vec::from_iter((0..order).map(|lag| S::from_c64(kernel(lag.into()) * scale)));
            let matrix = Toeplitz::hermitian(&column).unwrap();
            let embedding = matrix.embedding().unwrap();
            let units = Array2::<S>::eye(embedding.noise_len());
            let draws = widened(&embedding.colour(units.as_slice().unwrap()).unwrap());
            let root = Array2::from_shape_vec((embedding.noise_len(), column.len()), draws)
                .unwrap()
                .reversed_axes();
            assert_close(&root.dot(&adjoint(&root)), &dense(&matrix), 2.0 * limit);
        }
    }
}

#[test]
fn each_agrees_with_its_definition_in_each_type() {
    fn check<S: Scalar>(limit: f64) {
        check_convolutions::<S>(limit);
        check_hankel::<S>(limit);
        check_draws::<S>(limit);
    }
    check::<f64>(1e-15);
    check::<C64>(1e-15);
    check::<f32>(5e-7);
    check::<Complex<f32>>(5e-7);
}

#[test]
fn bad_input_is_named() {
    let cut_short = Vec::from_iter((0..20).map(|lag| (-(f64::from(lag) / 15.0).powi(2)).exp()));
    let refusal = Toeplitz::symmetric(&cut_short).unwrap().embedding().unwrap_err();
    assert!(matches!(refusal, Error::NotEmbeddable { eigenvalue } if eigenvalue < -1e-3));
    let lopsided = Toeplitz::new(&[2.0, 1.0], &[2.0, 0.0]).unwrap();
    assert_eq!(lopsided.embedding().unwrap_err(), Error::NotPositiveDefinite { order: 1 });
    assert_eq!(Hankel::new(&[1.0, 2.0], &[1.0, 2.0]).unwrap_err(), Error::Corner);
    let convolution = |len| Toeplitz::convolution(&[1.0, 2.0], len, Convolution::Full).unwrap_err();
    assert_eq!(convolution(0), Error::Empty { what: "signal" });
    assert!(matches!(convolution(usize::MAX), Error::OutOfMemory { .. }));
}

#[test]
fn what_is_large_prints_briefly() {
    let matrix = Toeplitz::convolution(&[1.0, 3.0, 1.0], 3000, Convolution::Same).unwrap();
    let mut workspace = Workspace::new();
    matrix.multiply_into(&[1.0; 3000], &mut [0.0; 3000], &mut workspace).unwrap();
    let text = format!("{:?} {workspace:?} {:?}", matrix.factor().unwrap(), workspace.clone());
    assert!(text.len() < 400 && text.contains("(3000, 3000)"), "{text}");
}
