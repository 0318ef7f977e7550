//! Long work that heeds the monitor, on one thread or several.
//!
//! Only the calling thread may ask the monitor, so it passes the answer on through a flag. Threads
//! are started for each piece of work. There is no pool, which a forked process would lack.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError::Timeout};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use super::{Inertia, TooLarge};
use crate::linalg::Monitor;

/// The monitor is asked after about a millisecond of work, counted in matrix entries touched.
const ENTRIES_BETWEEN_POLLS: usize = 1 << 20;
/// A thread that only waits asks it this often.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Counts work, and asks now and then whether to stop.
pub(super) struct Watch<'a> {
    should_stop: &'a mut dyn FnMut() -> bool,
    entries: usize,
    /// How many threads the work may use.
    pub(super) threads: usize,
}

impl<'a> Watch<'a> {
    pub(super) fn new(should_stop: &'a mut dyn FnMut() -> bool, threads: usize) -> Self {
        Self { should_stop, entries: 0, threads }
    }

    #[inline(always)]
    pub(super) fn spend(&mut self, entries: usize) -> Result<(), Inertia> {
        self.entries += entries;
        if self.entries < ENTRIES_BETWEEN_POLLS {
            return Ok(());
        }
        self.entries = 0;
        if (self.should_stop)() { Err(Inertia::Abandoned) } else { Ok(()) }
    }

    /// Does the tasks, with a thread for each workspace. They start in order, and none starts after
    /// one has failed, so the first to fail is the same at any number of threads.
    pub(super) fn share<W: Send, T>(
        &mut self,
        workspaces: &mut [W],
        mut tasks: impl Iterator<Item = T> + Send,
        work: impl Fn(&mut W, T, &mut Watch<'_>) -> Result<(), Inertia> + Sync,
    ) -> Result<(), Inertia> {
        let (own, others) = workspaces.split_first_mut().expect("there is a workspace");
        if others.is_empty() {
            return tasks.try_for_each(|task| work(own, task, self));
        }
        let (queue, is_stopped) = (Mutex::new(Ok(tasks)), AtomicBool::new(false));
        let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
        let next = || lock().as_mut().ok()?.next();
        let serve = |workspace: &mut W, should_stop: &mut dyn FnMut() -> bool| {
            let mut watch = Watch::new(should_stop, 1);
            if let Err(failure) =
                std::iter::from_fn(next).try_for_each(|task| work(workspace, task, &mut watch))
            {
                *lock() = Err(failure);
            }
        };
        let mut poll = || is_stopped.fetch_or((self.should_stop)(), Relaxed) || is_stopped.load(Relaxed);
        thread::scope(|scope| {
            let (running, ended) = mpsc::channel::<()>();
            for workspace in others {
                let (running, serve, is_stopped) = (running.clone(), &serve, &is_stopped);
                // If a thread cannot be started, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, move || {
                    serve(workspace, &mut || is_stopped.load(Relaxed));
                    drop(running);
                });
            }
            drop(running);
            serve(own, &mut poll);
            while ended.recv_timeout(POLL_INTERVAL) == Err(Timeout) {
                poll();
            }
        });
        lock().as_ref().map(|_| ()).map_err(|&failure| failure)
    }
}

/// Runs a job that cannot ask the monitor on a thread of its own, which is left behind on a stop.
/// The job is given a test of whether that has happened.
pub(super) fn in_background<T: Send + 'static>(
    monitor: &mut dyn Monitor,
    job: impl Fn(&dyn Fn() -> bool) -> Result<T, TooLarge> + Send + Sync + 'static,
) -> Result<T, TooLarge> {
    let ((sender, receiver), job) = (mpsc::channel(), Arc::new(job));
    let shared = job.clone();
    let run = move || drop(sender.send(shared(&|| Arc::strong_count(&shared) == 1)));
    if thread::Builder::new().spawn(run).is_err() {
        return job(&|| false);
    }
    loop {
        match receiver.recv_timeout(POLL_INTERVAL) {
            Err(Timeout) if !monitor.should_stop() => {}
            result => return result.unwrap_or(Err(TooLarge)),
        }
    }
}
