//! The library's geometry and options, from those of the command.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndarray::{Array2, Axis};
use ppft3d::tomo::{Center, Filter, Geometry, Method, Options};
use ppft3d_io::Content;

use super::angles::radians;
use crate::args::Choice;
use crate::args::tomography::{FilterName, MethodName, MethodOptions, Reconstruct, Setting};

pub(crate) fn geometry(args: &Reconstruct, degrees: &[f64], columns: usize) -> Result<Geometry> {
    let center = match (&args.centers, args.center) {
        (Some(path), _) => {
            let centers = ppft3d_io::read_centers(path)?;
            let (count, views) = (centers.len(), degrees.len());
            ensure!(
                count == views,
                "{}: there are {count} centers for {views} views",
                path.display()
            );
            Center::PerView(centers)
        }
        (None, Some(Setting::Auto)) => Center::Auto,
        (None, Some(Setting::Value(center))) => Center::At(center),
        (None, None) => Center::Middle,
    };
    let mut geometry = Geometry::new(&radians(degrees), columns)?.center(center)?;
    if let Some(thickness) = args.thickness {
        geometry = geometry.thickness(thickness)?;
    }
    Ok(match args.size {
        Some(size) => geometry.size(size)?,
        None => geometry,
    })
}

pub(crate) fn options(given: &MethodOptions) -> Result<Options> {
    let method = match (given.method, given.filter) {
        (MethodName::Tv, _) => Method::Tv,
        (MethodName::Mbir, _) => Method::Mbir,
        (_, Some(FilterName::Hann)) => Method::Fbp(Filter::Hann),
        (_, Some(FilterName::SheppLogan)) => Method::Fbp(Filter::SheppLogan),
        (_, Some(FilterName::Ramp) | None) => Method::Fbp(Filter::Ramp),
    };
    let mut options = Options::default().method(method).allow_negative(given.allow_negative);
    if let Some(weight) = given.weight {
        options = options.weight(weight);
    }
    if let Some(curvature) = given.curvature {
        options = options.curvature(curvature);
    }
    if let Some(iterations) = given.iterations {
        options = options.iterations(iterations);
    }
    if let Some(path) = &given.support {
        options = options.support(read_support(path)?);
    }
    Ok(options)
}

fn read_support(path: &Path) -> Result<Array2<bool>> {
    let mut mask = Choice::default().open(path, Content::Stack)?.read_mask()?;
    if mask.ndim() == 3 && mask.len_of(Axis(0)) == 1 {
        mask = mask.remove_axis(Axis(0));
    }
    let image = mask.into_dimensionality().ok();
    image.with_context(|| format!("{}: the support must be one image", path.display()))
}
