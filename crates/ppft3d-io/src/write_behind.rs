//! Sends a file to the disk while it is being written, so that the final wait is short.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::sync::{Mutex, MutexGuard};
use std::thread::{self, JoinHandle};

/// The bytes that are worth a request to the disk.
const BATCH: usize = 8 << 20;

/// The progress of one file on its way to the disk.
#[derive(Debug, Default)]
pub(crate) struct WriteBehind(Mutex<State>);

#[derive(Debug, Default)]
struct State {
    /// The bytes written since `thread` started.
    waiting: usize,
    thread: Option<JoinHandle<io::Result<()>>>,
    /// The system reports a failure only once, so it is kept for `finish`.
    failure: Option<io::Error>,
}

impl State {
    fn join(&mut self) {
        if let Some(Err(error)) =
            self.thread.take().map(|thread| thread.join().expect("saving does not panic"))
        {
            self.failure.get_or_insert(error);
        }
    }

    /// Without a thread, `finish` does it all.
    fn start(&mut self, file: &File) {
        self.join();
        let spawn = |file: File| thread::Builder::new().spawn(move || file.sync_data());
        self.thread = file.try_clone().and_then(spawn).ok();
        self.waiting = 0;
    }
}

impl WriteBehind {
    /// What to write through. It must always be the same `file`.
    pub(crate) fn over<'a>(&'a self, file: &'a File) -> Output<'a> {
        Output { file, behind: self }
    }

    /// Waits until the disk has all of `file`.
    pub(crate) fn finish(&self, file: &File) -> io::Result<()> {
        let mut state = self.state();
        state.join();
        state.failure.take().map_or_else(|| file.sync_all(), Err)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().expect("nothing panics while it is locked")
    }
}

/// A file that starts saving whenever a batch has been written and the disk is free.
pub(crate) struct Output<'a> {
    file: &'a File,
    behind: &'a WriteBehind,
}

impl Write for Output<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut state = self.behind.state();
        if state.waiting >= BATCH && state.thread.as_ref().is_none_or(JoinHandle::is_finished) {
            state.start(self.file);
        }
        let written = self.file.write(&bytes[..bytes.len().min(BATCH)])?;
        state.waiting = state.waiting.saturating_add(written);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for Output<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}

#[test]
fn several_batches_arrive_whole_and_in_order() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let bytes: Vec<u8> = (0..=250).collect::<Vec<_>>().repeat(BATCH / 100);
    let behind = WriteBehind::default();
    behind.over(file.as_file()).write_all(&bytes).unwrap();
    assert!(behind.state().thread.is_some());
    behind.finish(file.as_file()).unwrap();
    assert!(std::fs::read(file.path()).unwrap() == bytes);
}

#[test]
fn an_earlier_failure_to_save_fails_the_finish() {
    let file = tempfile::tempfile().unwrap();
    let behind = WriteBehind::default();
    behind.state().thread = Some(thread::spawn(|| Err(io::ErrorKind::StorageFull.into())));
    behind.state().start(&file);
    assert_eq!(behind.finish(&file).unwrap_err().kind(), io::ErrorKind::StorageFull);
}
