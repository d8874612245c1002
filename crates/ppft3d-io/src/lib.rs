#![doc = include_str!("../README.md")]

mod bytes;
mod element;
mod entry;
mod error;
mod formats;
mod geometry;
mod reader;
mod replacement;
mod select;
mod stream;
mod values;
mod writer;

pub use element::Element;
pub use error::{Error, ErrorKind, Result};
pub use formats::Format;
pub use geometry::Geometry;
pub use reader::{Reader, Summary};
pub use replacement::Replacement;
pub use select::{Content, Selection};
pub use stream::SampleWriter;
pub use writer::{Writer, Written};
