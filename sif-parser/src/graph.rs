//! The hash-consed expression graph of a function type.
//!
//! Every value is an `f64`. Fortran's typing is explicit in the nodes: an integer result is
//! wrapped in [`Unary::Trunc`], a single-precision one in [`Unary::Single`], and a logical is 0 or 1.

use rustc_hash::FxHashMap;

/// A node's position. Operands always come before the nodes that use them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    Abs,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    /// Toward zero.
    Trunc,
    /// To the nearest integer, halves away from zero.
    Round,
    /// To the nearest single-precision number.
    Single,
    Not,
}

impl Unary {
    #[inline]
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Self::Neg => -a,
            Self::Abs => a.abs(),
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Trunc => a.trunc(),
            Self::Round => a.round(),
            Self::Single => f64::from(a as f32),
            Self::Not => f64::from(a == 0.0),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    /// C's `pow`: a negative base is allowed where the exponent is a whole number.
    Pow,
    Atan2,
    Min,
    Max,
    /// Fortran's `MOD`: the result has the sign of the first operand.
    Rem,
    /// Fortran's `SIGN`: the first operand's magnitude with the second's sign.
    CopySign,
    Less,
    LessEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

impl Binary {
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Rem => a % b,
            Self::CopySign => a.copysign(b),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::NotEqual => f64::from(a != b),
            Self::And => f64::from(a != 0.0 && b != 0.0),
            Self::Or => f64::from(a != 0.0 || b != 0.0),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an `f64`.
    Constant(u64),
    /// An internal variable of an element, or a group function's one argument.
    Variable(u32),
    Parameter(u32),
    Unary(Unary, NodeId),
    Binary(Binary, NodeId, NodeId),
    /// The second operand where the first is not 0, else the third.
    Select(NodeId, NodeId, NodeId),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = NodeId> {
        let operands = match self {
            Self::Constant(_) | Self::Variable(_) | Self::Parameter(_) => [None; 3],
            Self::Unary(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(condition, a, b) => [Some(condition), Some(a), Some(b)],
        };
        operands.into_iter().flatten()
    }
}

/// Expressions in which equal subexpressions are one node and constant ones are folded.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    known: FxHashMap<Node, NodeId>,
}

impl Graph {
    /// Adds a node whose operands are in this graph, or finds its equal.
    pub fn add(&mut self, node: Node) -> NodeId {
        let folded = match node {
            Node::Unary(op, a) => self.value(a).map(|a| op.apply(a)),
            Node::Binary(op, a, b) => self.value(a).zip(self.value(b)).map(|(a, b)| op.apply(a, b)),
            Node::Select(_, a, b) if a == b => return a,
            Node::Select(condition, a, b) => match self.value(condition) {
                Some(truth) => return if truth != 0.0 { a } else { b },
                None => None,
            },
            Node::Constant(_) | Node::Variable(_) | Node::Parameter(_) => None,
        };
        let node = folded.map_or(node, |value| Node::Constant(value.to_bits()));
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            NodeId(self.nodes.len() as u32 - 1)
        })
    }

    pub fn constant(&mut self, value: f64) -> NodeId {
        self.add(Node::Constant(value.to_bits()))
    }

    /// The node's value, if it is a constant.
    pub fn value(&self, id: NodeId) -> Option<f64> {
        match self[id] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }
}

impl std::ops::Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}
