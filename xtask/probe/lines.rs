//! The small crates, on single lines and on batches.

use nufft1d::{Nufft, Sign, Type3};
use ppft3d::ndarray::{Array2, Axis};
use ppft3d::{Complex, Real, Scalar};
use toeplitz_gs::{Circulant, Method, Toeplitz};
use trigresample::{Options, Resampler};

use crate::{C64, Outcome, scattered, within};

/// One line, and enough of them to fill the widest vector with pairs.
const COUNTS: [usize; 2] = [1, 32];

pub(crate) fn run<T: Real>() -> Outcome {
    toeplitz::<T>()?;
    toeplitz::<Complex<T>>()?;
    nufft::<T>()?;
    nufft_in_space::<T>()?;
    resampling::<T>()
}

fn toeplitz<S: Scalar>() -> Outcome {
    for (order, count) in [(24, 32), (32, 32), (600, 1)] {
        let entry = |lag: usize| 0.5_f64.powi(lag as i32);
        let column: Vec<S> = (0..order).map(|lag| S::from_c64(entry(lag).into())).collect();
        let x: Vec<S> = (0..order * count).map(scattered).collect();
        let row = |x: &[S], i: usize| -> C64 {
            (0..order).map(|j| x[j].to_c64() * entry(i.abs_diff(j))).sum()
        };
        let product: Vec<C64> =
            x.chunks(order).flat_map(|x| (0..order).map(move |i| row(x, i))).collect();

        let matrix = Toeplitz::symmetric(&column)?;
        let b = matrix.multiply(&x)?;
        within(4.0, &b, &product);
        for method in [Method::Levinson, Method::Superfast, Method::Pivoted] {
            within(20.0, &matrix.factor_with(method)?.solve(&b)?, &x);
        }
        let cholesky = matrix.cholesky()?;
        within(20.0, &cholesky.whiten(&cholesky.colour(&x[..order])?)?, &x[..order]);
        let circulant = Circulant::new(&column)?;
        within(20.0, &circulant.solve(&circulant.multiply(&x)?)?, &x);
    }
    Ok(())
}

fn nufft<T: Real>() -> Outcome {
    let tolerance = 500.0 * T::epsilon().widen();
    let points: Vec<f64> = (0..90).map(|j| f64::from(j).sqrt()).collect();
    // The last takes its FFT in two passes.
    for (modes, count) in [(64, COUNTS[0]), (64, COUNTS[1]), (4096, 1), (30_000, 1)] {
        let plan = Nufft::<T>::new(&points, modes, tolerance)?;
        let mut spectra = vec![Complex::<T>::default(); count * modes];
        spectra.chunks_mut(modes).for_each(|spectrum| spectrum[modes / 2 + 3].re = T::one());
        let waves = points.iter().map(|x| C64::cis(3.0 * x));
        let waves: Vec<C64> = waves.cycle().take(count * points.len()).collect();
        let values = plan.type2(Sign::Plus, &spectra)?;
        within(500.0, &values, &waves);
        let peak = plan.type1(Sign::Minus, &values)?[modes / 2 + 3];
        within(500.0, &[peak], &[points.len() as f64]);
    }
    let values: Vec<Complex<T>> = (0..points.len()).map(scattered).collect();
    let sum = |s: &f64| points.iter().zip(&values).map(|(x, c)| c.to_c64() * C64::cis(s * x)).sum();
    let sums = Type3::<T>::new(&points, &points, tolerance)?.apply(Sign::Plus, &values)?;
    within(500.0, &sums, &points.iter().map(sum).collect::<Vec<C64>>());
    Ok(())
}

fn nufft_in_space<T: Real>() -> Outcome {
    // The first forty are a crowd.
    let point = |j: i32| [0.5, 1.0, 2.0].map(|step| step * f64::from(j.max(40)).sqrt());
    let points: Vec<[f64; 3]> = (0..50).map(point).collect();
    let plan = nufftnd::Nufft::<T, 3>::new(&points, [2, 2, 3], 500.0 * T::epsilon().widen())?;
    let mut modes = [Complex::<T>::default(); 12];
    modes[0].re = T::one();
    let waves: Vec<C64> = points.iter().map(|point| C64::cis(point.iter().sum())).collect();
    let values = plan.type2(Sign::Minus, &modes)?;
    within(500.0, &values, &waves);
    within(500.0, &plan.type1(Sign::Plus, &values)?[..1], &[points.len() as f64]);
    Ok(())
}

fn resampling<T: Real>() -> Outcome {
    let sources: Vec<f64> = (0..80).map(|j| f64::from(j) * 2.4).collect();
    let targets: Vec<f64> = (0..70).map(|j| f64::from(j) / 9.0).collect();
    for method in [trigresample::Method::Dense, trigresample::Method::ToeplitzNufft] {
        let plan = Resampler::<T>::new(&sources, &targets, 17, &Options::default().method(method))?;
        for count in COUNTS {
            let waves = |points: &[f64]| {
                let wave = |(line, j): (usize, usize)| C64::cis((line % 4) as f64 * points[j]);
                Array2::from_shape_fn((count, points.len()), wave)
            };
            let values = waves(&sources).mapv(Complex::<T>::from_c64);
            within(200.0, &plan.apply(&values, Axis(1))?, &waves(&targets));
        }
    }
    Ok(())
}
