//! The interpreter: runs a tape over the tiles of a chunk, one dispatch per operation per tile.

use pulp::Simd;

use super::lanes::{Lanes, TileOperand, sum_terms};
use super::transfer;
use crate::machine::batch::Input;
use crate::machine::codegen::{Arguments, Code};
use crate::machine::compile::colouring;
use crate::machine::compile::tape::{Instruction, Tape};
use crate::machine::{BLOCK, Block, Buffers, TILE};

/// A tile and a block of padding, which also keeps registers from sharing cache sets.
pub(crate) const REGISTER_BLOCKS: usize = TILE / BLOCK + 1;

/// One thread's registers. They grow to the largest tape that they have run.
#[derive(Default)]
pub(crate) struct Registers {
    blocks: Vec<Block>,
    slots: Vec<TileOperand>,
}

// SAFETY: the pointers in `slots` are rewritten by every run before they are read.
unsafe impl Send for Registers {}

pub(crate) struct Chunk<'a> {
    tape: &'a Tape,
    code: Option<&'a Code>,
    index: usize,
    buffers: &'a Buffers<'a>,
    registers: &'a mut Registers,
    totals: &'a mut [f64],
}

impl<'a> Chunk<'a> {
    /// # Safety
    /// The code is that of the tape's assembler. The buffers must hold every place of the tape,
    /// and nothing else may touch the places that this chunk writes while it runs.
    pub(crate) unsafe fn new(
        tape: &'a Tape,
        code: Option<&'a Code>,
        index: usize,
        buffers: &'a Buffers,
        registers: &'a mut Registers,
        totals: &'a mut [f64],
    ) -> Self {
        // One register more than the tape names: a repeated block is spread out there to be stored.
        let blocks = (tape.registers + 1) * REGISTER_BLOCKS;
        if registers.blocks.len() < blocks {
            registers.blocks.resize(blocks, Block::splat(1.0));
        }
        registers.slots.clear();
        registers.slots.extend(tape.constants.iter().map(|block| TileOperand::repeated(block.0.as_ptr())));
        registers.slots.resize(tape.constants.len() + tape.registers, TileOperand::tile(std::ptr::null()));
        Self { tape, code, index, buffers, registers, totals }
    }
}

impl pulp::WithSimd for Chunk<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { tape, code, index, buffers, registers: Registers { blocks, slots }, totals } = self;
        let (blocks, slots) = (blocks.as_mut_ptr(), slots.as_mut_slice());
        let storage = |register: u32| blocks.wrapping_add(register as usize * REGISTER_BLOCKS).cast::<f64>();
        let first_register = tape.constants.len();
        for tile in colouring::tiles_of(index, tape.count) {
            let len = TILE.min(tape.count - tile * TILE);
            for &instruction in &tape.instructions {
                // SAFETY: `Chunk::new` was promised the places, and made room for the registers. The
                // tape fills a slot before it reads it. Columns are padded to whole blocks.
                unsafe {
                    match instruction {
                        Instruction::Compute { op, register, operands: [a, b, c] } => {
                            let operands = [slots[a as usize], slots[b as usize], slots[c as usize]];
                            Lanes::new(operands, storage(register), len).compute(
                                simd,
                                op,
                                tape.ordered.is_some(),
                            );
                            slots[first_register + register as usize] = TileOperand::tile(storage(register));
                        }
                        Instruction::Sum { register, first, end } => {
                            sum_terms(
                                simd,
                                &tape.terms[first as usize..end as usize],
                                slots,
                                storage(register),
                                len,
                            );
                            slots[first_register + register as usize] = TileOperand::tile(storage(register));
                        }
                        Instruction::Generated { entry, first, end } => {
                            for &register in &tape.results[first as usize..end as usize] {
                                slots[first_register + register as usize] =
                                    TileOperand::tile(storage(register));
                            }
                            let arguments = Arguments {
                                table: slots.as_ptr().cast(),
                                constants: tape.constants.as_ptr().cast(),
                                spans: tape.cursors.spans[tile].as_ptr(),
                                buffers: buffers.table(),
                                tiles: blocks.cast(),
                                lanes: len,
                            };
                            code.expect("the pipeline has the code").run(entry as usize, arguments);
                        }
                        Instruction::Load { input, register } => {
                            slots[first_register + register as usize] = match &tape.inputs[input as usize] {
                                Input::Column(values) => TileOperand::tile(values.as_ptr().add(tile * TILE)),
                                Input::Buffer(place, _) => transfer::load(
                                    simd,
                                    &place.stream,
                                    tile,
                                    buffers.base(place),
                                    storage(register),
                                ),
                            };
                        }
                        Instruction::Total { total, slot } => {
                            let from = slots[slot as usize];
                            totals[total as usize] += match from.is_repeated() {
                                true => *from.start * len as f64,
                                false => transfer::sum(simd, from.start, len),
                            };
                        }
                        Instruction::Store { output, slot } => {
                            let from = spread(slots[slot as usize], storage(tape.registers as u32), len);
                            let output = &tape.outputs[output as usize];
                            let (stream, base) = (&output.place.stream, buffers.base(&output.place));
                            if output.adds {
                                transfer::store::<S, true>(simd, stream, tile, base, from);
                            } else {
                                transfer::store::<S, false>(simd, stream, tile, base, from);
                            }
                        }
                    }
                }
            }
            if let Some(ordered) = &tape.ordered {
                for lane in 0..len {
                    for &(total, slot) in ordered {
                        // SAFETY: the tape has filled the slot, and has not reused its register.
                        totals[total as usize] += unsafe { *slots[slot as usize].at(lane) };
                    }
                }
            }
        }
    }
}

/// The operand's `len` lanes side by side: in `spare`, a whole register, if it is a repeated block.
#[inline(always)]
unsafe fn spread(operand: TileOperand, spare: *mut f64, len: usize) -> *const f64 {
    if !operand.is_repeated() || len <= BLOCK {
        return operand.start;
    }
    for block in 0..len.div_ceil(BLOCK) {
        // SAFETY: the caller's promise.
        unsafe { spare.cast::<Block>().add(block).write(Block::splat(*operand.start)) };
    }
    spare
}
