//! `register`.

use anyhow::{Context, Result};
use ndarray::Array3;
use ppft3d::Real;
use ppft3d::registration::{Options, Registration, Warning, register};
use ppft3d_io::{Geometry, Reader};
use serde_json::json;

use super::precision_advice;
use crate::args::register::Register;
use crate::console::{self, Console};
use crate::{output, resources};

pub(crate) fn run<T: Real>(args: &Register, console: &Console) -> Result<()> {
    let [fixed, moving] =
        args.choice.open_both([&args.fixed, &args.moving])?.map(Reader::into_real);
    let (fixed, moving) = (fixed?, moving?);
    let create = |path| output::create::<T>(path, &[&args.fixed, &args.moving], fixed.shape());
    let writer = args.output.as_deref().map(create).transpose()?;
    // Each is held as it was read, and twice more in single precision or once in its own.
    let voxels: usize =
        [&fixed, &moving].iter().map(|file| file.shape().iter().product::<usize>()).sum();
    resources::require_memory(voxels.saturating_mul(size_of::<T>() + 8), precision_advice::<T>())?;
    let sizes = VoxelSizes::of(args, fixed.geometry(), moving.geometry());
    sizes.tell(console);
    tell_of_doubts([&fixed, &moving], console);

    console.busy("reading");
    let (fixed_values, moving_values) = (load::<T>(&fixed)?, load::<T>(&moving)?);
    console.busy("registering");
    let angles = |file: &Reader| file.geometry().map_or([90.0; 3], Geometry::angles);
    let options = sizes.options().fixed_angles(angles(&fixed)).moving_angles(angles(&moving));
    let found = register(&fixed_values, &moving_values, &options.mirror(args.mirror))
        .with_context(|| {
            format!("cannot lay {} on {}", args.moving.display(), args.fixed.display())
        })?;
    drop(fixed_values);
    let moved = writer.is_some().then(|| found.resample(&moving_values)).transpose()?;
    console.clear();

    found.warnings().iter().for_each(|warning| console.warning(warning));
    // A failure to print must leave an existing output as it was.
    if args.json {
        print_json(&found, &sizes)
    } else {
        print(&found, sizes.of_result(), args.mirror)
    }?;
    if let Some((writer, moved)) = writer.zip(moved) {
        console.busy("writing");
        let format = writer.format();
        let written = writer.write(moved, sizes.geometry(&fixed, &moving).as_ref())?;
        output::remark_on::<T>(format, console);
        output::warn_of_geometry(format, &written, "the fixed volume", console);
    }
    Ok(())
}

fn load<T: Real>(file: &Reader) -> Result<Array3<T>> {
    Ok(file.read()?.into_dimensionality()?)
}

/// Says where the headers leave something open.
fn tell_of_doubts(files: [&Reader; 2], console: &Console) {
    let [Some(fixed), Some(moving)] = files.map(Reader::geometry) else { return };
    if moving.has_a_false_unit_beside(fixed) {
        console.note("the MRC file's voxel size cannot be in ångströms, so it is taken in the other file's unit");
    }
    if fixed.hand().is_some() != moving.hand().is_some() {
        let silent = files[usize::from(fixed.hand().is_some())].path().display();
        console.note(format!("{silent} does not say which hand its axes have, so they are taken as the other file's; --mirror tries both"));
    }
}

/// Those that were given, or else that the files record.
struct VoxelSizes {
    fixed: Option<[f64; 3]>,
    moving: Option<[f64; 3]>,
}

impl VoxelSizes {
    fn of(args: &Register, fixed: Option<&Geometry>, moving: Option<&Geometry>) -> Self {
        let recorded = |own: Option<&Geometry>| own?.voxel_size_beside(fixed.or(own)?);
        // A given size does not change the hand of a file's axes.
        let settled = |given: Option<[f64; 3]>, recorded: Option<[f64; 3]>| match (given, recorded)
        {
            (Some([first, second, third]), Some([sign, ..])) => {
                Some([first.copysign(sign), second, third])
            }
            _ => given.or(recorded),
        };
        Self {
            fixed: settled(args.fixed_voxel, recorded(fixed)),
            moving: settled(args.moving_voxel, recorded(moving)),
        }
    }

    fn of_result(&self) -> Option<[f64; 3]> {
        self.fixed.or(self.moving)
    }

    /// That of the output: the fixed file's, with the voxel size that was used.
    fn geometry(&self, fixed: &Reader, moving: &Reader) -> Option<Geometry> {
        let recorded = fixed.geometry();
        match self.of_result().map(|size| size.map(f64::abs)) {
            Some(size) if recorded.is_none_or(|recorded| recorded.voxel_size() != size) => {
                let unit =
                    [recorded, moving.geometry()].into_iter().find_map(|geometry| geometry?.unit());
                Some(Geometry::corrected(recorded, size, unit))
            }
            _ => recorded.cloned(),
        }
    }

    fn tell(&self, console: &Console) {
        let Some((fixed, moving)) = self.fixed.zip(self.moving) else { return };
        let spelled = [fixed, moving]
            .map(|sizes| console::shape(&sizes.map(|size| console::figure(size.abs()))));
        if spelled[0] != spelled[1] {
            console.note(format!(
                "the voxels are {} in the fixed volume and {} in the moving one",
                spelled[0], spelled[1]
            ));
        }
        if moving[0] < 0.0 {
            console.note("the axes of the files differ in their hand, so axis 0 of the moving one is reversed before it is turned");
        }
    }

    fn options(&self) -> Options {
        let options = self.fixed.into_iter().fold(Options::default(), Options::fixed_voxel);
        self.moving.into_iter().fold(options, Options::moving_voxel)
    }
}

fn shift_in_voxels(found: &Registration, voxel: Option<[f64; 3]>) -> [f64; 3] {
    std::array::from_fn(|axis| found.shift()[axis] / voxel.map_or(1.0, |voxel| voxel[axis]))
}

/// With no negative zero.
fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals) + 0.0
}

fn print(found: &Registration, voxel: Option<[f64; 3]>, tried_mirror: bool) -> Result<()> {
    let voxels = shift_in_voxels(found, voxel).map(|part| rounded(part, 3));
    let mut shift = format!("({}) voxels", voxels.map(|part| format!("{part:.3}")).join(", "));
    if let Some(voxel) = voxel {
        let lengths = [0, 1, 2].map(|axis| console::figure(voxels[axis] * voxel[axis]));
        shift += &format!(", or ({}) in the unit of the voxel size", lengths.join(", "));
    }
    let axis = found.axis().map(|part| format!("{:.5}", rounded(part, 5))).join(", ");
    let about =
        if rounded(found.degrees(), 3) > 0.0 { format!(" about ({axis})") } else { String::new() };
    let hand = if found.is_mirrored() {
        "the other: it is reflected through its middle first"
    } else {
        "the same"
    };
    let lines = [
        tried_mirror.then(|| format!("hand         {hand}")),
        Some(format!("rotation     {:.3}°{about}", found.degrees())),
        Some(format!("shift        {shift}")),
        Some(format!("correlation  {:.4}", found.correlation())),
    ];
    Ok(console::print(Vec::from_iter(lines.into_iter().flatten()).join("\n"))?)
}

fn print_json(found: &Registration, sizes: &VoxelSizes) -> Result<()> {
    let warning =
        |warning: &Warning| json!({"kind": warning.kind(), "message": warning.to_string()});
    Ok(console::print(json!({
        "matrix": found.matrix(), "degrees": found.degrees(), "axis": found.axis(), "shift": found.shift(),
        "shift_in_voxels": shift_in_voxels(found, sizes.of_result()),
        "fixed_voxel": sizes.fixed, "moving_voxel": sizes.moving, "mirrored": found.is_mirrored(),
        "correlation": found.correlation(), "warnings": Vec::from_iter(found.warnings().iter().map(warning)),
    }))?)
}
