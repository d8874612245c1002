//! The commands with `--2d`. They hold a whole stack in memory.

mod from_images;
mod to_images;

use anyhow::Result;
use ppft3d::Real;
use ppft3d::planar::Grid;

use crate::args::Command;
use crate::console::Console;
use crate::status::Status;
use from_images::Product;
use to_images::Task;

/// Runs the command if it has the option.
pub(crate) fn run<T: Real>(command: &Command, console: &Console) -> Option<Result<Status>> {
    let to_images = |job, task| to_images::run::<T>(job, task, console);
    Some(match command {
        Command::Forward { job, half } if job.planar => {
            from_images::write::<T>(job, Product::Samples { half: *half }, console)
        }
        Command::Radon(job) if job.planar => {
            from_images::write::<T>(job, Product::RadonValues, console)
        }
        Command::Roundtrip(job) if job.planar => from_images::roundtrip::<T>(job, console),
        Command::Inverse { job, form, solver, mask } if job.planar => {
            to_images(job, Task::Inverse(*form, solver, mask))
        }
        Command::Adjoint { job, form } if job.planar => to_images(job, Task::Adjoint(*form)),
        Command::Iradon { job, solver } if job.planar => to_images(job, Task::InverseRadon(solver)),
        _ => return None,
    })
}

/// The bytes of a stack of `X`, each of the shape `item`.
fn bytes<X>(count: usize, item: &[usize]) -> usize {
    count.saturating_mul(item.iter().product::<usize>() * size_of::<X>())
}

fn image_bytes<V>(grid: Grid, count: usize) -> usize {
    bytes::<V>(count, &[grid.n(); 2])
}
