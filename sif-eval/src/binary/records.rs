//! The form of each part of a model. The order of the fields and the codes here are the format.

use sifopt_parser::graph::{Binary, Graph, Node, NodeId, Unary};
use sifopt_parser::model::{
    Body, Card, Constraints, ElementId, Elements, Formula, FunctionType, Functions, GroupId, Groups,
    Internal, KnownObjective, Model, Parameter, Quadratic, Span, TypeId, VariableId, Variables,
};
use sifopt_parser::program::{Array, Entry, Instruction, Line, Operation, Program, Routine};
use sifopt_parser::ragged::Ragged;

use super::arrays;
use super::stream::{Reader, Result, Stored, Writer};
use crate::{Diagnostic, Severity};

macro_rules! indices {
    ($($name:ident),*) => {$(
        impl Stored for $name {
            fn write(&self, writer: &mut Writer) {
                self.0.write(writer);
            }

            fn read(reader: &mut Reader) -> Result<Self> {
                u32::read(reader).map(Self)
            }

            fn write_list(list: &[Self], writer: &mut Writer) {
                arrays::write(list, |index| index.0, writer);
            }

            fn read_list(reader: &mut Reader) -> Result<Vec<Self>> {
                Ok(u32::read_list(reader)?.into_iter().map(Self).collect())
            }
        }
    )*};
}

macro_rules! records {
    ($($name:ident { $($field:ident),* $(; ..$rest:expr)? })*) => {$(
        impl Stored for $name {
            fn write(&self, writer: &mut Writer) {
                $(self.$field.write(writer);)*
            }

            fn read(reader: &mut Reader) -> Result<Self> {
                Ok(Self { $($field: Stored::read(reader)?,)* $(..$rest)? })
            }
        }
    )*};
}

macro_rules! choices {
    ($($name:ident { $($code:literal $variant:ident $(($($part:ident),*))?),* })*) => {$(
        impl Stored for $name {
            fn write(&self, writer: &mut Writer) {
                match self {$(
                    Self::$variant $(($($part),*))? => {
                        writer.bytes(&[$code]);
                        $($($part.write(writer);)*)?
                    }
                )*}
            }

            fn read(reader: &mut Reader) -> Result<Self> {
                match u8::read(reader)? {
                    $($code => {
                        $($(let $part = Stored::read(reader)?;)*)?
                        Ok(Self::$variant $(($($part),*))?)
                    })*
                    _ => Err("it holds an unknown code"),
                }
            }
        }
    )*};
}

indices!(VariableId, GroupId, ElementId, TypeId, NodeId);

records! {
    // The fields that version 2 added follow the warnings.
    Model {
        name, classification, parameters, objective_bounds, variables, groups, constraints, elements,
        quadratic, functions; ..Model::default()
    }
    KnownObjective { value, label, applies }
    Parameter { name, is_integer, value, listed }
    Variables { names, start, lower, upper, integer, zero_one, scales }
    Groups { constants, scales, types, parameters, linear, coefficients, uses, weights }
    Constraints { groups, names, lower, upper, multipliers }
    Elements { types, variables, parameters }
    Quadratic { rows, columns, values }
    Functions { element_types, group_types, program }
    FunctionType { name, variables, internals, parameters, body }
    Internal { name, terms }
    Formula { graph, value, gradient, hessian }
    Card { node, span }
    Span { start, len }
    Program { code, cells, image, arrays, routines, entries, lines, step_limit }
    Instruction { operation, operands }
    Array { name, start, end, length }
    Routine { name, start, dummies }
    Entry { start, first_cell, variables, parameters, span, cards }
    Line { start, number, text }
}

choices! {
    Body { 0 Formula(formula), 1 Routine(entry) }
    Node {
        0 Constant(bits), 1 Variable(which), 2 Parameter(which), 3 Unary(function, a),
        4 Binary(function, a, b), 5 Select(condition, a, b)
    }
    Unary {
        0 Neg, 1 Abs, 2 Sqrt, 3 Exp, 4 Log, 5 Log10, 6 Sin, 7 Cos, 8 Tan, 9 Asin, 10 Acos, 11 Atan,
        12 Sinh, 13 Cosh, 14 Tanh, 15 Trunc, 16 Round, 17 Single, 18 Not
    }
    Binary {
        0 Add, 1 Sub, 2 Mul, 3 Div, 4 Pow, 5 Atan2, 6 Min, 7 Max, 8 Rem, 9 CopySign, 10 Less,
        11 LessEqual, 12 Equal, 13 NotEqual, 14 And, 15 Or
    }
    Operation {
        0 Copy, 1 Unary(function), 2 Binary(function), 3 Integer(function), 4 Offset, 5 Load, 6 Store,
        7 Jump, 8 JumpIf, 9 JumpUnless, 10 Next, 11 PassCell, 12 PassArray, 13 Call, 14 Return, 15 Stop,
        16 Slice, 17 Length, 18 CopyText, 19 CompareText
    }
}

impl<T: Stored> Stored for Ragged<T> {
    fn write(&self, writer: &mut Writer) {
        u32::write_list(self.starts(), writer);
        T::write_list(self.items(), writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        Self::from_parts(Vec::read(reader)?, Vec::read(reader)?).ok_or("some lists overlap or leave gaps")
    }
}

impl Stored for Graph {
    fn write(&self, writer: &mut Writer) {
        Node::write_list(self.nodes(), writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let mut graph = Self::default();
        for (position, node) in Node::read_list(reader)?.into_iter().enumerate() {
            if node.operands().any(|operand| operand.index() >= position)
                || graph.add(node).index() != position
            {
                return Err("a formula's nodes are out of order or repeated");
            }
        }
        Ok(graph)
    }
}

/// A warning. The file's name is left out: it may have changed, and it is private.
impl Stored for Diagnostic {
    fn write(&self, writer: &mut Writer) {
        let place = self.line().zip(self.column()).zip(self.card());
        (self.code().to_owned(), self.message().to_owned(), self.help().map(str::to_owned)).write(writer);
        place.map(|((line, column), card)| (line, column, card.to_owned())).write(writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let (code, message, help) = <(String, String, Option<String>)>::read(reader)?;
        if code.contains(char::is_control) {
            return Err("a warning's code is not a word");
        }
        let warning = help.into_iter().fold(Self::new(Severity::Warning, code, message), Self::with_help);
        Ok(match Option::<(usize, usize, String)>::read(reader)? {
            Some((line, column, card)) => warning.at_line(line, column, &card),
            None => warning,
        })
    }
}
