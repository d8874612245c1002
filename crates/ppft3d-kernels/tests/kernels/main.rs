//! The kernels that need nothing private, against their defining sums. As unit tests they would be
//! compiled a second time.

mod cholesky;
mod image_filter;
mod real_chirp;
