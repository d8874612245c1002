//! `register`.

use anyhow::{Context, Result, ensure};
use ndarray::Array3;
use ppft3d::Real;
use ppft3d::registration::{Options, Registration, Warning, register};
use ppft3d_io::{Content, Geometry, Reader};
use serde_json::json;

use super::precision_advice;
use crate::args::register::Register;
use crate::console::{self, Console};
use crate::{output, resources};

pub(crate) fn run<T: Real>(args: &Register, console: &Console) -> Result<()> {
    let fixed = args.choice.open(&args.fixed, Content::Volume)?;
    let moving = args.choice.open(&args.moving, Content::Volume)?;
    let create = |path| output::create::<T>(path, &[&args.fixed, &args.moving], fixed.shape());
    let writer = args.output.as_deref().map(create).transpose()?;
    // Each is held as it was read, and twice more in single precision or once in its own.
    let voxels: usize =
        [&fixed, &moving].iter().map(|file| file.shape().iter().product::<usize>()).sum();
    resources::require_memory(voxels.saturating_mul(size_of::<T>() + 8), precision_advice::<T>())?;
    let sizes = VoxelSizes::of(args, fixed.geometry(), moving.geometry());
    sizes.tell(console);

    console.busy("reading");
    let (fixed_values, moving_values) = (load::<T>(&fixed)?, load::<T>(&moving)?);
    console.busy("registering");
    let found = register(&fixed_values, &moving_values, &sizes.options().mirror(args.mirror))
        .with_context(|| {
            format!("cannot lay {} on {}", args.moving.display(), args.fixed.display())
        })?;
    drop(fixed_values);
    if let Some(writer) = writer {
        console.busy("writing");
        let format = writer.format();
        let written = writer.write(found.resample(&moving_values)?, fixed.geometry())?;
        output::remark_on::<T>(format, console);
        output::warn_of_geometry(format, &written, "the fixed volume", console);
    }
    console.clear();

    found.warnings().iter().for_each(|warning| console.warning(warning));
    if args.json {
        print_json(&found, &sizes)
    } else {
        print(&found, sizes.of_result(), args.mirror)
    }
}

fn load<T: Real>(file: &Reader) -> Result<Array3<T>> {
    ensure!(
        !file.element().is_complex(),
        "{}: a complex volume cannot be registered",
        file.path().display()
    );
    Ok(file.read()?.into_dimensionality()?)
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
