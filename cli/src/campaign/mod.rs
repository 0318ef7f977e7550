//! Many solves, each in a process of its own, and the file of their results.

pub(crate) mod history;
pub(crate) mod job;
pub(crate) mod process;
pub(crate) mod results;
pub(crate) mod selection;
pub(crate) mod worker;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use crate::failure::Failure;

/// As much as the main thread has, so that a file which loads there loads anywhere.
const STACK_SIZE: usize = 8 << 20;

/// Starts `work` on the items in their order, on some threads, and gives `take` each result, with its
/// item's index, as soon as it is ready. No item is started after `take` fails.
pub(crate) fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> R + Sync,
    mut take: impl FnMut(usize, R) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let (next, work) = (&AtomicUsize::new(0), &work);
    thread::scope(|scope| {
        // Without a queue, no finished result waits in memory while its thread goes on.
        let (sender, receiver) = mpsc::sync_channel(0);
        for _ in 0..threads.min(items.len()) {
            let sender = sender.clone();
            let drain = move || {
                let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                indices
                    .map_while(|index| Some((index, work(items.get(index)?))))
                    .try_for_each(|done| sender.send(done))
            };
            let started = thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, drain);
            started
                .map_err(|cause| Failure::input("io", format!("cannot start {threads} threads: {cause}")))?;
        }
        drop(sender);
        receiver.into_iter().try_for_each(|(index, result)| take(index, result))
    })
}
