//! The steps that take the flaws of an instrument out of line integrals, in the order in which they run.

pub(crate) mod outliers;
mod rings;
mod straighten;
mod symmetry;

pub(crate) use rings::Rings;
pub(crate) use straighten::Straightening;
