//! The convolution of an image.

use ndarray::{Array2, s};
use ppft3d_image_filter::ImageFilter;
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::{padded_matrix, pitch};
use ppft3d_primitives::memory::Aligned;
use testkit::{C64, assert_close, gaussian, sum};

fn check<T: Real>(rows: usize, columns: usize) {
    let half = gaussian::<T, _>((2 * rows - 1, 2 * columns - 1), 1);
    let kernel = &half + &half.slice(s![..;-1, ..;-1]);
    let pixels = gaussian::<T, _>((rows, columns), 2);
    let expected = Array2::from_shape_fn((rows, columns), |(i, j)| {
        sum(pixels.indexed_iter().map(|((a, b), pixel)| {
            C64::from(kernel[[i + rows - 1 - a, j + columns - 1 - b]].widen() * pixel.widen())
        }))
    });

    let len = rows * pitch::<T>(columns);
    let [mut image, mut result, mut scratch] =
        [len, len, ImageFilter::<T>::scratch_len([rows, columns])].map(|len| {
            let mut buffer = Aligned::zeros(len).unwrap();
            buffer.fill(T::nan());
            buffer
        });
    padded_matrix(&mut image, rows, columns).assign(&pixels);
    ImageFilter::new(kernel.view()).unwrap().apply(&image, &mut result, &mut scratch);
    assert_close(&padded_matrix(&mut result, rows, columns), &expected, 8.0 * T::epsilon().widen());
}

#[test]
fn matches_the_defining_sum() {
    for (rows, columns) in [(1, 2), (5, 33), (32, 32), (47, 17), (70, 9), (3, 130)] {
        check::<f64>(rows, columns);
        check::<f32>(rows, columns);
    }
}
