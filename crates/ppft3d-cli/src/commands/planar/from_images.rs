//! `forward`, `radon` and `roundtrip`.

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use ndarray::{Array3, Array4, Axis, s};
use ppft3d::planar::{Forward, Grid, Radon, Samples};
use ppft3d::{Complex, Layout, Real, Scalar, Workspace};
use ppft3d_io::{Content, Format, Reader, Writer};

use super::{bytes, image_bytes};
use crate::args::{Choice, FromVolume, Roundtrip, layout};
use crate::commands::{precision_advice, roundtrip};
use crate::console::{self, Console};
use crate::input::{square_size, stack_shape};
use crate::status::Status;
use crate::{output, resources};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Product {
    Samples { half: bool },
    RadonValues,
}

/// An image or a stack, and the grid of the square that it is padded to.
struct ImageFile {
    reader: Reader,
    grid: Grid,
    count: usize,
}

impl ImageFile {
    fn open(path: &Path, choice: &Choice, q: usize) -> Result<Self> {
        let reader = choice.open(path, Content::Stack)?;
        let shape = stack_shape(reader.shape());
        Ok(Self { reader, grid: Grid::new(square_size(shape), q)?, count: shape[0] })
    }

    fn load<V: Scalar>(&self, console: &Console) -> Result<Array3<V>> {
        console.busy("reading");
        let n = self.grid.n();
        let [_, rows, columns] = stack_shape(self.reader.shape());
        if matches!(columns, 3 | 4) && self.count > 4 {
            console.warning(format!("this is taken as {} images of {rows} × {columns}; if it is one image in colour, move the colours to the first axis", self.count));
        }
        if [rows, columns] != [n, n] {
            console.note(format!(
                "padded {} with zeros to {}",
                console::shape(&[rows, columns]),
                console::shape(&[n, n])
            ));
        }
        let [down, across] = [rows, columns].map(|len| n / 2 - len / 2..n / 2 - len / 2 + len);
        let mut images = ppft3d::zeros([self.count, n, n])?;
        images.slice_mut(s![.., down, across]).assign(&self.reader.read::<V>()?);
        Ok(images)
    }

    /// A writer for an array of the shape `item` for each image.
    fn output<X: Scalar>(&self, path: &Path, item: [usize; 3]) -> Result<Writer> {
        let shape = [&self.reader.shape()[..self.reader.shape().len() - 2], &item].concat();
        let writer = output::create::<X>(path, &[self.reader.path()], &shape)?;
        let format = writer.format();
        let drops_imaginary =
            matches!((format, shape.len()), (Format::Mrc | Format::Tiff | Format::Nifti, 3));
        ensure!(
            !(X::IS_COMPLEX && drops_imaginary),
            "{}: {format} files cannot hold these complex values; use .npy, .npz, .mat or .h5",
            path.display()
        );
        Ok(writer)
    }

    fn finish<X: Scalar>(
        &self,
        writer: Writer,
        stack: Array4<X>,
        console: &Console,
    ) -> Result<Status> {
        console.busy("writing");
        let stack = stack.into_dyn();
        let is_single = self.reader.shape().len() == 2;
        writer.write(if is_single { stack.remove_axis(Axis(0)) } else { stack }, None)?;
        Ok(Status::Done)
    }
}

pub(super) fn write<T: Real>(
    job: &FromVolume,
    product: Product,
    console: &Console,
) -> Result<Status> {
    let file = ImageFile::open(&job.input, &job.choice, job.q)?;
    if !file.reader.element().is_complex() {
        return write_as::<T>(&file, &job.output, product, console);
    }
    ensure!(
        product != Product::Samples { half: true },
        "{}: --half needs a real image, and this one is complex",
        job.input.display()
    );
    write_as::<Complex<T>>(&file, &job.output, product, console)
}

fn write_as<V: Scalar>(
    file: &ImageFile,
    path: &Path,
    product: Product,
    console: &Console,
) -> Result<Status> {
    let ImageFile { grid, count, .. } = *file;
    let transform = |layout, more: usize, workspace: &mut Workspace| {
        let needed = 2 * image_bytes::<V>(grid, count)
            + bytes::<Complex<V::Real>>(count, &grid.shape(layout));
        resources::require_memory(
            needed + more + Forward::<V::Real>::memory(grid),
            precision_advice::<V::Real>(),
        )?;
        samples_of(&Forward::new(grid)?, &file.load::<V>(console)?, layout, workspace)
    };
    if let Product::Samples { half } = product {
        let writer = file.output::<Complex<V::Real>>(path, grid.shape(layout(half)))?;
        return file.finish(writer, transform(layout(half), 0, &mut console.workspace())?, console);
    }

    let shape = grid.shape(Layout::Full);
    let writer = file.output::<V>(path, shape)?;
    if grid.q() < 2 {
        console.note(
            "with q below 2 the lines wrap around, so the values are not sums along single lines",
        );
    }
    let plan = Radon::<V>::new(grid)?;
    let mut workspace = console.workspace();
    let samples = transform(plan.layout(), bytes::<V>(count, &shape), &mut workspace)?;
    let mut values = ppft3d::zeros([count, shape[0], shape[1], shape[2]])?;
    plan.to_values_into(&samples, &mut values, &mut workspace)?;
    file.finish(writer, values, console)
}

fn samples_of<V: Scalar>(
    plan: &Forward<V::Real>,
    images: &Array3<V>,
    layout: Layout,
    workspace: &mut Workspace,
) -> Result<Array4<Complex<V::Real>>> {
    let [sectors, lines, side] = plan.grid().shape(layout);
    let mut samples = ppft3d::zeros([images.dim().0, sectors, lines, side])?;
    plan.forward_into(images, &mut samples, layout, workspace)?;
    Ok(samples)
}

pub(super) fn roundtrip<T: Real>(job: &Roundtrip, console: &Console) -> Result<Status> {
    let Some(path) = &job.input else {
        let grid = Grid::new(job.phantom.expect("the parser requires one of the two"), job.q)?;
        let head = || Ok(ppft3d::shepp_logan2::<T>(grid.n())?.insert_axis(Axis(0)));
        return measure(job, grid, 1, &head, console);
    };
    let file = ImageFile::open(path, &job.choice, job.q)?;
    if file.reader.element().is_complex() {
        return measure(job, file.grid, file.count, &|| file.load::<Complex<T>>(console), console);
    }
    measure(job, file.grid, file.count, &|| file.load::<T>(console), console)
}

fn measure<V: Scalar>(
    job: &Roundtrip,
    grid: Grid,
    count: usize,
    load: &dyn Fn() -> Result<Array3<V>>,
    console: &Console,
) -> Result<Status> {
    let layout = layout(!V::IS_COMPLEX);
    let arrays =
        2 * image_bytes::<V>(grid, count) + bytes::<Complex<V::Real>>(count, &grid.shape(layout));
    let plans = Forward::<V::Real>::memory(grid) + job.solver.image_memory::<V>(grid, count);
    resources::require_memory(arrays + plans, precision_advice::<V::Real>())?;
    let images = load()?;

    console.busy("planning");
    let mut start = Instant::now();
    let mut lap = || std::mem::replace(&mut start, Instant::now()).elapsed().as_secs_f64();
    let forward = Forward::new(grid)?;
    let inverse = job.solver.image_plan::<V>(grid, count, None)?;
    let planning = lap();
    let samples = samples_of(&forward, &images, layout, &mut console.workspace())?;
    let transforming = lap();
    let (result, status) = inverse.run(&Samples::new(&samples, layout)?.trust_layout(), console)?;
    roundtrip::print(
        job,
        [grid.n(), grid.q()],
        [&result, &images],
        [planning, transforming, lap()],
        console,
    )?;
    Ok(status)
}
