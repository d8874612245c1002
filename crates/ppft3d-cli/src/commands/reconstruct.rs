//! `reconstruct`.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndarray::{Array3, Axis, s};
use ppft3d::tomo::{Center, Filter, Geometry, Method, Misfit, Options, Reconstructor};
use ppft3d::{Real, Workspace};
use ppft3d_io::Content;

use crate::args::Choice;
use crate::args::tomography::{FilterName, MethodName, MethodOptions, Reconstruct, Setting};
use crate::console::{self, Console};
use crate::tomography::diagnosis::{self, Levels};
use crate::tomography::series::Series;
use crate::tomography::{self, angles};
use crate::{output, resources};

pub(crate) fn run<T: Real>(job: &Reconstruct, console: &Console) -> Result<()> {
    let input = job.choice.open(&job.input, Content::Stack)?;
    let degrees = job.angles.of(&input, console)?;
    console.busy("reading");
    let series = Series::open(input, &job.preparation, console)?;
    let geometry = geometry(job, &series, &degrees)?;
    let options = options(&job.method)?;

    let volume_shape = geometry.volume_shape(series.slices.len());
    let shape = &volume_shape[usize::from(series.is_sinogram())..];
    let writer = output::create::<T>(&job.output, &inputs(job), shape)?;
    let sample = series.sample::<T>()?;
    let about_input = || job.input.display().to_string();
    let working = Reconstructor::memory(
        &geometry,
        &options,
        &sample,
        sample.dim().1.max(series.slices.len()),
    )
    .with_context(about_input)?;
    let slice_bytes = volume_shape[1] * volume_shape[2] * size_of::<T>();
    let (held, advice) = match writer.streams_slabs() {
        true => (0, "; fewer --threads or a larger --bin need less"),
        false => (
            slice_bytes * volume_shape[0],
            "; an MRC, .npy, HDF5 or TIFF output is written slab by slab and needs less",
        ),
    };
    let fixed = working + held + sample.len() * size_of::<T>();
    let slabs = tomography::slabs(
        series.slices.clone(),
        series.slice_bytes::<T>() + slice_bytes,
        fixed,
        advice,
    )?;

    console.busy("planning");
    let plan = Reconstructor::new(&geometry, &options, &sample).with_context(about_input)?;
    if plan.is_truncated() {
        console.note("the object or its background reaches past the detector, so the projections are continued there");
    }
    let misfit = plan.misfit(&sample, &mut console.workspace())?;
    let judged = if job.method.method == MethodName::Tv {
        misfit
    } else {
        misfit_of_tv(&plan, &sample, misfit)?
    };
    let allows_negative = job.method.allow_negative || job.method.method == MethodName::Fbp;
    if let Some(warning) =
        diagnosis::warning(&Levels::of(sample.view()), judged, series.is_counts(), allows_negative)
            .or_else(|| {
                diagnosis::doubt_of_the_axis(judged)
                    .filter(|_| job.center.is_none() && job.centers.is_none())
            })
    {
        console.warning(warning);
    }

    let format = writer.format();
    let mut sink = writer.slabs::<T>(shape, 0, series.geometry().as_ref())?;
    let mut volume = ppft3d::zeros::<T, _>(geometry.volume_shape(slabs[0].len()))?;
    let mut workspace = Workspace::new();
    let mut mended = 0;
    let observe = console.slabs("slices", series.slices.len());
    for slab in slabs {
        let (projections, filled_in) = series.read::<T>(&Vec::from_iter(slab.clone()))?;
        let mut slices = volume.slice_mut(s![..slab.len(), .., ..]);
        workspace =
            observe(workspace, slab.start - series.slices.start..slab.end - series.slices.start);
        plan.reconstruct_into(&projections, &mut slices, &mut workspace)
            .with_context(about_input)?;
        let slices = slices.view().into_dyn();
        sink.write(if series.is_sinogram() { slices.index_axis_move(Axis(0), 0) } else { slices })?;
        mended += filled_in;
    }
    console.busy("writing");
    if sink.finish()?.geometry_lost.is_some() {
        console.note(format!(
            "this {format} file cannot record the pixel size; MRC, TIFF, NIfTI and HDF5 do"
        ));
    }
    output::remark_on::<T>(format, console);
    if mended > 0 {
        console.note(format!("{mended} pixels had no counts above the dark level, and were filled in from their neighbours"));
    }
    console.clear();

    let weight = if job.method.method == MethodName::Tv {
        format!("weight  {}\n", console::figure(plan.weight()))
    } else {
        String::new()
    };
    Ok(console::print(format_args!(
        "volume  {}\ncenter  {:.2}\n{weight}misfit  {:.3} of the projections, of which noise explains {:.3}",
        console::shape(shape),
        series.to_unbinned(plan.center()),
        misfit.relative,
        misfit.noise.min(misfit.relative),
    ))?)
}

fn inputs(job: &Reconstruct) -> Vec<&Path> {
    let others = [
        &job.angles.angles,
        &job.centers,
        &job.preparation.flat,
        &job.preparation.dark,
        &job.method.support,
    ];
    others.into_iter().flatten().chain([&job.input]).map(|path| path.as_path()).collect()
}

fn geometry(job: &Reconstruct, series: &Series, degrees: &[f64]) -> Result<Geometry> {
    let on_detector = |center: f64| {
        let last = 2.0 * series.middle();
        ensure!(
            (-0.5..=last + 0.5).contains(&center),
            "the axis at {center} is off the detector, whose columns run from 0 to {last}"
        );
        Ok(series.to_binned(center))
    };
    let center = match (&job.centers, job.center) {
        (Some(path), _) => {
            let centers = ppft3d_io::read_angles(path)?;
            ensure!(
                centers.len() == degrees.len(),
                "{}: there are {} centers for {} views",
                path.display(),
                centers.len(),
                degrees.len()
            );
            Center::PerView(centers.into_iter().map(on_detector).collect::<Result<_>>()?)
        }
        (_, Some(Setting::Auto)) => Center::Auto,
        (_, Some(Setting::Value(center))) => Center::At(on_detector(center)?),
        (_, None) => Center::At(series.to_binned(series.middle())),
    };
    let thickness =
        job.thickness.map_or(series.columns(), |thickness| thickness.div_ceil(job.preparation.bin));
    let geometry = Geometry::new(&angles::radians(degrees), series.columns())
        .and_then(|geometry| geometry.thickness(thickness)?.center(center));
    geometry.with_context(|| job.input.display().to_string())
}

fn options(given: &MethodOptions) -> Result<Options> {
    let method = match (given.method, given.filter) {
        (MethodName::Tv, _) => Method::Tv,
        (_, Some(FilterName::Hann)) => Method::Fbp(Filter::Hann),
        (_, Some(FilterName::SheppLogan)) => Method::Fbp(Filter::SheppLogan),
        (_, Some(FilterName::Ramp) | None) => Method::Fbp(Filter::Ramp),
    };
    let mut options = Options::default().method(method).allow_negative(given.allow_negative);
    if let Some(weight) = given.weight {
        options = options.weight(weight);
    }
    if let Some(iterations) = given.iterations {
        options = options.iterations(iterations);
    }
    if let Some(path) = &given.support {
        let mut mask = Choice::default().open(path, Content::Stack)?.read_mask()?;
        if mask.ndim() == 3 && mask.len_of(Axis(0)) == 1 {
            mask = mask.remove_axis(Axis(0));
        }
        options = options.support(
            mask.into_dimensionality()
                .ok()
                .with_context(|| format!("{}: the support must be one image", path.display()))?,
        );
    }
    Ok(options)
}

/// Back-projection fails to explain few views or a wedge even if they agree. So unless it does
/// explain them, they are judged by the other method, on the middle row of the sample.
fn misfit_of_tv<T: Real>(
    plan: &Reconstructor<T>,
    sample: &Array3<T>,
    of_fbp: Misfit,
) -> Result<Misfit> {
    let middle = sample.dim().1 / 2;
    let row = sample.slice(s![.., middle..=middle, ..]);
    let options = Options::default().allow_negative(row.sum() <= T::zero()).iterations(20);
    if diagnosis::doubt_of_the_axis(of_fbp).is_none()
        || Reconstructor::memory(plan.geometry(), &options, row, 1)? > resources::memory_room()
    {
        return Ok(of_fbp);
    }
    Ok(Reconstructor::new(plan.geometry(), &options, row)?.misfit(row, &mut Workspace::new())?)
}
