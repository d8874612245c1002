//! The chirp-z transform of real lines.

use ndarray::Array2;
use ppft3d_chirp::{ChirpZ, Progression, RealChirpZ};
use ppft3d_primitives::memory::Aligned;
use ppft3d_primitives::{Real, Scalar};
use testkit::{assert_close, gaussian, unit_root};

fn check<T: Real>(inputs: usize, (first, step, count): (i64, i64, usize), lines: usize) {
    let positions = Progression { first: -5, step: 1, count: inputs };
    let plan = RealChirpZ::<T>::new(positions, Progression { first, step, count }, 997).unwrap();
    let matrix = Array2::from_shape_fn((inputs, count), |(i, j)| {
        unit_root(-(i as i64 - 5) * (first + step * j as i64), 997)
    });
    let mut scratch = Aligned::zeros(ChirpZ::<T>::scratch_len(inputs, 200)).unwrap();
    scratch.fill(T::nan());
    let x = gaussian::<T, _>((lines, inputs), 1);
    let expected = x.mapv(Scalar::to_c64).dot(&matrix);
    for x in [x.view(), x.t().as_standard_layout().t()] {
        let mut y = Array2::zeros((count, lines)).reversed_axes();
        plan.apply(x, y.view_mut(), &mut scratch);
        assert_close(&y, &expected, 6.0 * T::epsilon().widen());
    }
}

#[test]
fn matches_the_defining_sum() {
    for inputs in [30, 64, 100] {
        for frequencies in [(0, 1, 46), (9, 3, 8), (21, -2, 11), (-17, 1, 20)] {
            for lines in [2, 38] {
                check::<f64>(inputs, frequencies, lines);
                check::<f32>(inputs, frequencies, lines);
            }
        }
    }
}

#[test]
fn declines_frequencies_whose_mirror_images_are_far_or_between_them() {
    let positions = Progression { first: 0, step: 1, count: 32 };
    for (first, step, count) in [(400, 1, 8), (1, 3, 20), (5, 0, 1)] {
        let frequencies = Progression { first, step, count };
        assert!(RealChirpZ::<f64>::new(positions, frequencies, 997).is_none());
    }
}
