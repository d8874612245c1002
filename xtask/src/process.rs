//! A case in a process of its own, from the outside.

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, ExitStatus, Stdio};

use anyhow::{Context, Result, ensure};

use crate::catalog::estimates;
use crate::record::{Case, Measurement, Side, Work};
use crate::tools::{self, clock, say};

/// Starts the cases of one commit.
pub(crate) struct Launcher {
    xtask: PathBuf,
    /// The interpreter that has the other libraries.
    python: Option<PathBuf>,
    quick: bool,
    /// Before 0.4.0, a process could only measure its case by itself.
    pub(crate) can_serve: bool,
}

impl Launcher {
    /// For this program. It installs what those of `cases` need that are of other libraries.
    pub(crate) fn here(cases: &[Case], quick: bool) -> Result<Self> {
        let xtask = std::env::current_exe()?;
        Ok(Self { xtask, python: install_peers(cases)?, quick, can_serve: true })
    }

    /// For the xtask of another commit.
    pub(crate) fn of(xtask: PathBuf, quick: bool) -> Result<Self> {
        let help = tools::answer(Command::new(&xtask).args(["case", "--help"]));
        let help = help.context("that commit's xtask measures no cases")?;
        let (quick, can_serve) = (quick && help.contains("--quick"), help.contains("--serve"));
        Ok(Self { xtask, python: None, quick, can_serve })
    }

    /// Whether its xtask has this kind of case.
    pub(crate) fn knows(&self, work: Work) -> bool {
        let mut command = Command::new(&self.xtask);
        tools::answer(command.args(["sweep", "--methods", &work.name(), "--help"])).is_some()
    }

    /// Lets the process measure all of the case, with `budget` seconds for repeating a short run.
    pub(crate) fn measure(&self, case: &Case, budget: f64) -> Result<Measurement> {
        if case.work.is_peer()
            && let Some(skipped) =
                estimates::lack_of_memory(estimates::bytes(case, self.quick) as usize)
        {
            return Ok(skipped);
        }
        let mut command = self.command(case, budget)?;
        let (output, seconds) = clock(|| command.stderr(Stdio::inherit()).output())?;
        if was_killed(output.status, case)? {
            let reason = format!("killed, probably for lack of memory ({})", output.status);
            return Ok(Measurement { skipped: Some(reason), ..Measurement::default() });
        }
        let text = String::from_utf8(output.stdout)?;
        let measurement =
            serde_json::from_str(text.lines().last().context("the case printed nothing")?)?;
        Ok(Measurement { wall_seconds: Some(seconds), ..measurement })
    }

    /// Starts a process that runs `side` on request.
    pub(crate) fn serve(&self, side: &Side) -> Result<Server> {
        let mut command = self.command(&side.case, estimates::budget(&side.case, self.quick))?;
        command.args(["--serve", &side.part]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().with_context(|| format!("cannot start {side}"))?;
        let answers = BufReader::new(child.stdout.take().expect("it is piped")).lines();
        Ok(Server { case: side.case.clone(), child, answers })
    }

    fn command(&self, case: &Case, budget: f64) -> Result<Command> {
        let mut command = Command::new(&self.xtask);
        command.arg("case").args(self.quick.then_some("--quick"));
        // Where it builds the `ppft3d` command, that belongs beside itself.
        command.envs(self.xtask.ancestors().nth(2).map(|target| ("CARGO_TARGET_DIR", target)));
        if case.work == Work::DirectAvx2 {
            command.env("PPFT3D_SIMD", "avx2");
        }
        if let Some(python) = self.python.as_ref().filter(|_| case.work.is_peer()) {
            command = Command::new(python);
            command.arg(tools::root().join("benches/peers/measure.py"));
            let scratch = tools::target()?.join("peers");
            std::fs::create_dir_all(&scratch)?;
            command.env("PPFT3D_SCRATCH", scratch);
            if case.work == Work::CommandFbp {
                command.env("PPFT3D_COMMAND", tools::command()?);
            }
            // An inherited choice of kernels would slow NumPy's matrix product.
            command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
            let threads = case.threads.to_string();
            command.envs(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"].map(|name| (name, &threads)));
        }
        command.arg(serde_json::to_string(case)?).arg(budget.to_string());
        Ok(command)
    }
}

/// A process that holds a case, and waits for its turn. Its answers are `None` for lack of memory.
pub(crate) struct Server {
    case: Case,
    child: Child,
    answers: Lines<BufReader<ChildStdout>>,
}

impl Server {
    /// Waits until it has planned and is warm.
    pub(crate) fn ready(&mut self) -> Result<Option<()>> {
        Ok(self.answer("ready")?.map(drop))
    }

    /// The seconds of one run.
    pub(crate) fn run(&mut self) -> Result<Option<f64>> {
        // If it has ended, the missing answer tells why.
        let _ = writeln!(self.child.stdin.as_mut().expect("it is piped"));
        Ok(self.answer("seconds ")?.map(|seconds| seconds.parse()).transpose()?)
    }

    /// The rest of the next line that starts so. Other libraries may print their own lines.
    fn answer(&mut self, start: &str) -> Result<Option<String>> {
        for line in &mut self.answers {
            if let Some(rest) = line?.strip_prefix(start) {
                return Ok(Some(rest.trim().into()));
            }
        }
        was_killed(self.child.wait()?, &self.case)?;
        Ok(None)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // This closes its input, on which it cleans up and ends.
        let _ = self.child.wait();
    }
}

/// Fails if the process did so by itself.
fn was_killed(status: ExitStatus, case: &Case) -> Result<bool> {
    ensure!(status.success() || status.code().is_none(), "this case failed: {case}");
    Ok(status.code().is_none())
}

/// Installs what the cases of other libraries need, and returns their interpreter if there are any.
fn install_peers(cases: &[Case]) -> Result<Option<PathBuf>> {
    let peers = || cases.iter().map(|case| case.work).filter(|work| work.is_peer());
    if peers().next().is_none() {
        return Ok(None);
    }
    say!("Installing the other libraries under {}", tools::target()?.display());
    let python = tools::environment("python-peers")?;
    tools::run(
        Command::new(&python).arg("benches/peers/install.py").args(peers().map(Work::name)),
    )?;
    let uses_our_wheel = |work: Work| {
        matches!(work, Work::PythonForward | Work::PythonBatch)
            || work as u8 >= Work::PythonFbp as u8
    };
    if peers().any(uses_our_wheel) {
        crate::python::install_wheel(&python)?;
    }
    Ok(Some(python))
}
