//! Turns what the library sees of the samples' layout into advice about options.

use anyhow::Result;
use ndarray::{ArrayView4, ArrayViewMut3};
use ppft3d::{Complex, Grid, Layout, Plane, PlaneSource, Real};

/// Advice, if the samples look like those of the other layout or like Radon values.
pub(crate) fn advice<T: Real>(
    samples: &mut dyn PlaneSource<T>,
    stored_real: bool,
) -> Result<Option<&'static str>> {
    Ok(advice_on(samples.apparent_layout()?, samples.layout(), stored_real))
}

pub(crate) fn advice_on(
    apparent: Option<Layout>,
    stated: Layout,
    stored_real: bool,
) -> Option<&'static str> {
    match (apparent, stated) {
        (Some(Layout::Full), Layout::Half) => {
            Some("the input looks like full samples, so leave out --half")
        }
        (Some(Layout::Half), Layout::Full) => {
            Some("the input looks like half samples, so add --half")
        }
        (None, _) if stored_real => {
            Some("the input is real, as Radon values are; for those use iradon")
        }
        _ => None,
    }
}

/// Samples that are taken as the options say. The command warns where the library would refuse.
pub(crate) struct AsStated<T>(pub(crate) Box<dyn PlaneSource<T> + Send>);

impl<T: Real> PlaneSource<T> for AsStated<T> {
    fn grid(&self) -> Grid {
        self.0.grid()
    }

    fn layout(&self) -> Layout {
        self.0.layout()
    }

    fn read(
        &mut self,
        planes: &[Plane],
        values: ArrayViewMut3<'_, Complex<T>>,
    ) -> ppft3d::Result<()> {
        self.0.read(planes, values)
    }

    fn announce(&mut self, planes: &[Plane]) {
        self.0.announce(planes);
    }

    fn as_array(&self) -> Option<ArrayView4<'_, Complex<T>>> {
        self.0.as_array()
    }

    fn is_layout_certain(&self) -> bool {
        true
    }
}
