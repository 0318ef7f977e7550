//! Gives variables their cells: alone, in `COMMON`, under `EQUIVALENCE`, or through an argument.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::builder::{Builder, Operand};
use super::places::reference;
use super::scope::{Meaning, Shape, Sort, Storage};
use super::{Compiler, Result, error};
use crate::expression::Expression;
use crate::functions::syntax::Name;
use crate::graph::Binary;
use crate::model::Span;
use crate::program::{Array, Operation};

/// Storage that several names share.
struct Block {
    is_common: bool,
    /// The offsets that its members cover. `EQUIVALENCE` can make the first negative.
    offsets: std::ops::Range<i64>,
    first_cell: u32,
    span: Span,
}

#[derive(Default)]
pub(super) struct Blocks {
    blocks: Vec<Block>,
    common: FxHashMap<String, usize>,
}

pub(super) struct Placement {
    name: Name,
    block: usize,
    offset: i64,
    shape: Shape,
    size: u64,
}

impl Blocks {
    fn add(&mut self, is_common: bool, span: Span) -> usize {
        self.blocks.push(Block { is_common, offsets: 0..0, first_cell: 0, span });
        self.blocks.len() - 1
    }

    fn common(&mut self, name: String, span: Span) -> usize {
        let block = self.common.get(&name).copied().unwrap_or_else(|| self.add(true, span));
        *self.common.entry(name).or_insert(block)
    }

    pub(super) fn allocate(&mut self, builder: &mut Builder) -> Result<()> {
        for block in &mut self.blocks {
            block.first_cell =
                builder.allocate(block.offsets.end.abs_diff(block.offsets.start), block.span)?;
        }
        Ok(())
    }
}

impl Compiler<'_> {
    /// The shape of a variable, from its bounds as they are when the emitted code runs.
    fn shape(&mut self, name: &Name, width: Operand) -> Result<Shape> {
        let (mut base, mut stride, mut strides) = (Operand::Constant(0.0), Some(width), Vec::new());
        for bounds in self.scope.symbol(name).bounds.clone().iter() {
            let present = stride.ok_or_else(|| error(name.span, "only the last dimension may be `*`"))?;
            strides.push(present);
            let lower =
                bounds.lower.as_ref().map_or(Ok(Operand::Constant(1.0)), |lower| self.integer(lower))?;
            let skipped = self.builder.binary(Binary::Mul, lower, present);
            base = self.builder.binary(Binary::Sub, base, skipped);
            stride = bounds.upper.as_ref().map(|upper| self.integer(upper)).transpose()?.map(|upper| {
                let below = self.builder.binary(Binary::Sub, lower, Operand::Constant(1.0));
                let extent = self.builder.binary(Binary::Sub, upper, below);
                self.builder.binary(Binary::Mul, extent, present)
            });
        }
        let size = match stride {
            Some(Operand::Constant(size)) => Some(size as u64),
            _ => None,
        };
        Ok(Shape { base, strides, size })
    }

    /// The shape and the size of a variable that is not an argument.
    fn fixed_shape(&mut self, name: &Name) -> Result<(Shape, u64)> {
        let symbol = self.scope.symbol(name);
        if symbol.is_dummy || !matches!(symbol.meaning, Meaning::Variable) {
            return Err(error(name.span, format!("`{}` is not a variable that can be used here", name.text)));
        }
        let fault =
            |what| error(name.span, format!("`{}` is not an argument, so it needs {what}", name.text));
        let width = self.scope.sort(name)?.width().ok_or_else(|| fault("a length"))?;
        let shape = self.shape(name, Operand::Constant(width.into()))?;
        let size = shape.size.filter(|&size| size > 0).ok_or_else(|| fault("constant, rising bounds"))?;
        // Whatever is larger is refused when it is allocated.
        Ok((shape, size.min(u32::MAX.into())))
    }

    fn bind(&mut self, name: &Name, cells: std::ops::Range<u32>, shape: Shape) -> Result<Storage> {
        let length = self.scope.sort(name)?.width().unwrap_or(0);
        let array = Array { name: name.text.clone(), start: cells.start, end: cells.end, length };
        let storage =
            Storage { cell: Some(cells.start), array: self.builder.new_array(array), shape: shape.into() };
        Ok(self.scope.symbol(name).storage.insert(storage).clone())
    }

    /// Gives a scalar a cell that is already allocated.
    pub(super) fn bind_scalar(&mut self, name: &Name, cell: u32) -> Result<()> {
        let shape = self.fixed_shape(name)?.0;
        self.scope.symbol(name).is_set = true;
        self.bind(name, cell..cell + 1, shape).map(drop)
    }

    /// Where a variable lies. A local one is allocated at its first use.
    pub(super) fn storage(&mut self, name: &Name) -> Result<Storage> {
        if let Some(storage) = &self.scope.symbol(name).storage {
            return Ok(storage.clone());
        }
        let (shape, size) = self.fixed_shape(name)?;
        let start = self.builder.allocate(size, name.span)?;
        self.bind(name, start..start + size as u32, shape)
    }

    /// Emits the code that works out the shapes of an entry's arguments, and returns their arrays.
    pub(super) fn bind_dummies(&mut self, dummies: &[Name]) -> Result<Vec<u32>> {
        let mut arrays = Vec::new();
        // Bounds may name any of the scalars, so those come first.
        for name in dummies {
            let shape = Rc::new(Shape { base: Operand::Constant(0.0), strides: Vec::new(), size: None });
            let new = || Array { name: name.text.clone(), ..Array::default() };
            let storage = &mut self.scope.symbol(name).storage;
            let fresh = || Storage { cell: None, array: self.builder.new_array(new()), shape };
            arrays.push(storage.get_or_insert_with(fresh).array);
        }
        for name in dummies {
            if !self.scope.symbol(name).bounds.is_empty() {
                self.adjust(name)?;
            }
        }
        Ok(arrays)
    }

    fn adjust(&mut self, name: &Name) -> Result<()> {
        let storage = self.storage(name)?;
        let width = match self.scope.sort(name)?.width() {
            Some(width) => Operand::Constant(width.into()),
            None => self.builder.compute(Operation::Length, &[storage.array]),
        };
        let mut shape = self.shape(name, width)?;
        let parts = std::iter::once(&mut shape.base).chain(&mut shape.strides);
        if storage.shape.strides.is_empty() {
            parts.for_each(|part| *part = self.builder.preserve(*part));
            self.scope.symbol(name).storage = Some(Storage { shape: shape.into(), ..storage });
        } else {
            // An earlier entry has chosen the cells.
            for (part, kept) in parts.zip(std::iter::once(&storage.shape.base).chain(&storage.shape.strides))
            {
                if let Operand::Cell(cell) = *kept {
                    self.builder.copy(cell, *part);
                }
            }
        }
        Ok(())
    }

    /// Lays out the unit's `COMMON` and `EQUIVALENCE` statements.
    pub(super) fn place_shared(&mut self, blocks: &mut Blocks) -> Result<Vec<Placement>> {
        let mut placements: Vec<Placement> = Vec::new();
        let mut lengths = FxHashMap::<usize, i64>::default();
        for (block, name) in std::mem::take(&mut self.scope.common) {
            let block = blocks.common(block, name.span);
            let (shape, size) = self.fixed_shape(&name)?;
            let length = lengths.entry(block).or_default();
            placements.push(Placement { name, block, offset: *length, shape, size });
            *length += size as i64;
        }
        for set in std::mem::take(&mut self.scope.equivalences) {
            for pair in set.windows(2) {
                self.equate([&pair[0], &pair[1]], &mut placements, blocks)?;
            }
        }
        for placement in &placements {
            let offsets = &mut blocks.blocks[placement.block].offsets;
            *offsets = offsets.start.min(placement.offset)
                ..offsets.end.max(placement.offset + placement.size as i64);
        }
        Ok(placements)
    }

    /// The block and the offset of a member of an `EQUIVALENCE` set.
    fn locate(
        &mut self,
        member: &Expression,
        all: &mut Vec<Placement>,
        blocks: &mut Blocks,
    ) -> Result<(usize, i64)> {
        let (name, subscripts) = reference(member)?;
        self.charge(all.len() as u64, name.span)?;
        let index = all.iter().position(|placed| placed.name.text == name.text).unwrap_or(all.len());
        if index == all.len() {
            let (shape, size) = self.fixed_shape(&name)?;
            all.push(Placement {
                block: blocks.add(false, name.span),
                name: name.clone(),
                offset: 0,
                shape,
                size,
            });
        }
        let placed = &all[index];
        let offset =
            subscripts.map_or(Ok(0), |subscripts| self.constant_offset(&name, &placed.shape, subscripts))?;
        Ok((placed.block, placed.offset + i64::from(offset)))
    }

    fn equate(
        &mut self,
        pair: [&Expression; 2],
        all: &mut Vec<Placement>,
        blocks: &mut Blocks,
    ) -> Result<()> {
        let (mut kept, mut moved) = (self.locate(pair[0], all, blocks)?, self.locate(pair[1], all, blocks)?);
        if blocks.blocks[moved.0].is_common {
            std::mem::swap(&mut kept, &mut moved);
        }
        if kept != moved && (kept.0 == moved.0 || blocks.blocks[moved.0].is_common) {
            return Err(error(pair[1].span, "this EQUIVALENCE contradicts another, or a COMMON statement"));
        }
        for placed in all.iter_mut().filter(|placed| placed.block == moved.0) {
            (placed.block, placed.offset) = (kept.0, placed.offset + kept.1 - moved.1);
        }
        let names = [reference(pair[0])?.0, reference(pair[1])?.0];
        let sorts = [self.scope.sort(&names[0])?, self.scope.sort(&names[1])?];
        if sorts[0] != sorts[1] && !matches!(sorts, [Sort::Text(_), Sort::Text(_)]) {
            names.iter().for_each(|name| self.scope.symbol(name).is_punned = true);
        }
        Ok(())
    }

    pub(super) fn bind_shared(&mut self, placements: Vec<Placement>, blocks: &Blocks) -> Result<()> {
        for Placement { name, block, offset, shape, size } in placements {
            let block = &blocks.blocks[block];
            let cell = |offset: i64| block.first_cell + (offset - block.offsets.start) as u32;
            // A single value in a block often stands for all that follows it.
            let is_single = self.scope.sort(&name)?.width().map(u64::from) == Some(size);
            let end = if is_single { block.offsets.end } else { offset + size as i64 };
            self.scope.symbol(&name).is_set = true;
            self.bind(&name, cell(offset)..cell(end), shape)?;
        }
        Ok(())
    }
}
