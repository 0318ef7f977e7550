//! Register allocation for a tape.

use sifopt_parser::graph::{Graph, NodeId};

use super::schedule::Step;
use crate::machine::Block;

/// Gives each node a slot, and takes a register back after its last use.
pub(crate) struct RegisterAllocator {
    of_node: Vec<u32>,
    last_use: Vec<usize>,
    pub(crate) constants: Vec<Block>,
    pub(crate) registers: u32,
    free: Vec<u32>,
}

impl RegisterAllocator {
    pub(crate) fn new(graph: &Graph, steps: &[Step]) -> Self {
        let count = graph.nodes().len();
        let (mut of_node, mut last_use, mut constants) = (vec![u32::MAX; count], vec![0; count], Vec::new());
        for (time, step) in steps.iter().enumerate() {
            for node in step.reads() {
                match graph.value(node) {
                    None => last_use[node.index()] = time,
                    Some(value) if of_node[node.index()] == u32::MAX => {
                        (of_node[node.index()], last_use[node.index()]) =
                            (constants.len() as u32, usize::MAX);
                        constants.push(Block::splat(value));
                    }
                    Some(_) => {}
                }
            }
        }
        Self { of_node, last_use, constants, registers: 0, free: Vec::new() }
    }

    pub(crate) fn of(&self, node: NodeId) -> u32 {
        self.of_node[node.index()]
    }

    pub(crate) fn allocate(&mut self, node: NodeId) -> u32 {
        let register = self.free.pop().unwrap_or(self.registers);
        self.registers = self.registers.max(register + 1);
        self.of_node[node.index()] = self.constants.len() as u32 + register;
        register
    }

    pub(crate) fn release(&mut self, step: &Step, time: usize) {
        for node in step.reads() {
            if self.last_use[node.index()] == time {
                self.last_use[node.index()] = usize::MAX;
                self.free.push(self.of(node) - self.constants.len() as u32);
            }
        }
    }
}
