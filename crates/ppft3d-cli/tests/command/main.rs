//! The command, run as a user runs it.

mod reconstruct;

use std::process::Command;

use ndarray::{Array3, Array4, ArrayD, s};
use ppft3d::Scalar;
use ppft3d_io::{Content, Reader, Selection, Writer};
use serde_json::Value;
use tempfile::TempDir;
use testkit::{C64, assert_close, gaussian, samples_by_definition};

/// The command, after the emulator that cargo was told to run these tests in, if any.
fn program_words() -> Vec<String> {
    let prefix = format!("CARGO_TARGET_{}_", std::env::consts::ARCH.to_uppercase());
    let runner =
        std::env::vars().find(|(name, _)| name.starts_with(&prefix) && name.ends_with("_RUNNER"));
    let runner = runner.map(|(_, line)| line).unwrap_or_default();
    runner.split_whitespace().chain([env!("CARGO_BIN_EXE_ppft3d")]).map(String::from).collect()
}

fn program() -> Command {
    let words = program_words();
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    command
}

struct Folder(TempDir);

struct Outcome {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn save<V: Scalar, D: ndarray::Dimension>(&self, name: &str, array: &ndarray::Array<V, D>) {
        Writer::create(self.0.path().join(name)).unwrap().write(array, None).unwrap();
    }

    fn load(&self, name: &str) -> ArrayD<C64> {
        Reader::open(self.0.path().join(name), Content::Any, &Selection::default())
            .unwrap()
            .read()
            .unwrap()
    }

    fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = std::fs::read_dir(self.0.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    fn finish(&self, command: &mut Command) -> Outcome {
        let output = command.current_dir(self.0.path()).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    fn run(&self, line: &str) -> Outcome {
        self.finish(program().args(line.split(' ')))
    }

    /// Runs a command that must succeed in silence, and returns what it prints.
    #[track_caller]
    fn ok(&self, line: &str) -> String {
        let outcome = self.run(line);
        assert_eq!((outcome.status, outcome.stderr.as_str()), (Some(0), ""), "{line}");
        outcome.stdout
    }
}

impl Outcome {
    #[track_caller]
    fn says(&self, status: i32, start: &str, cause: &str) {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        assert!(self.stderr.starts_with(start) && self.stderr.contains(cause), "{}", self.stderr);
        assert!(status == 2 || self.stderr.lines().count() == 1, "{}", self.stderr);
    }
}

#[test]
fn a_box_is_padded_transformed_and_cropped_back() {
    let folder = Folder::new();
    let volume = gaussian::<f32, _>((3, 6, 5), 1);
    folder.save("in.mrc", &volume);
    folder.run("forward in.mrc full.mat --q 2").says(
        0,
        "note:",
        "3 × 6 × 5 with zeros to 6 × 6 × 6",
    );
    assert_close(
        &folder.load("full.mat"),
        &samples_by_definition(&ppft3d::pad_to_cube(&volume).unwrap(), 2),
        1e-15,
    );
    folder.ok("forward in.mrc half.npy --half --quiet --threads 1");
    folder.ok("forward in.mrc single.npy --quiet --precision f32");
    folder.ok("radon in.mrc sums.npy --quiet");
    for (line, limit) in [
        ("inverse full.mat", 2e-15),
        ("inverse full.mat --real --method toeplitz-nufft", 5e-15),
        ("inverse half.npy --half --method least-squares", 5e-12),
        ("inverse single.npy", 5e-7),
        ("iradon sums.npy", 2e-15),
        ("iradon sums.npy --method least-squares --precision f32", 5e-6),
    ] {
        folder.ok(&format!("{line} out.NII.gz --like in.mrc"));
        assert_close(&folder.load("out.NII.gz"), &volume, limit);
    }
    folder.ok("adjoint half.npy spread.npy --half");
    assert_close(
        &folder.load("spread.npy"),
        &ppft3d::adjoint(&folder.load("single.npy").into_dimensionality().unwrap()).unwrap(),
        5e-7,
    );
}

#[test]
fn a_mistaken_layout_is_named_by_every_method() {
    let folder = Folder::new();
    folder.save("in.npy", &gaussian::<f64, _>([6; 3], 1));
    folder.ok("forward in.npy full.npy");
    folder.ok("forward in.npy half.npy --half --q 2");
    folder.ok("radon in.npy sums.npy");
    for (input, cause) in [
        ("full.npy --half", "leave out --half"),
        ("half.npy", "add --half"),
        ("sums.npy", "use iradon"),
    ] {
        for method in ["direct", "least-squares"] {
            folder
                .run(&format!("inverse {input} out.npy --method {method}"))
                .says(0, "warning:", cause);
        }
    }
    folder.run("adjoint half.npy out.npy").says(0, "warning:", "add --half");
    folder.ok("inverse half.npy out.npy --half --method least-squares");
}

#[test]
fn large_samples_stream_both_ways() {
    let folder = Folder::new();
    let volume = gaussian::<C64, _>([40; 3], 1);
    folder.save("in.npy", &volume);
    folder.ok("forward in.npy samples.npy");
    folder.ok("inverse samples.npy out.npy");
    assert_close(&folder.load("out.npy"), &volume, 1.5e-15);
    folder.run("inverse samples.npy out.mrc").says(0, "warning:", "only the real part");
}

#[test]
fn roundtrip_and_info_print_json() {
    let folder = Folder::new();
    let report: Value =
        serde_json::from_str(&folder.ok("roundtrip --phantom 16 --q 2 --json")).unwrap();
    assert_eq!((&report["n"], &report["q"]), (&16.into(), &2.into()));
    assert!((1e-17..2e-15).contains(&report["relative_error"].as_f64().unwrap()));
    assert!(
        ["plan", "forward", "inverse"]
            .iter()
            .all(|step| report[format!("{step}_seconds")].is_f64())
    );

    folder.save("half.npz", &Array4::from_elem((3, 7, 5, 5), C64::new(2.0, -1.0)));
    let info: Value = serde_json::from_str(&folder.ok("info half.npz --json")).unwrap();
    let facts =
        ["kind", "layout", "n", "q", "type", "range"].map(|key| info[key].to_string()).join(" ");
    assert_eq!(facts, r#""samples" "half" 4 3 "complex128" [2.0,2.0]"#);
    folder.save("planar.npy", &Array3::from_elem((2, 17, 9), C64::new(2.0, -1.0)));
    assert!(folder.ok("info planar.npy").contains("with --2d, samples or Radon values of n = 8"));
    assert!(folder.ok("completions bash").contains("--max-iterations"));
}

#[test]
fn a_preview_shows_the_voxel_at_the_origin_three_times() {
    let folder = Folder::new();
    let mut volume = Array3::<f64>::zeros([4; 3]);
    volume[[2, 2, 2]] = 1.0;
    folder.save("in.npy", &volume);
    folder.ok("preview in.npy out.png");
    let file =
        std::io::BufReader::new(std::fs::File::open(folder.0.path().join("out.png")).unwrap());
    let mut picture = png::Decoder::new(file).read_info().unwrap();
    let mut pixels = vec![0; 384 * 1168];
    picture.next_frame(&mut pixels).unwrap();
    for left in [0, 392, 784] {
        assert_eq!([pixels[200 * 1168 + left + 200], pixels[200 * 1168 + left + 100]], [255, 0]);
    }
}

#[test]
fn noise_draws_a_warning_and_a_mask_hides_nan() {
    let folder = Folder::new();
    let volume = gaussian::<C64, _>([4; 3], 1);
    let clean = samples_by_definition(&volume, 3);
    folder.save("noisy.npy", &(gaussian::<C64, _>(clean.raw_dim(), 2) * 1e-6 + &clean));
    folder.run("inverse noisy.npy out.npy").says(0, "warning:", "least-squares");
    folder.save("mirrored.npy", &clean.slice(s![.., .., ..;-1, ..]).to_owned());
    folder.run("inverse mirrored.npy out.npy").says(0, "warning:", "layout");
    folder.run("inverse noisy.npy early.npy --method least-squares --max-iterations 2").says(
        3,
        "warning:",
        "2 iterations",
    );
    assert_close(&folder.load("early.npy"), &volume, 0.2);

    // The writer refuses NaN, so it goes into the last sample afterwards.
    folder.save("holed.npy", &clean);
    let mut bytes = std::fs::read(folder.0.path().join("holed.npy")).unwrap();
    bytes.splice(bytes.len() - 8.., f64::NAN.to_le_bytes());
    std::fs::write(folder.0.path().join("holed.npy"), bytes).unwrap();
    let mut mask = Array4::<f32>::ones(clean.raw_dim());
    folder.save("mask.npy", &mask);
    let masked = "inverse holed.npy out.npy --method least-squares --mask mask.npy";
    folder.run("inverse holed.npy out.npy").says(1, "error: holed.npy", "[2, 12, 4, 4] is NaN");
    folder.run(masked).says(1, "error: holed.npy", "[2, 12, 4, 4] is NaN");
    mask[[2, 12, 4, 4]] = 0.0;
    folder.save("mask.npy", &mask);
    folder.ok(masked);
    assert_close(&folder.load("out.npy"), &volume, 5e-12);
}

#[test]
fn bad_requests_get_one_line_and_change_nothing() {
    let folder = Folder::new();
    let kept = gaussian::<C64, _>([2; 3], 1);
    folder.save("in.npy", &gaussian::<C64, _>([4; 3], 2));
    folder.save("half.npy", &Array4::<C64>::zeros((3, 7, 5, 5)));
    folder.save("huge.npy", &Array3::from_elem([4; 3], 1e308));
    folder.save("out.npy", &kept);
    for (line, cause) in [
        ("forward missing.npy out.npy", "missing.npy"),
        ("forward in.npy out.npy --q 0", "q must be at least 1"),
        ("forward in.npy out.npy --half", "needs a real volume"),
        ("forward in.npy ./in.npy", "overwrite an input"),
        ("forward in.npy nowhere/out.npy", "cannot write here"),
        ("forward in.npy out.txt", "extension"),
        ("forward in.npy out.mrc", "cannot hold samples"),
        ("forward half.npy out.npy", "not samples"),
        ("forward huge.npy out.npy", "overflowed"),
        ("forward in.npy out.npy --q 1000000000000", "disk space"),
        ("inverse in.npy out.npy", "expected the shape of samples"),
        ("inverse half.npy out.npy", "add --half"),
        ("inverse half.npy new.npy --half --like out.npy", "padded to n = 2"),
        ("roundtrip --phantom 7", "must be even"),
        ("roundtrip --phantom 100000", "memory"),
    ] {
        folder.run(line).says(1, "error: ", cause);
    }
    for line in
        ["roundtrip", "inverse half.npy out.npy --damping 1", "forward in.npy out.npy --threads 0"]
    {
        folder.run(line).says(2, "error: ", "");
    }
    assert_eq!(folder.names(), ["half.npy", "huge.npy", "in.npy", "out.npy"]);
    assert_eq!(folder.load("out.npy"), kept.into_dyn());
}

#[cfg(unix)]
#[test]
fn a_failed_write_or_an_interrupt_leaves_the_old_output() {
    let folder = Folder::new();
    let kept = gaussian::<C64, _>([2; 3], 1);
    folder.save("in.npy", &gaussian::<f32, _>([96; 3], 2));
    folder.save("out.npy", &kept);
    let shell = |script: &str| {
        folder.finish(Command::new("sh").args(["-c", script, "sh"]).args(program_words()))
    };
    shell("ulimit -f 100; exec \"$@\" forward in.npy out.npy").says(
        1,
        "error: out.npy",
        "too large",
    );

    // The signal is sent as soon as the temporary file shows.
    let mut child = program()
        .args(["forward", "in.npy", "out.npy", "--q", "20"])
        .current_dir(folder.0.path())
        .spawn()
        .unwrap();
    while folder.names().len() == 2 && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    // Not SIGINT, which a test that runs in the background inherits as ignored.
    shell(&format!("kill -TERM {}", child.id()));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(folder.names(), ["in.npy", "out.npy"]);
    assert_eq!(folder.load("out.npy"), kept.into_dyn());
}
