//! The `ppft3d` command. It connects files to the library and holds no mathematics.

mod args;
mod commands;
mod console;
mod destination;
mod input;
mod output;
mod resources;
mod samples;
mod signals;
mod solver;
mod space;
mod status;
mod tomography;

use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{CommandFactory, Parser};
use ppft3d::Real;

use args::{Cli, Command, Precision};
use commands::to_volume::Task;
use console::Console;
use status::Status;

fn main() -> ExitCode {
    let cli = Cli::parse();
    if let Some(message) = cli.command.misplaced_option() {
        Cli::command().error(clap::error::ErrorKind::ArgumentConflict, message).exit();
    }
    let console = Console::new(cli.quiet);
    match start(&cli, &console) {
        Ok(status) => ExitCode::from(status as u8),
        Err(error) => {
            console.error(&error);
            ExitCode::FAILURE
        }
    }
}

fn start(cli: &Cli, console: &Console) -> Result<Status> {
    resources::configure(cli.ignore_limits);
    signals::install()?;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(cli.threads.unwrap_or(0))
        .build()
        .context("cannot start the threads; ask for fewer with --threads")?;
    let usual = if matches!(cli.command, Command::Reconstruct(_)) {
        Precision::F32
    } else {
        Precision::F64
    };
    pool.install(|| match cli.precision.unwrap_or(usual) {
        Precision::F64 => run::<f64>(&cli.command, console),
        Precision::F32 => run::<f32>(&cli.command, console),
    })
}

fn run<T: Real>(command: &Command, console: &Console) -> Result<Status> {
    use commands::{
        from_volume, info, preview, project, reconstruct, register, roundtrip, to_volume,
    };
    let recover = |job, task| to_volume::run::<T>(job, task, console);
    match command {
        Command::Inverse { job, form, solver, mask } => {
            return recover(job, Task::Inverse(*form, solver, mask));
        }
        Command::Iradon { job, solver } => return recover(job, Task::InverseRadon(solver)),
        Command::Adjoint { job, form } => return recover(job, Task::Adjoint(*form)),
        Command::Roundtrip(job) => return roundtrip::run::<T>(job, console),
        Command::Forward { job, half } => from_volume::forward::<T>(job, *half, console)?,
        Command::Reconstruct(job) => reconstruct::run::<T>(job, console)?,
        Command::Project(job) => project::run::<T>(job, console)?,
        Command::Register(job) => register::run::<T>(job, console)?,
        Command::Radon(job) => from_volume::radon::<T>(job, console)?,
        Command::Info { file, json, choice } => info::run(file, choice, *json)?,
        Command::Preview { file, output, choice } => preview::run(file, output, choice)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "ppft3d", &mut script);
            console::print(String::from_utf8_lossy(&script).trim_end())?;
        }
    }
    Ok(Status::Done)
}
