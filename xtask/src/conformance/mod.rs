//! Checks the command against the results of the authors' code, and against real, unusual and
//! damaged files. The data is not part of the project; `docs/architecture.md` describes it.

mod beamline;
mod field;
mod headers;
mod stored;
mod tilt;
mod volumes;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use ndarray::ArrayD;
use ppft3d_io::{Content, Reader, Selection};
use serde_json::Value;
use testkit::C64;

use crate::tools::{self, say};

/// Each readable public file, with the shape and the sum that its usual Python reader gives.
const READABLE: [(&str, &[usize], f64); 11] = [
    ("EMD-3197.map", &[20, 20, 20], 6268.896269149147),
    ("emd_3197.map.gz", &[20, 20, 20], 6268.896269149147),
    ("EMD-3001.map", &[25, 43, 73], 41.82456039309909),
    ("BRNOR39e5p1stack.tif", &[96, 96, 96], 48139706.0),
    ("anatomical.nii", &[33, 41, 25], 284166082.0),
    ("standard.nii.gz", &[4, 5, 7], 7650.0),
    ("functional.nii", &[17, 21, 3, 20], 77913290.36292362),
    ("example_nifti2.nii.gz", &[32, 20, 12, 2], 6926802.0),
    ("test3dmatrix_6.1_SOL2.mat", &[2, 3, 4], 300.0),
    ("test3dmatrix_6.5.1_GLNX86.mat", &[2, 3, 4], 300.0),
    ("test3dmatrix_7.4_GLNX86.mat", &[2, 3, 4], 300.0),
];

/// The start of the name of each file that must be refused, and what the message must say.
const REFUSED: [(&str, &str); 11] = [
    ("resampled_anat_moved", "is NaN"),
    ("testmulti", "expected a volume"),
    ("testhdf5", "expected a volume"),
    ("testcomplex", "Level 4"),
    ("claims", "header calls for"),
    ("cut_short", "cut short"),
    ("empty", "is empty"),
    ("flat_image", "expected a volume"),
    ("has_nan", "is NaN"),
    ("octave_text", "Octave's own"),
    ("two_volumes", "several variables"),
];

struct Bench {
    program: PathBuf,
    scratch: tempfile::TempDir,
    passed: usize,
    failed: usize,
}

pub(crate) fn run(data: &Path) -> Result<()> {
    let data = data.canonicalize().with_context(|| data.display().to_string())?;
    let mut bench = Bench::new()?;

    let stored = |name: String| data.join("matlab").join(name);
    for case in ["real_2", "real_4", "real_8", "real_16", "complex_6"] {
        let volume = stored(format!("{case}_volume.npy"));
        let samples = stored(format!("{case}_ppft.npy"));
        bench.expect("forward", &volume, &samples, 5e-15);
        bench.expect("inverse", &samples, &volume, 5e-15);
        bench.expect("inverse --method toeplitz-nufft", &samples, &volume, 1e-14);
        bench.expect("inverse --method least-squares", &samples, &volume, 5e-12);
    }
    let complex = |name: &str| stored(format!("complex_6_{name}"));
    bench.expect("inverse", &complex("ppft.mat"), &complex("volume.npy"), 5e-15);
    bench.expect("adjoint", &complex("ppft.npy"), &complex("adjoint.npy"), 5e-15);
    bench.expect("radon", &complex("volume.npy"), &complex("radon.npy"), 5e-15);
    bench.expect("iradon", &complex("radon.npy"), &complex("volume.npy"), 5e-15);

    for n in [2, 8, 32] {
        let [image, samples] =
            ["image", "ppft"].map(|name| data.join(format!("matlab2d/real_{n}_{name}.npy")));
        bench.expect("forward --2d", &image, &samples, 5e-15);
        bench.expect("inverse --2d", &samples, &image, 5e-15);
        bench.expect("inverse --2d --method toeplitz-nufft", &samples, &image, 5e-15);
        bench.expect("inverse --2d --method least-squares", &samples, &image, 5e-12);
    }

    let plain = bench.transform("forward", &data.join("forms/plain.npy"))?;
    for file in files(&data.join("forms"))? {
        let outcome =
            bench.transform("forward", &file).and_then(|result| compare(&result, &plain, 1e-15));
        bench.note("forward", &file, outcome);
    }
    for file in files(&data.join("public"))?.into_iter().chain(files(&data.join("damaged"))?) {
        match READABLE.iter().find(|readable| file.ends_with(readable.0)) {
            Some(&(_, shape, sum)) => {
                bench.note("read and return", &file, bench.returns(&file, shape, sum))
            }
            None => bench.note("refuse", &file, bench.refuses(&file)),
        }
    }
    bench.field(&data.join("field"))?;
    bench.tilt(&data.join("tilt"));
    bench.beamline(&data.join("beamline"))?;
    bench.raw(&data.join("raw"));
    bench.headers(&data.join("headers"));
    bench.volumes(&data.join("volumes"));
    bench.finish()
}

/// Checks the folders `released`, `released2` and `released3` of `data`.
pub(crate) fn of_releases(data: &Path) -> Result<()> {
    let mut bench = Bench::new()?;
    bench.first_release(&data.join("released"))?;
    bench.second_release(&data.join("released2"))?;
    bench.third_release(&data.join("released3"));
    bench.finish()
}

fn files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).with_context(|| folder.display().to_string())?;
    let mut files = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    ensure!(!files.is_empty(), "{} is empty", folder.display());
    files.sort();
    Ok(files)
}

fn open(path: &Path, frame: Option<usize>) -> Result<Reader> {
    let mut selection = Selection::default();
    selection.frame = frame;
    Ok(Reader::open(path, Content::Any, &selection)?)
}

fn compare(result: &ArrayD<C64>, expected: &ArrayD<C64>, limit: f64) -> Result<String> {
    let error = ppft3d::relative_error(result, expected)?;
    ensure!(error <= limit, "the error is {error:.1e}, above {limit:.1e}");
    Ok(format!("{error:.1e}"))
}

impl Bench {
    fn new() -> Result<Self> {
        Ok(Self { program: tools::command()?, scratch: tempfile::tempdir()?, passed: 0, failed: 0 })
    }

    fn finish(self) -> Result<()> {
        say!("{} passed, {} failed", self.passed, self.failed);
        ensure!(self.failed == 0, "conformance failed");
        Ok(())
    }

    fn note(&mut self, what: &str, file: &Path, outcome: Result<String>) {
        let name = file.file_name().unwrap_or_default().display();
        *if outcome.is_ok() { &mut self.passed } else { &mut self.failed } += 1;
        match outcome {
            Ok(detail) => say!("ok      {what} {name}: {detail}"),
            Err(error) => say!("FAILED  {what} {name}: {error:#}"),
        }
    }

    /// Runs `ppft3d <line> <paths>`, which must succeed, and returns its output and its warnings.
    fn attempt(&self, line: &str, paths: &[&Path]) -> Result<(Vec<u8>, String)> {
        let mut command = Command::new(&self.program);
        command.arg("--quiet").args(line.split_whitespace()).args(paths).current_dir(&self.scratch);
        let Output { status, stdout, stderr } = command.output()?;
        let messages = String::from_utf8_lossy(&stderr).trim().to_owned();
        ensure!(status.success(), "{messages}");
        Ok((stdout, messages))
    }

    /// As [`Self::attempt`], where a warning is a failure.
    fn invoke(&self, line: &str, paths: &[&Path]) -> Result<Vec<u8>> {
        let (stdout, warnings) = self.attempt(line, paths)?;
        ensure!(warnings.is_empty(), "{warnings}");
        Ok(stdout)
    }

    fn transform(&self, line: &str, input: &Path) -> Result<ArrayD<C64>> {
        let output = self.scratch.path().join("out.npy");
        self.invoke(line, &[input, &output])?;
        Ok(open(&output, None)?.read()?)
    }

    fn expect(&mut self, line: &str, input: &Path, expected: &Path, limit: f64) {
        let outcome = self
            .transform(line, input)
            .and_then(|result| compare(&result, &open(expected, None)?.read()?, limit));
        self.note(line, input, outcome);
    }

    /// The file has its shape and sum, and comes back in its own format with its voxel size.
    fn returns(&self, file: &Path, shape: &[usize], sum: f64) -> Result<String> {
        let info: Value = serde_json::from_slice(&self.invoke("info --json", &[file])?)?;
        ensure!(info["shape"] == Value::from(shape), "the shape is {}", info["shape"]);
        ensure!(
            (info["sum"].as_f64().context("no sum")? / sum - 1.0).abs() < 1e-11,
            "the sum is {}",
            info["sum"]
        );

        let copy = self.scratch.path().join(file.file_name().context("no name")?);
        self.invoke("forward --frame 0", &[file, Path::new("samples.npy")])?;
        self.invoke("inverse samples.npy --like", &[file, &copy])?;
        let original = open(file, Some(0))?;
        let copy = open(&copy, None)?;
        ensure!(
            original.geometry() == copy.geometry(),
            "the geometry became {:?}",
            copy.geometry()
        );
        compare(&copy.read()?, &original.read()?, 3e-15)
    }

    /// Under a cap of 1 GiB, within a second, with one line that names the file and the cause.
    fn refuses(&self, file: &Path) -> Result<String> {
        let name = file.file_name().context("no name")?.to_string_lossy();
        let (_, cause) = REFUSED
            .iter()
            .find(|refused| name.starts_with(refused.0))
            .context("nothing is known of this file")?;
        let start = Instant::now();
        let script = "ulimit -v 1048576; exec \"$0\" forward \"$1\" refused.npy --threads 2";
        let output = Command::new("sh")
            .args(["-c", script])
            .arg(&self.program)
            .arg(file)
            .current_dir(&self.scratch)
            .output()?;
        ensure!(start.elapsed() < Duration::from_secs(1), "it took {:?}", start.elapsed());
        let message = String::from_utf8_lossy(&output.stderr);
        let reason =
            message.split_once(&format!("{name}: ")).map_or("", |(_, reason)| reason.trim());
        ensure!(
            output.status.code() == Some(1)
                && message.lines().count() == 1
                && reason.contains(cause),
            "{}: {message}",
            output.status
        );
        ensure!(!self.scratch.path().join("refused.npy").exists(), "an output was left");
        Ok(reason.to_owned())
    }
}
