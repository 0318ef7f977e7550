//! Straight-line machine code for an unrolled graph.

use sifopt_parser::graph::{Node, NodeId};

use super::{Arguments, Assembler, Code, MemoryOperand, Statement};
use crate::machine::Buffers;
use crate::machine::compile::schedule::{Fusion, Step, schedule};
use crate::machine::compile::unroll::{BufferEntry, UnrolledGraph};

pub(crate) struct ScalarCode {
    code: Code,
    entry: usize,
    constants: Vec<f64>,
}

impl ScalarCode {
    pub(crate) fn new(unrolled: &UnrolledGraph) -> Option<Self> {
        let memory = |(buffer, index): BufferEntry| MemoryOperand::Indirect {
            entry: buffer as usize * size_of::<*mut f64>(),
            offset: index * size_of::<f64>(),
            by_lane: false,
        };
        let (constants, offsets) = unrolled.number_constants();
        let home = |node: NodeId| match unrolled.graph[node] {
            Node::Variable(input) => memory(unrolled.inputs[input as usize]),
            _ => MemoryOperand::Constant(offsets[node.index()] as usize * size_of::<f64>()),
        };
        let statement = |step| match step {
            Step::Compute { node, op, operands } => Some(Statement::Compute { node, op, operands }),
            Step::Output { node, output } => {
                let (address, adds) = unrolled.outputs[output as usize];
                Some(Statement::Store { node, to: memory(address), adds })
            }
            _ => None,
        };
        let steps =
            schedule(&unrolled.graph, &unrolled.roots, Fusion::None { minus_one: unrolled.minus_one });
        let mut assembler = Assembler::new();
        let entry = assembler.straight(&steps.into_iter().filter_map(statement).collect::<Vec<_>>(), home);
        Some(Self { code: assembler.finish()?, entry, constants })
    }

    /// # Safety
    /// The buffers must hold every place of the unrolled graph.
    #[inline(always)]
    pub(crate) unsafe fn run(&self, buffers: &Buffers) {
        // SAFETY: the caller's promise covers the table's addresses, and `new` made the constants.
        unsafe {
            self.code.run(self.entry, Arguments::straight(buffers.table(), self.constants.as_ptr().cast()))
        }
    }
}
