//! What the code generators share: instructions, and memory to run them from.
//!
//! Each has an interpreter beside it, which runs on other processors and where the system refuses
//! executable memory.

pub(crate) mod encode;

use std::sync::LazyLock;

use memmap2::{Mmap, MmapMut};

use encode::Encoder;

/// Whether generated code can run: it needs AVX2, and that `extern "C"` is the System V convention.
/// `SIFOPT_GENERATE_CODE=0` turns it off.
pub(crate) fn can_generate(arch: pulp::Arch) -> bool {
    static IS_ALLOWED: LazyLock<bool> =
        LazyLock::new(|| std::env::var_os("SIFOPT_GENERATE_CODE").is_none_or(|value| value != "0"));
    cfg!(all(target_arch = "x86_64", unix)) && !matches!(arch, pulp::Arch::Scalar) && *IS_ALLOWED
}

pub(crate) struct Executable(Mmap);

impl Executable {
    /// `None` if the code cannot be had. Its memory is never writable and executable at once.
    pub(crate) fn new(encoder: Encoder) -> Option<Self> {
        let bytes = Some(encoder.bytes).filter(|bytes| !encoder.has_overflowed && !bytes.is_empty())?;
        let mut memory = MmapMut::map_anon(bytes.len()).ok()?;
        memory.copy_from_slice(&bytes);
        memory.make_exec().ok().map(Self)
    }

    #[inline(always)]
    pub(crate) fn at(&self, offset: usize) -> *const u8 {
        self.0.as_ptr().wrapping_add(offset)
    }
}
