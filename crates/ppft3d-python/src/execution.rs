//! Runs an operation on a thread pool while the calling thread, without the GIL, waits for it,
//! looks out for Ctrl-C, and serves the operation's calls back into Python.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use numpy::{Element, PyArray, PyArrayMethods};
use ppft3d::ndarray::{ArrayView, ArrayViewMut, Dimension};
use ppft3d::{Error, Workspace, tomo};
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
const MOST_IDLE_POOLS: usize = 4;

/// Pools that no call is using, each with the process that made it.
///
/// A call has its pool to itself, because reading a lazy array can start further transforms while
/// this one waits. The lock is taken only with the GIL held, so a `fork` never copies it locked.
static IDLE_POOLS: Mutex<Vec<(u32, ThreadPool)>> = Mutex::new(Vec::new());

fn lock<X>(mutex: &Mutex<X>) -> MutexGuard<'_, X> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn take_pool(_: Python<'_>, workers: usize) -> PyResult<ThreadPool> {
    let mut idle = lock(&IDLE_POOLS);
    // The threads of a parent's pools do not exist in a forked child, so not even drop those.
    idle.extract_if(.., |(process, _)| *process != std::process::id()).for_each(std::mem::forget);
    match idle.iter().rposition(|(_, pool)| pool.current_num_threads() == workers) {
        Some(index) => Ok(idle.remove(index).1),
        None => ThreadPoolBuilder::new()
            .num_threads(workers)
            .build()
            .map_err(|error| PyRuntimeError::new_err(error.to_string())),
    }
}

fn return_pool(_: Python<'_>, pool: ThreadPool) {
    let mut idle = lock(&IDLE_POOLS);
    idle.push((std::process::id(), pool));
    if idle.len() > MOST_IDLE_POOLS {
        idle.remove(0);
    }
}

/// An error of the library, which becomes a `MemoryError` or a `ValueError`.
pub(crate) trait Failure: std::fmt::Display + Send {
    fn is_lack_of_memory(&self) -> bool;
}

impl Failure for Error {
    fn is_lack_of_memory(&self) -> bool {
        matches!(self, Self::OutOfMemory { .. } | Self::TooLarge { .. })
    }
}

impl Failure for tomo::Error {
    fn is_lack_of_memory(&self) -> bool {
        matches!(self, Self::OutOfMemory { .. })
    }
}

pub(crate) fn exception(error: impl Failure) -> PyErr {
    if error.is_lack_of_memory() {
        PyMemoryError::new_err(error.to_string())
    } else {
        PyValueError::new_err(error.to_string())
    }
}

/// Work for the calling thread, which is given the Python object that reads and writes for it.
pub(crate) type Errand = Box<dyn FnOnce(&Bound<'_, PyAny>) -> PyResult<()> + Send>;

/// What a running operation has at hand.
pub(crate) struct Task<'a> {
    pub(crate) workspace: &'a mut Workspace,
    pub(crate) errands: Sender<Errand>,
}

/// A number of threads, and scratch memory that is kept from call to call.
#[pyclass(frozen)]
pub(crate) struct Context {
    #[pyo3(get)]
    workers: usize,
    workspace: Mutex<Workspace>,
}

#[pymethods]
impl Context {
    /// Zero workers stands for all the cores that the process may use.
    #[new]
    fn new(workers: usize) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Self { workers: if workers == 0 { cores() } else { workers }, workspace: Mutex::default() }
    }
}

impl Context {
    /// Runs an operation of the pseudo-polar transforms.
    pub(crate) fn run<R: Send>(
        &self,
        py: Python<'_>,
        reader: Option<&Py<PyAny>>,
        operation: impl FnOnce(Task<'_>) -> ppft3d::Result<R> + Send,
    ) -> PyResult<R> {
        self.run_any(py, reader, operation)
    }

    /// Runs an operation that reads one array and writes another.
    pub(crate) fn transform<X: Element, D: Dimension, Y: Element, E: Dimension>(
        &self,
        input: &Bound<'_, PyArray<X, D>>,
        output: &Bound<'_, PyArray<Y, E>>,
        operation: impl FnOnce(
            ArrayView<'_, X, D>,
            ArrayViewMut<'_, Y, E>,
            &mut Workspace,
        ) -> ppft3d::Result<()>
        + Send,
    ) -> PyResult<()> {
        let py = input.py();
        let input = input.try_readonly()?;
        let mut output = output.try_readwrite()?;
        let input = input.as_array();
        let output = output.as_array_mut();
        self.run(py, None, |task| operation(input, output, task.workspace))
    }

    pub(crate) fn run_any<R: Send, E: Failure>(
        &self,
        py: Python<'_>,
        reader: Option<&Py<PyAny>>,
        operation: impl FnOnce(Task<'_>) -> Result<R, E> + Send,
    ) -> PyResult<R> {
        let mut operation = Some(operation);
        let mut outcome = None;
        self.supervise(py, reader, &mut |task| outcome = operation.take().map(|run| run(task)))?;
        outcome.expect("the operation has run").map_err(exception)
    }

    fn supervise(
        &self,
        py: Python<'_>,
        reader: Option<&Py<PyAny>>,
        operation: &mut (dyn FnMut(Task<'_>) + Send),
    ) -> PyResult<()> {
        let pool = take_pool(py, self.workers)?;
        let cancelled = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&cancelled);
        let mut workspace = std::mem::take(&mut *lock(&self.workspace)).with_observer(move |_| {
            if flag.load(Ordering::Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        let mut raised = Ok(());

        py.detach(|| {
            let (errands, inbox) = mpsc::channel::<Errand>();
            pool.in_place_scope(|scope| {
                scope.spawn(|_| {
                    // The channel closes when this ends, even by a panic.
                    let open = errands;
                    operation(Task { workspace: &mut workspace, errands: open.clone() });
                });
                while raised.is_ok() {
                    raised = match (inbox.recv_timeout(SIGNAL_INTERVAL), reader) {
                        (Err(RecvTimeoutError::Disconnected), _) => return,
                        (Ok(errand), Some(reader)) => Python::attach(|py| errand(reader.bind(py))),
                        _ => Python::attach(|py| py.check_signals()),
                    };
                }
                cancelled.store(true, Ordering::Relaxed);
                drop(inbox);
            });
        });
        *lock(&self.workspace) = workspace;
        return_pool(py, pool);
        raised
    }
}
