//! Runs tapes, on one thread or several.

use std::sync::{Mutex, PoisonError};

use pulp::Arch;
use rayon::prelude::*;

use super::interpreter::{Chunk, Registers};
use crate::machine::codegen::Code;
use crate::machine::compile::tape::Tape;
use crate::machine::{Buffer, Buffers};

/// Waking threads pays only for a tape with this many instances times operations.
const LEAST_PARALLEL_WORK: usize = 1 << 20;
/// Or for clearing this many numbers.
const LEAST_PARALLEL_CLEAR: usize = 1 << 18;

pub(crate) struct Executor {
    arch: Arch,
    registers: Registers,
    totals: Vec<f64>,
    pub(crate) threads: usize,
    /// Started by the first job that is large enough.
    workers: Option<Workers>,
}

struct Workers {
    pool: rayon::ThreadPool,
    registers: Vec<Mutex<Registers>>,
}

pub(crate) fn instruction_set(vectorize: bool) -> Arch {
    if vectorize { Arch::new() } else { Arch::Scalar }
}

impl Executor {
    pub(crate) fn new(threads: usize, arch: Arch) -> Self {
        Self { arch, registers: Registers::default(), totals: Vec::new(), threads, workers: None }
    }

    /// Whether there are workers. Where threads cannot be started, one does the work.
    fn start_workers(&mut self) -> bool {
        if self.threads != 1 && self.workers.is_none() {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            let threads = if self.threads == 0 { cores } else { self.threads.min(8 * cores) };
            let pool =
                (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok());
            let registers = (0..threads).map(|_| Mutex::default()).collect();
            self.workers = pool.flatten().map(|pool| Workers { pool, registers });
            self.threads = if self.workers.is_some() { threads } else { 1 };
        }
        self.workers.is_some()
    }

    #[inline]
    pub(crate) fn clear(&mut self, values: &mut [f64]) {
        match values.len() {
            0 => {}
            1..LEAST_PARALLEL_CLEAR => values.fill(0.0),
            _ => self.clear_large(values),
        }
    }

    fn clear_large(&mut self, values: &mut [f64]) {
        self.start_workers();
        match &self.workers {
            Some(workers) => {
                workers.pool.install(|| values.par_chunks_mut(1 << 15).for_each(|part| part.fill(0.0)))
            }
            None => values.fill(0.0),
        }
    }

    /// With `clears`, the derivatives start as zeros.
    ///
    /// # Safety
    /// The code is that of the tape's assembler, and the buffers hold every place of the tape.
    pub(crate) unsafe fn run(
        &mut self,
        tape: &Tape,
        code: Option<&Code>,
        buffers: &mut Buffers,
        clears: bool,
    ) {
        if clears {
            let derivatives = buffers.contents(Buffer::Derivatives);
            tape.colouring.unwritten(derivatives.len()).for_each(|range| self.clear(&mut derivatives[range]));
        }
        let buffers = &*buffers;
        let width = tape.totals.len().max(1);
        self.totals.clear();
        self.totals.resize(tape.chunks() * width, 0.0);
        let is_large = tape.count * tape.operations >= LEAST_PARALLEL_WORK
            && tape.colouring.chunks.len() < tape.chunks();
        let is_shared = is_large && self.start_workers();
        let Self { arch, registers, totals, workers, .. } = self;
        // SAFETY: the caller's promise, and the chunks of one colour write apart.
        let run = |chunk: usize, registers: &mut Registers, totals: &mut [f64]| unsafe {
            for range in tape.colouring.fresh.get(chunk).filter(|_| clears).into_iter().flatten() {
                buffers.start(Buffer::Derivatives).add(range.start).write_bytes(0, range.len());
            }
            arch.dispatch(Chunk::new(tape, code, chunk, buffers, registers, totals));
        };
        match workers.as_ref().filter(|_| is_shared) {
            Some(workers) => workers.pool.install(|| {
                for colour in &tape.colouring.chunks {
                    let chunks = totals.par_chunks_mut(width).enumerate();
                    chunks.filter(|(chunk, _)| colour.binary_search(chunk).is_ok()).for_each(
                        |(chunk, totals)| {
                            let registers = &workers.registers[rayon::current_thread_index().unwrap_or(0)];
                            run(chunk, &mut registers.lock().unwrap_or_else(PoisonError::into_inner), totals);
                        },
                    );
                }
            }),
            None => {
                for &chunk in tape.colouring.chunks.iter().flatten() {
                    run(chunk, registers, &mut totals[chunk * width..][..width]);
                }
            }
        }
        for (total, &(buffer, index)) in tape.totals.iter().enumerate() {
            let sum: f64 = (0..tape.chunks()).map(|chunk| totals[chunk * width + total]).sum();
            // SAFETY: the caller's promise.
            unsafe { *buffers.start(buffer).add(index) += sum };
        }
    }
}
