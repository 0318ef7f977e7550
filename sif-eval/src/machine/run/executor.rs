//! Runs kernels, on one thread or several.

use std::sync::{Mutex, PoisonError};

use pulp::Arch;
use rayon::prelude::*;

use super::interpreter::{Chunk, Registers};
use crate::machine::codegen::Code;
use crate::machine::compile::tape::Kernel;
use crate::machine::{Buffer, Frame};

/// Waking threads pays only for a kernel with this many instances times operations.
const LEAST_PARALLEL_WORK: usize = 1 << 20;
/// Or for clearing this many numbers.
const LEAST_PARALLEL_CLEAR: usize = 1 << 18;

pub(crate) struct Executor {
    arch: Arch,
    registers: Registers,
    totals: Vec<f64>,
    threads: usize,
    /// Started by the first job that is large enough.
    team: Option<Team>,
}

struct Team {
    pool: rayon::ThreadPool,
    registers: Vec<Mutex<Registers>>,
}

pub(crate) fn instruction_set(vectorize: bool) -> Arch {
    if vectorize { Arch::new() } else { Arch::Scalar }
}

impl Executor {
    pub(crate) fn new(threads: usize, arch: Arch) -> Self {
        Self { arch, registers: Registers::default(), totals: Vec::new(), threads, team: None }
    }

    /// Whether there is a team. Where threads cannot be started, one does the work.
    fn gather_team(&mut self) -> bool {
        if self.threads != 1 && self.team.is_none() {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            let threads = if self.threads == 0 { cores } else { self.threads.min(8 * cores) };
            let pool =
                (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok());
            let registers = (0..threads).map(|_| Mutex::default()).collect();
            self.team = pool.flatten().map(|pool| Team { pool, registers });
            self.threads = if self.team.is_some() { threads } else { 1 };
        }
        self.team.is_some()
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
        self.gather_team();
        match &self.team {
            Some(team) => {
                team.pool.install(|| values.par_chunks_mut(1 << 15).for_each(|part| part.fill(0.0)))
            }
            None => values.fill(0.0),
        }
    }

    /// With `clears`, the derivatives start as zeros.
    ///
    /// # Safety
    /// The code is that of the kernel's assembler, and the frame holds every place of the kernel.
    pub(crate) unsafe fn run(
        &mut self,
        kernel: &Kernel,
        code: Option<&Code>,
        frame: &mut Frame,
        clears: bool,
    ) {
        if clears {
            let derivatives = frame.contents(Buffer::Derivatives);
            kernel.waves.unwritten(derivatives.len()).for_each(|range| self.clear(&mut derivatives[range]));
        }
        let frame = &*frame;
        let width = kernel.totals.len().max(1);
        self.totals.clear();
        self.totals.resize(kernel.chunks() * width, 0.0);
        let is_large = kernel.count * kernel.operations >= LEAST_PARALLEL_WORK
            && kernel.waves.chunks.len() < kernel.chunks();
        let is_shared = is_large && self.gather_team();
        let Self { arch, registers, totals, team, .. } = self;
        // SAFETY: the caller's promise, and the chunks of one wave write apart.
        let run = |chunk: usize, registers: &mut Registers, totals: &mut [f64]| unsafe {
            for range in kernel.waves.fresh.get(chunk).filter(|_| clears).into_iter().flatten() {
                frame.start(Buffer::Derivatives).add(range.start).write_bytes(0, range.len());
            }
            arch.dispatch(Chunk::new(kernel, code, chunk, frame, registers, totals));
        };
        match team.as_ref().filter(|_| is_shared) {
            Some(team) => team.pool.install(|| {
                for wave in &kernel.waves.chunks {
                    let chunks = totals.par_chunks_mut(width).enumerate();
                    chunks.filter(|(chunk, _)| wave.binary_search(chunk).is_ok()).for_each(
                        |(chunk, totals)| {
                            let registers = &team.registers[rayon::current_thread_index().unwrap_or(0)];
                            run(chunk, &mut registers.lock().unwrap_or_else(PoisonError::into_inner), totals);
                        },
                    );
                }
            }),
            None => {
                for &chunk in kernel.waves.chunks.iter().flatten() {
                    run(chunk, registers, &mut totals[chunk * width..][..width]);
                }
            }
        }
        for (total, &(buffer, index)) in kernel.totals.iter().enumerate() {
            let sum: f64 = (0..kernel.chunks()).map(|chunk| totals[chunk * width + total]).sum();
            // SAFETY: the caller's promise.
            unsafe { *frame.start(buffer).add(index) += sum };
        }
    }
}
