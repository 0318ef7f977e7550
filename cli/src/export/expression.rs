//! Expression graphs in the format's prefix notation, with defined variables for what they share.

use sifopt_eval::graph::{Binary, Graph, Node, NodeId, Unary};

use crate::formula::count_uses;
use crate::units::exact;

/// A shared subexpression of at most so many nodes is repeated, since that is no longer than a definition.
const LARGEST_REPEATED: usize = 3;
/// A reader evaluates every defined variable, and stops at the logarithm of a negative number even if
/// no branch that is taken needs it. So what only a branch uses is repeated up to this size.
const LARGEST_REPEATED_IN_BRANCHES: usize = 200;

/// Fortran rounds a variable to single precision, which the format cannot express.
pub(super) struct SinglePrecision;

/// The text so far, to which each `V` segment is added.
/// A defined variable is numbered after the problem's, and after those that it uses.
pub(super) struct Definitions {
    pub(super) text: String,
    pub(super) next: u32,
    /// The number, from 1, of the one constraint or objective that uses what is defined now; or 0 for several.
    pub(super) user: usize,
}

/// What is left to write of an expression.
#[derive(Clone, Copy)]
enum Pending {
    Number(NodeId),
    Logical(NodeId),
    Text(&'static str),
}

impl Definitions {
    pub(super) fn define(&mut self, expression: &str) -> u32 {
        self.text += &format!("V{} 0 {}\n", self.next, self.user);
        self.text += expression;
        self.next += 1;
        self.next - 1
    }

    /// Appends the expression at `root` to `out`. `Node::Variable` holds the file's number of a variable.
    pub(super) fn write(
        &mut self,
        graph: &Graph,
        root: NodeId,
        out: &mut String,
    ) -> Result<(), SinglePrecision> {
        let mut uses = count_uses(graph, root);
        let nodes = &graph.nodes()[..uses.len()];
        let mut is_always_needed = vec![false; nodes.len()];
        is_always_needed[root.index()] = true;
        for (index, &node) in nodes.iter().enumerate().rev() {
            if is_always_needed[index] {
                let needed = if matches!(node, Node::Select(..)) { 1 } else { 2 };
                node.operands().take(needed).for_each(|operand| is_always_needed[operand.index()] = true);
            }
            if uses[index] > 0 && copies(node) > 1 {
                node.operands().for_each(|operand| uses[operand.index()] += 1);
            }
        }
        let (mut defined, mut sizes) = (vec![None; nodes.len()], vec![1; nodes.len()]);
        for index in (0..nodes.len()).filter(|&index| uses[index] > 0) {
            let is_square = matches!(nodes[index], Node::Binary(Binary::Mul, a, b) if a == b);
            let operands = nodes[index].operands().skip(usize::from(is_square));
            sizes[index] +=
                copies(nodes[index]) * operands.map(|operand| sizes[operand.index()]).sum::<usize>();
            let largest =
                if is_always_needed[index] { LARGEST_REPEATED } else { LARGEST_REPEATED_IN_BRANCHES };
            let is_costly = sizes[index] > largest || (is_always_needed[index] && is_function(nodes[index]));
            if uses[index] > 1 && is_costly {
                let mut text = String::new();
                write_tree(nodes, &defined, NodeId(index as u32), &mut text)?;
                (defined[index], sizes[index]) = (Some(self.define(&text)), 1);
            }
        }
        write_tree(nodes, &defined, root, out)
    }
}

/// How often a node's operands are written, at most. These operations are written as branches.
fn copies(node: Node) -> usize {
    match node {
        Node::Unary(Unary::Trunc | Unary::Round, _) => 3,
        Node::Binary(Binary::CopySign, ..) => 2,
        _ => 1,
    }
}

fn is_function(node: Node) -> bool {
    matches!(node, Node::Unary(op, _) if op != Unary::Neg) || matches!(node, Node::Binary(Binary::Pow, ..))
}

fn is_logical(node: Node) -> bool {
    use Binary::{And, Equal, Less, LessEqual, NotEqual, Or};
    matches!(
        node,
        Node::Unary(Unary::Not, _) | Node::Binary(Less | LessEqual | Equal | NotEqual | And | Or, ..)
    )
}

/// It has a stack of its own, since a graph may be deeper than the thread's allows.
fn write_tree(
    nodes: &[Node],
    defined: &[Option<u32>],
    root: NodeId,
    out: &mut String,
) -> Result<(), SinglePrecision> {
    use Pending::{Logical, Number, Text};
    let mut stack = vec![Number(root)];
    while let Some(pending) = stack.pop() {
        let id = match pending {
            Text(text) => {
                *out += text;
                continue;
            }
            Number(id) | Logical(id) => id,
        };
        let node = defined[id.index()].map_or(nodes[id.index()], Node::Variable);
        let mut then = |parts: &[Pending]| stack.extend(parts.iter().rev());
        // In the graph a logical value is 0 or 1. The format keeps the two types apart.
        match (pending, node) {
            (Number(_), _) if is_logical(node) => then(&[Text("o35\n"), Logical(id), Text("n1\nn0\n")]),
            (Logical(_), _) if !is_logical(node) => then(&[Text("o30\n"), Number(id), Text("n0\n")]),
            (_, Node::Constant(bits)) => *out += &format!("n{}\n", exact(f64::from_bits(bits))),
            (_, Node::Variable(number)) => *out += &format!("v{number}\n"),
            (_, Node::Parameter(_)) => unreachable!("an instance has its parameters' values"),
            (_, Node::Select(condition, a, b)) => {
                then(&[Text("o35\n"), Logical(condition), Number(a), Number(b)])
            }
            (_, Node::Unary(op, a)) => then(&unary(op, a)?),
            (_, Node::Binary(Binary::Add, mut left, right)) => {
                // A chain of sums becomes a list, since readers recurse.
                let mut terms = vec![Number(right)];
                while let (None, Node::Binary(Binary::Add, a, b)) =
                    (defined[left.index()], nodes[left.index()])
                {
                    terms.push(Number(b));
                    left = a;
                }
                terms.push(Number(left));
                *out += &sum_of(terms.len());
                stack.extend(terms);
            }
            (_, Node::Binary(op, a, b)) => then(&binary(op, a, b)),
        }
    }
    Ok(())
}

/// What comes before `count` expressions to make them a sum.
pub(super) fn sum_of(count: usize) -> String {
    match count {
        0 => "n0\n".to_owned(),
        1 => String::new(),
        2 => "o0\n".to_owned(),
        _ => format!("o54\n{count}\n"),
    }
}

fn unary(op: Unary, a: NodeId) -> Result<Vec<Pending>, SinglePrecision> {
    use Pending::{Logical, Number, Text};
    let code = match op {
        Unary::Single => return Err(SinglePrecision),
        Unary::Not => return Ok(vec![Text("o34\n"), Logical(a)]),
        // if a < 0 then ceil(a) else floor(a)
        Unary::Trunc => {
            return Ok(vec![
                Text("o35\no22\n"),
                Number(a),
                Text("n0\no14\n"),
                Number(a),
                Text("o13\n"),
                Number(a),
            ]);
        }
        // if a < 0 then ceil(-0.5 + a) else floor(0.5 + a)
        Unary::Round => {
            let (below, above) = (Text("n0\no14\no0\nn-0.5\n"), Text("o13\no0\nn0.5\n"));
            return Ok(vec![Text("o35\no22\n"), Number(a), below, Number(a), above, Number(a)]);
        }
        Unary::Abs => "o15\n",
        Unary::Neg => "o16\n",
        Unary::Tanh => "o37\n",
        Unary::Tan => "o38\n",
        Unary::Sqrt => "o39\n",
        Unary::Sinh => "o40\n",
        Unary::Sin => "o41\n",
        Unary::Log10 => "o42\n",
        Unary::Log => "o43\n",
        Unary::Exp => "o44\n",
        Unary::Cosh => "o45\n",
        Unary::Cos => "o46\n",
        Unary::Atan => "o49\n",
        Unary::Asin => "o51\n",
        Unary::Acos => "o53\n",
    };
    Ok(vec![Text(code), Number(a)])
}

fn binary(op: Binary, a: NodeId, b: NodeId) -> Vec<Pending> {
    use Pending::{Logical, Number, Text};
    let code = match op {
        Binary::Mul if a == b => return vec![Text("o5\n"), Number(a), Text("n2\n")],
        // if b < 0 then -abs(a) else abs(a)
        Binary::CopySign => {
            return vec![
                Text("o35\no22\n"),
                Number(b),
                Text("n0\no16\no15\n"),
                Number(a),
                Text("o15\n"),
                Number(a),
            ];
        }
        Binary::Or => return vec![Text("o20\n"), Logical(a), Logical(b)],
        Binary::And => return vec![Text("o21\n"), Logical(a), Logical(b)],
        Binary::Add => "o0\n",
        Binary::Sub => "o1\n",
        Binary::Mul => "o2\n",
        Binary::Div => "o3\n",
        Binary::Rem => "o4\n",
        Binary::Pow => "o5\n",
        Binary::Min => "o11\n2\n",
        Binary::Max => "o12\n2\n",
        Binary::Less => "o22\n",
        Binary::LessEqual => "o23\n",
        Binary::Equal => "o24\n",
        Binary::NotEqual => "o30\n",
        Binary::Atan2 => "o48\n",
    };
    vec![Text(code), Number(a), Number(b)]
}
