//! Machine code for a tape's arithmetic, on x86-64 with AVX2.
//!
//! The interpreter passes every intermediate value through memory; generated code keeps them in
//! registers. It rounds exactly as the interpreter does, which runs wherever this cannot: on other
//! processors, and where the system refuses executable memory.

mod allocate;
mod encode;
mod segment;

use memmap2::{Mmap, MmapMut};
use sifopt_parser::graph::NodeId;

use super::op::Op;
use allocate::Allocator;
use encode::Encoder;
pub(super) use segment::into_segments;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    /// One number, and no loop.
    Scalar,
    Avx,
    Avx512,
}

impl Width {
    /// The widest vectors of an instruction set, if code can be generated for it.
    pub(crate) fn of(arch: pulp::Arch) -> Option<Self> {
        match arch {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(_) => Some(Self::Avx),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4(_) => Some(Self::Avx512),
            _ => None,
        }
    }

    fn bytes(self) -> usize {
        [8, 32, 64][self as usize]
    }

    fn registers(self) -> usize {
        [16, 16, 32][self as usize]
    }
}

/// Offsets are in bytes.
#[derive(Clone, Copy)]
pub(super) enum Memory {
    /// From the start of the constants.
    Constant(usize),
    /// From the pointer at `entry` in the table, and from there to the current lane if `by_lane`.
    Indirect { entry: usize, offset: usize, by_lane: bool },
}

pub(super) enum Statement {
    /// Not a fused operation. Only scalar code may have one other than arithmetic.
    Compute {
        node: NodeId,
        op: Op,
        operands: [NodeId; 3],
    },
    Store {
        node: NodeId,
        to: Memory,
        adds: bool,
    },
}

impl Statement {
    fn reads(&self) -> &[NodeId] {
        match self {
            Self::Compute { operands, .. } => operands,
            Self::Store { node, .. } => std::slice::from_ref(node),
        }
    }
}

pub(super) struct Assembler {
    encoder: Encoder,
    functions: Vec<Box<[Op]>>,
    fits: bool,
}

impl Assembler {
    pub(super) fn new(width: Width) -> Self {
        Self { encoder: Encoder::new(width), functions: Vec::new(), fits: true }
    }

    /// Adds a function, and returns its entry. `home` places the values that it does not compute.
    pub(super) fn function(&mut self, body: &[Statement], home: impl Fn(NodeId) -> Memory) -> usize {
        let called = body.iter().filter_map(|statement| match *statement {
            Statement::Compute { op, .. } if allocate::arithmetic(op).is_none() => Some(op),
            _ => None,
        });
        self.functions.push(called.collect());
        let mut called = self.functions[self.functions.len() - 1].iter();
        let (entry, loop_start) = self.encoder.enter();
        let mut allocator = Allocator::new(&mut self.encoder, body, home);
        body.iter().for_each(|statement| allocator.statement(statement, &mut called));
        self.fits &= allocator.fits_the_stack();
        self.encoder.leave(loop_start);
        entry
    }

    /// `None` if the code cannot be had. Its memory is never writable and executable at once.
    pub(super) fn finish(self) -> Option<Code> {
        let bytes = Some(self.encoder.bytes)
            .filter(|bytes| self.fits && !self.encoder.has_overflowed && !bytes.is_empty())?;
        let mut memory = MmapMut::map_anon(bytes.len()).ok()?;
        memory.copy_from_slice(&bytes);
        Some(Code { memory: memory.make_exec().ok()?, _functions: self.functions })
    }
}

pub(super) struct Code {
    memory: Mmap,
    /// The code holds their addresses.
    _functions: Vec<Box<[Op]>>,
}

impl Code {
    /// Runs a function over `lanes` lanes, rounded up to whole vectors.
    ///
    /// # Safety
    /// `entry` is from [`Assembler::function`], and each [`Memory`] given there is valid.
    #[inline(always)]
    pub(super) unsafe fn run(&self, entry: usize, table: *const u8, constants: *const u8, lanes: usize) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the encoder wrote a function of this type there, for an instruction set that
        // `Width::of` found on this processor.
        unsafe {
            let function: extern "sysv64" fn(*const u8, *const u8, usize) =
                std::mem::transmute(self.memory.as_ptr().add(entry));
            function(table, constants, lanes * size_of::<f64>());
        }
        #[cfg(not(target_arch = "x86_64"))]
        unreachable!(
            "there is no width here to generate code for: {:?}",
            (&self.memory, entry, table, constants, lanes)
        );
    }
}

/// The address that scalar code calls for an operation other than arithmetic.
fn callback() -> usize {
    #[cfg(target_arch = "x86_64")]
    {
        extern "sysv64" fn apply(op: &Op, a: f64, b: f64, c: f64) -> f64 {
            op.apply_function(a, b, c)
        }
        apply as *const () as usize
    }
    #[cfg(not(target_arch = "x86_64"))]
    0
}
