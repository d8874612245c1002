//! A general library's matrix product, as a yardstick.

use gemm::Parallelism;
use ndarray::Array2;

/// `c = a b` for square matrices in C order.
#[allow(unsafe_code)]
pub(crate) fn product(c: &mut Array2<f64>, a: &Array2<f64>, b: &Array2<f64>, threads: usize) {
    let n = c.nrows();
    assert!([&*c, a, b].iter().all(|matrix| matrix.dim() == (n, n) && matrix.is_standard_layout()));
    let row = n as isize;
    let parallelism = if threads == 1 { Parallelism::None } else { Parallelism::Rayon(threads) };
    // SAFETY: all three are contiguous n × n matrices, and `c` is borrowed uniquely.
    unsafe {
        gemm::gemm(
            n,
            n,
            n,
            c.as_mut_ptr(),
            1,
            row,
            false,
            a.as_ptr(),
            1,
            row,
            b.as_ptr(),
            1,
            row,
            0.0,
            1.0,
            false,
            false,
            false,
            parallelism,
        );
    }
}
