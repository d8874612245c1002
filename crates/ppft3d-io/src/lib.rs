#![doc = include_str!("../README.md")]

mod angles;
mod bytes;
mod decoder;
mod element;
mod entry;
mod error;
mod formats;
mod frame;
mod geometry;
mod inputs;
mod reader;
mod replacement;
mod select;
mod slabs;
mod stamps;
mod stream;
mod units;
mod values;
mod window;
mod write_behind;
mod writer;

#[doc(hidden)]
pub use angles::read_centers;
pub use angles::{AngleList, read_angles};
pub use element::Element;
pub use error::{Error, ErrorKind, Result};
pub use formats::Format;
pub use geometry::Geometry;
#[doc(hidden)]
pub use inputs::would_change;
pub use ndarray;
pub use num_complex::Complex;
pub use ppgrid;
pub use reader::{Reader, Summary};
pub use replacement::Replacement;
pub use select::{Content, Selection};
pub use slabs::SlabWriter;
pub use stream::SampleWriter;
pub use writer::{Writer, Written};
