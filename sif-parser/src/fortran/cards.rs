//! Compiles the cards of an element type or a group type, as a routine of their own.

use super::builder::Operand;
use super::scope::{Bounds, Meaning, Scope, Sort};
use super::{Compiler, Request, Result};
use crate::expression::intrinsic::Type;
use crate::functions::syntax::{Declaration, Declared, Name, Statement, Target};
use crate::graph::Binary;
use crate::program::Entry;

/// The order of the derivative that a card gives, and its position in the jet.
fn output(target: &Target, variables: u32) -> Option<(u32, u32)> {
    match *target {
        Target::Temporary(_) => None,
        Target::Value => Some((0, 0)),
        Target::Gradient(variable) => Some((1, 1 + variable)),
        Target::Hessian(row, column) => {
            let position = u64::from(row) * u64::from(row + 1) / 2 + u64::from(1 + variables + column);
            Some((2, position.min(u32::MAX.into()) as u32))
        }
    }
}

impl Compiler<'_> {
    pub(super) fn cards(&mut self, request: &Request) -> Result<()> {
        let statements = &request.definition.statements;
        let mut entry = self.begin_cards(request)?;
        request.part.globals.iter().try_for_each(|global| self.card(global, &mut entry))?;
        // Cards after the last one that is wanted often call a routine for the derivatives alone.
        let variables = entry.variables;
        let last_up_to = |order| {
            statements
                .iter()
                .rposition(|card| output(&card.target, variables).is_some_and(|card| card.0 <= order))
        };
        let (last_cards, mut exits) = ([last_up_to(0), last_up_to(1)], Vec::new());
        for (index, statement) in statements.iter().enumerate() {
            self.card(statement, &mut entry)?;
            if let Some(order) = last_cards.iter().rposition(|&last| last == Some(index)) {
                exits.push(self.jump_below(order as u32 + 1, &entry));
            }
        }
        self.warnings.extend(self.scope.unassigned());
        self.builder.land(exits);
        self.builder.emit_return(Operand::Constant(0.0));
        self.builder.program.entries.push(entry);
        Ok(())
    }

    fn begin_cards(&mut self, request: &Request) -> Result<Entry> {
        let (span, statements) = (request.definition.span, &request.definition.statements);
        self.scope = Scope::default();
        self.builder.begin_unit();
        request.part.declarations.iter().for_each(|declaration| self.declare_temporary(declaration));
        let (variables, parameters) = (request.variables.len() as u32, request.parameters.len() as u32);
        let outputs = statements.iter().filter_map(|card| output(&card.target, variables)).count();
        let first_cell =
            self.builder.allocate(u64::from(2 + variables + parameters) + outputs as u64, span)?;
        for (cell, text) in (first_cell + 1..).zip(request.variables.iter().chain(request.parameters)) {
            let name = Name { text: text.replace(' ', "").to_ascii_uppercase(), span };
            *self.scope.symbol(&name) = Default::default();
            self.scope.symbol(&name).sort = Some(Sort::Value(Type::Double));
            self.bind_scalar(&name, cell)?;
        }
        Ok(Entry { start: self.builder.next(), first_cell, variables, parameters, span, cards: Vec::new() })
    }

    fn declare_temporary(&mut self, declaration: &Declaration) {
        let symbol = self.scope.symbol(&declaration.name);
        match declaration.declared {
            Declared::Real => symbol.sort = Some(Sort::Value(Type::Double)),
            Declared::Integer => symbol.sort = Some(Sort::Value(Type::Integer)),
            Declared::Logical => symbol.sort = Some(Sort::Value(Type::Logical)),
            Declared::External => symbol.meaning = Meaning::External,
            Declared::Intrinsic => {}
        }
        if !declaration.dimensions.is_empty() {
            let bounds = |upper: &_| Bounds { lower: None, upper: Some(Clone::clone(upper)) };
            symbol.bounds = declaration.dimensions.iter().map(bounds).collect();
        }
    }

    /// A jump that is taken when derivatives of this order are not wanted.
    fn jump_below(&mut self, order: u32, entry: &Entry) -> u32 {
        let wanted = Operand::Cell(entry.first_cell);
        let is_below = self.builder.binary(Binary::Less, wanted, Operand::Constant(order.into()));
        self.builder.jump_when(is_below, true)
    }

    fn card(&mut self, card: &Statement, entry: &mut Entry) -> Result<()> {
        let span = card.value.span;
        self.builder.begin_statement(self.source, span);
        let mut skips = Vec::new();
        if let Some((name, truth)) = &card.condition {
            let condition = self.variable(name)?.checked(true, name.span)?;
            skips.push(self.builder.jump_when(condition.operand, !truth));
        }
        if let Target::Temporary(target) = &card.target {
            self.assign(target, &card.value)?;
        } else if let Some((order, position)) = output(&card.target, entry.variables) {
            let mut cell = entry.value_cell();
            if order == 0 {
                entry.span = span;
            } else {
                skips.push(self.jump_below(order, entry));
                entry.cards.push((position, span));
                cell += entry.cards.len();
            }
            let value = self.value_of_type(&card.value, Type::Double)?;
            self.builder.transfer(cell as u32, value.operand);
        }
        self.builder.land(skips);
        Ok(())
    }
}
